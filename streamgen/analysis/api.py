"""`streamgen.stats`, and what it shares with the command. Importing this loads nothing heavy."""

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np

from streamgen.analysis.figures import Stats
from streamgen.core import units
from streamgen.core.errors import UsageError, require
from streamgen.core.events import DELETE, EdgeBatch
from streamgen.core.files import check_writable, write_atomically
from streamgen.core.keywords import keywords_of
from streamgen.core.spec import Spec, group, option
from streamgen.inputs.options import ReadOptions
from streamgen.inputs.reader import read_edges, source_name
from streamgen.inputs.table import EdgeTable
from streamgen.kafka.options import KafkaClientOptions

Source = str | os.PathLike[str] | EdgeBatch | Iterable[EdgeBatch]


@dataclass(frozen=True, kw_only=True)
class StatsOptions(Spec):
    heading: ClassVar[str] = "Output"

    report: str | None = option(
        None, units.text, "Also write the figures, with charts, as one self-contained page.", "FILE.html"
    )
    reading: ReadOptions = group(ReadOptions)
    kafka: KafkaClientOptions = group(KafkaClientOptions)

    def check(self) -> None:
        # A report is replaced without asking, so `--report edges.csv` must not be taken at its word.
        if self.report and not self.report.lower().endswith((".html", ".htm")):
            raise UsageError(f"--report {units.shown(self.report)}: expected a name that ends in .html")


@keywords_of(StatsOptions)
def stats(source: Source, **options: Any) -> Stats:
    """The figures of a file, a backfill directory, a kafka:// topic, or the batches of a stream that ends.

    streamgen.stats("messages.csv", report="messages.html").triangles
    streamgen.stats(streamgen.stream(streamgen.TPA(), edges="1M", seed=1)).exponent
    """
    return examine([source], StatsOptions.from_options(options))[0]


def examine(
    sources: Sequence[Source], options: StatsOptions, progress: Callable[[str], object] = lambda stage: None
) -> list[Stats]:
    """The figures of each source, and one report on them all if the options ask for it."""
    for module in ("scipy", "pyarrow"):
        require(module, "report", "stats")
    if options.report:
        check_writable(options.report, "--report")
        require("matplotlib", "report", "--report")
    from streamgen.analysis.measure import measure

    measured = [measure(*named_reader(each, options), bool(options.report), progress) for each in sources]
    if options.report:
        progress("drawing")
        from streamgen.analysis.report import report_page

        write_atomically(options.report, report_page(measured))
    return [each.stats for each in measured]


def table_of(batches: EdgeBatch | Iterable[EdgeBatch]) -> EdgeTable:
    listed = list(batches) if isinstance(batches, Iterable) else [batches]
    if not all(isinstance(each, EdgeBatch) for each in listed) or not any(listed):
        raise UsageError(
            "stats needs a path, a kafka:// address, or batches from streamgen.stream with edges"
        )
    src, dst, ts, ids = (
        np.concatenate([each[name] for each in listed]) for name in ("src", "dst", "ts", "id")
    )
    kinds = np.concatenate(
        [np.zeros(len(each), np.uint8) if each.kind is None else each.kind for each in listed]
    )
    return EdgeTable(src, dst, ts=ts, id=ids, deleted=kinds & DELETE != 0)


def named_reader(source: Source, options: StatsOptions) -> tuple[str, Callable[[], EdgeTable]]:
    if not isinstance(source, str | os.PathLike):
        return "stream", partial(table_of, source)
    path = os.fspath(source)
    return source_name(path), partial(read_edges, path, options.reading, options.kafka)
