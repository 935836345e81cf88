"""`streamgen.stats`, and what it shares with the command. Importing this loads nothing heavy."""

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from streamgen.analysis.figures import Stats
from streamgen.core import units
from streamgen.core.errors import UsageError, require
from streamgen.core.events import DELETE, EdgeBatch
from streamgen.core.files import check_writable, write_atomically
from streamgen.core.keywords import keywords_of
from streamgen.core.memory import MemoryBudget
from streamgen.core.spec import Spec, group, option
from streamgen.core.typed import TypedBatch
from streamgen.inputs.options import ReadOptions
from streamgen.inputs.reader import read_input, source_name
from streamgen.inputs.table import EdgeTable
from streamgen.inputs.typed_events import TypedEvents, blocks_of, gather
from streamgen.kafka.options import KafkaClientOptions

Source = str | os.PathLike[str] | EdgeBatch | Iterable[EdgeBatch]


@dataclass(frozen=True, kw_only=True)
class StatsOptions(Spec):
    heading: ClassVar[str] = "Output"

    report: str | None = option(
        None, units.text, "Also write the figures, with charts, as one self-contained page.", "FILE.html"
    )
    type: str | None = option(
        None, units.text, "In a typed stream, the edge type to measure. By default the largest.", "NAME"
    )
    graph: str | None = option(
        None, units.text, "The file or preset of a typed stream, which says what its edges join.", "FILE"
    )
    reading: ReadOptions = group(ReadOptions)
    kafka: KafkaClientOptions = group(KafkaClientOptions)

    def check(self) -> None:
        # A report is replaced without asking, so `--report edges.csv` must not be taken at its word.
        if self.report and not self.report.lower().endswith((".html", ".htm")):
            raise UsageError(f"--report {units.shown(self.report)}: expected a name that ends in .html")

    def check_type(self, input_is_typed: bool) -> None:
        if self.type and not input_is_typed:
            raise UsageError(f"--type {self.type}: only a typed stream has types; drop it")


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

    measured = []
    for source in sources:
        checks: dict[str, Any] = {}
        found = measure(*named_reader(source, options, checks.update), bool(options.report), progress)
        measured.append(found._replace(stats=replace(found.stats, **checks)))
    options.check_type(any(each.stats.type for each in measured))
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


def named_reader(
    source: Source, options: StatsOptions, on_types: Callable[..., object] = lambda **figures: None
) -> tuple[str, Callable[[], EdgeTable]]:
    """A typed stream is read as one of its edge types, and `on_types` is given the figures of them all."""
    from streamgen.analysis import typed
    from streamgen.models.graph.model import Graph

    graph = Graph.from_file(options.graph) if options.graph else None
    path = os.fspath(source) if isinstance(source, str | os.PathLike) else None
    name = "stream" if path is None else source_name(path)

    def read() -> EdgeTable:
        found = _from_batches(source) if path is None else read_input(path, options.reading, options.kafka)
        if isinstance(found, EdgeTable):
            return found
        types = typed.check_types(name, found, graph)
        chosen = typed.edge_type(name, types, options.type)
        on_types(
            type=chosen.type, types=types, broken_references=sum(each.broken_references for each in types)
        )
        return typed.edge_table(found.types[chosen.type], two_types=len(set(chosen.ends or ())) == 2)

    return name, read


def _from_batches(batches: Any) -> EdgeTable | TypedEvents:
    listed = list(batches) if isinstance(batches, Iterable) else [batches]
    if listed and all(isinstance(each, TypedBatch) for each in listed):
        return gather(blocks_of(listed), MemoryBudget())
    return table_of(listed)
