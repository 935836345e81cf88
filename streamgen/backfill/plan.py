"""What rank 0 settles before any edge is made: the seed, the times, the size, and what is already there."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from streamgen.backfill.directory import NODES, RECEIPTS, SHARDS, Directory, part_name
from streamgen.backfill.history import History
from streamgen.backfill.manifest import MAX_SHARDS, Manifest
from streamgen.backfill.options import BackfillSpec, Span
from streamgen.backfill.planted import Planted, PlantedSource
from streamgen.core import units
from streamgen.core.errors import UsageError
from streamgen.core.memory import MemoryBudget, MemoryLimitReached
from streamgen.core.seeds import draw_seed
from streamgen.core.spec import first_difference
from streamgen.core.typed import RecordType
from streamgen.formats.options import extension_of
from streamgen.models.base import Model, Setup
from streamgen.models.feed import Feed
from streamgen.models.ranged.base import CountedSource
from streamgen.timing.clocks import now_ms

log = logging.getLogger(__name__)

_DEFAULT_SPAN_MS = 30 * 86_400_000


@dataclass(frozen=True)
class Plan:
    """The edges are cut into parts, each of which becomes a shard or is sent to Kafka."""

    manifest: Manifest  # lists shards only if this backfill was finished before
    finished: bool = False
    # The paths of the parts that an earlier run left.
    present: frozenset[str] = frozenset()

    @property
    def parts(self) -> int:
        """A graph with no edges has one, so that readers still find the fields."""
        return max(-(-self.manifest.history.events // self.manifest.spec["shard_edges"]), 1)

    @property
    def folder(self) -> str:
        return SHARDS if self.manifest.format else RECEIPTS

    def ids(self, part: int) -> range:
        size = self.manifest.spec["shard_edges"]
        return range(part * size, min((part + 1) * size, self.manifest.history.events))

    def path(self, part: int, type: RecordType | None = None) -> str:
        folder = f"{NODES if type.is_node else SHARDS}/{type.name}" if type else self.folder
        extension = extension_of(self.manifest.format) if self.manifest.format else ""
        return f"{folder}/{part_name(part, self.parts)}{extension}"


def make_plan(
    spec: BackfillSpec,
    directory: Directory | None,
    ranks: int,
    room: int,
    counted: Callable[[int], None],
    settled: Callable[[bool], None],
) -> Plan:
    """`room` is the least memory that any rank may use.

    `counted` hears the edges so far, where a model has to be run to learn its size. `settled` hears whether an
    earlier run is carried on, and may still refuse before anything is changed.
    """
    manifest, finished = _to_carry_on(spec, directory) if directory else (None, False)
    plan = Plan(manifest or _new_manifest(spec, counted), finished)
    types = plan.manifest.history.model.record_types() if plan.manifest.format else ()
    if (shards := plan.parts * max(len(types), 1)) > MAX_SHARDS:
        raise UsageError(
            f"--shard-edges {spec.destination.shard_edges}: that makes {shards:,} shards, and the limit "
            f"is {MAX_SHARDS:,}; raise it"
        )
    if spec.exchanges_slots and not finished:
        _check_slots_fit(plan.manifest.history.edges, ranks, MemoryBudget(room))
    settled(manifest is not None)
    if directory is None:
        return plan
    if manifest is None:
        directory.begin(plan.manifest)
    plan.manifest.check_libraries(f"--out {spec.destination.out}")
    folders = [plan.path(0, type).rpartition("/")[0] for type in types] or [plan.folder]
    return Plan(plan.manifest, finished, frozenset().union(*map(directory.open_parts, folders)))


def _to_carry_on(spec: BackfillSpec, directory: Directory) -> tuple[Manifest | None, bool]:
    """An unfinished run of this spec is carried on even with --overwrite, as its command had that too."""
    manifest, finished = directory.earlier()
    if manifest is None or (finished and spec.destination.overwrite):
        return None, False
    if (difference := _difference(spec, manifest)) is None:
        return manifest, finished
    if spec.destination.overwrite or not (finished or directory.has_parts()):
        return None, False
    raise UsageError(
        f"--out {spec.destination.out}: it holds another backfill, whose {difference}. "
        "Name another directory, or add --overwrite"
    )


def _check_slots_fit(edges: int, ranks: int, memory: MemoryBudget) -> None:
    needed = 8 * edges // ranks
    try:
        memory.claim(needed)
    except MemoryLimitReached:
        raise UsageError(
            f"--simple: each process would hold {needed / 1e6:,.0f} MB of edges, too much for --max-memory or its "
            f"share of the host ({memory.limit / 1e6:,.0f} MB). Use more hosts, or drop --simple"
        ) from None


def _new_manifest(spec: BackfillSpec, counted: Callable[[int], None]) -> Manifest:
    start, end = _time_range(spec.span)
    seed = draw_seed() if spec.seed is None else spec.seed
    model = spec.model.settle(seed, spec.edges, spec.nodes)
    if model.record_types():
        events, edges, nodes = _typed_size(spec, model, seed, counted)
    else:
        edges, nodes = _size(spec, model, seed, counted)
        events = edges
    history = History(model, seed, edges, start, end, spec.extra.properties, events - edges)
    if spec.planting.plant:
        history, nodes = _with_patterns(spec, history, counted)
    return Manifest(history, spec.identity(), spec.format, nodes, libraries=history.libraries)


def _with_patterns(
    spec: BackfillSpec, history: History, counted: Callable[[int], None]
) -> tuple[History, int]:
    """The history with planted edges, and its nodes, or 0 where only making the edges will tell."""
    places, seconds = history.events, (history.end - history.start) / 1000
    if history.edges != spec.edges:  # the planted edges come on top of the model's, and need times too
        places += sum((int(seconds / plant.every) + 1) * plant.most_edges for plant in spec.planting.plants)
    history = replace(history, planted=Planted(spec.planting, spec.edges, spec.nodes, places))
    source = history.source(MemoryBudget(spec.parallelism.max_memory))
    assert isinstance(source, PlantedSource)
    if history.edges == spec.edges and not history.model.record_types():
        source.skip_to(1, counted)  # which refuses the patterns that cannot fit
        return history, 0
    source.skip_to(units.MAX_COUNT, counted)
    return replace(history, edges=source.edges, other_events=source.position - source.edges), source.nodes


def _time_range(span: Span) -> tuple[int, int]:
    now = now_ms()
    if span.start is None:
        end = _moment(span.end or "now", now)
        return max(end - _DEFAULT_SPAN_MS, units.epoch_ms("0001-01-01T00:00Z")), end
    start = _moment(span.start, now)
    end = _moment(span.end, now) if span.end else min(start + _DEFAULT_SPAN_MS, units.LAST_MILLISECOND)
    if end < start:
        raise UsageError(f"--end {span.end}: that is before --start {span.start}")
    return start, end


def _moment(instant: str, now: int) -> int:
    return now if instant == "now" else units.epoch_ms(instant)


def _size(spec: BackfillSpec, model: Model, seed: int, counted: Callable[[int], None]) -> tuple[int, int]:
    """Edges and nodes. The nodes are 0 where only making the edges will tell."""
    feed = Feed(model, Setup(seed, spec.nodes, memory=MemoryBudget(spec.parallelism.max_memory)))
    source = feed.source
    if isinstance(source, CountedSource):
        stops = [stop for stop in (spec.edges, source.total) if stop is not None]
        if not stops:
            raise UsageError(f"{model.name} never ends by itself; give --edges")
        return min(stops), source.nodes_after(min(stops))
    if spec.nodes is None and spec.edges is not None:
        return spec.edges, 0
    log.info("counting the edges first, to spread them over the time range; --edges would spare this pass")
    for _ in feed.chunks(spec.edges, 1 << 16):
        counted(source.position)
    return source.position, source.nodes


def _typed_size(
    spec: BackfillSpec, model: Model, seed: int, counted: Callable[[int], None]
) -> tuple[int, int, int]:
    """Events, and the adds of edges and of nodes among them. Only making them tells."""
    source = model.start(Setup(seed, spec.nodes, None, MemoryBudget(spec.parallelism.max_memory), spec.edges))
    source.skip_to(units.MAX_COUNT, counted)
    return source.position, source.edges, source.nodes


def _difference(spec: BackfillSpec, earlier: Manifest) -> str | None:
    """A seed or a time that is left out, or given as now, is the earlier run's."""
    history = earlier.history
    stored = {
        "seed": history.seed,
        "start": units.iso_time(history.start),
        "end": units.iso_time(history.end),
    }
    given = {"seed": spec.seed, "start": spec.span.start, "end": spec.span.end}
    asked = stored | {name: value for name, value in given.items() if value not in (None, "now")}
    difference = first_difference({**earlier.spec, **stored}, spec.identity() | asked)
    if difference is None:
        return None
    name, was, now = difference
    if name in ("node", "edge"):
        return f"graph has other {name} types"
    options = spec.options() | spec.model.options()
    return f"{options[name].flag if name in options else name} is {_shown(was)}, not {_shown(now)}"


def _shown(value: Any) -> str:
    return "unset" if value in (None, []) else units.shown(value)
