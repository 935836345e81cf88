"""`streamgen.fit`, and what it shares with the command. Importing this loads nothing heavy."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from streamgen.analysis.api import Source, StatsOptions, named_reader
from streamgen.core import units
from streamgen.core.errors import UsageError, require
from streamgen.core.files import check_writable, write_atomically
from streamgen.core.keywords import keywords_of
from streamgen.core.seeds import parse_seed
from streamgen.core.spec import option
from streamgen.fitting.result import Fit


@dataclass(frozen=True, kw_only=True)
class FitOptions(StatsOptions):
    heading: ClassVar[str] = "Fitting"

    out: str | None = option(
        None, units.text, "Write the scenario here. With none, it is printed.", "FILE.toml"
    )
    report: str | None = option(
        None, units.text, "Also write a page that shows the input beside its twin.", "FILE.html"
    )
    model: str = option(
        "contacts",
        units.choice("contacts", "tpa", "krapivsky"),
        "The model to fit: contacts, tpa or krapivsky.",
        "MODEL",
    )
    seed: int = option(1, parse_seed, "Of the search, and of the twin.", "N")

    def check(self) -> None:
        super().check()
        # It is replaced without asking, so `--out edges.csv` must not be taken at its word.
        if self.out and not self.out.lower().endswith(".toml"):
            raise UsageError(f"--out {units.shown(self.out)}: expected a name that ends in .toml")


@keywords_of(FitOptions)
def fit(source: Source, **options: Any) -> Fit:
    """Find a stream that resembles a file, a backfill directory, a kafka:// topic, or some batches.

    like = streamgen.fit("messages.csv", out="like.toml")
    streamgen.stream(like.model, **like.options | {"edges": "1G"})
    """
    return fit_source(source, FitOptions.from_options(options))


def fit_source(
    source: Source, options: FitOptions, progress: Callable[[str, float | None], object] = lambda *_: None
) -> Fit:
    """`progress` is told the name of the stage, and the share of it that is done where that is known."""
    for module in ("scipy", "pyarrow", *["matplotlib"] * bool(options.report)):
        require(module, "report", "fit")
    for flag, path in (("--out", options.out), ("--report", options.report)):
        if path:
            check_writable(path, flag)
    typed: dict[str, Any] = {}
    with_times = replace(options, reading=replace(options.reading, needs_time=True))
    name, read = named_reader(source, with_times, typed.update)
    progress("reading", None)
    from streamgen.fitting import figures, twin
    from streamgen.fitting.sample import Sample

    table = read()
    options.check_type(bool(typed))
    real = Sample.of(name, table)
    del table  # the sample has what is needed of it
    progress("measuring", None)
    model = twin.find_model(real, options.model, options.seed, progress)
    progress("timing", None)
    settings = {"edges": len(real), "seed": options.seed} | twin.find_timing(real, model, options.seed)
    progress("comparing", None)
    made = twin.make_twin(real, model, settings)
    found = Fit(model, settings, figures.compared(real.figures, made.figures))
    if options.out:
        write_atomically(options.out, found.to_toml())
    if options.report:
        progress("drawing", None)
        from streamgen.fitting.report import fit_page

        write_atomically(options.report, fit_page(name, real, made, found))
    return found
