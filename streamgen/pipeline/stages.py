"""The one way through: model, clock, patterns, effects. What comes out is a pure function of the spec and the seed."""

import itertools
import logging
import math
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from streamgen.core import units
from streamgen.core.errors import UsageError
from streamgen.core.events import EdgeBatch, Longs, rows_within
from streamgen.core.memory import MemoryBudget, MemoryLimitReached
from streamgen.core.read_ahead import read_ahead
from streamgen.core.spec import Spec, group, option
from streamgen.core.typed import node_adds, typed_batch
from streamgen.effects.properties import apply_preset, with_properties, with_typed_properties
from streamgen.models.base import Setup
from streamgen.models.feed import Chunk, Feed
from streamgen.models.initial import InitialGraph
from streamgen.pipeline.fingerprints import graph_digest
from streamgen.pipeline.origin import find_origin
from streamgen.pipeline.spec import StreamSpec
from streamgen.planting.ledger import INPUT_ROW, Ledger, PlantedBatch
from streamgen.timing.clocks import NEVER
from streamgen.timing.event_time import EventTime, dated
from streamgen.timing.options import Pace

log = logging.getLogger(__name__)

_BATCH_BYTES = 32 << 20
# Three threads may share two cores, and longer queues keep each in work while another waits for its turn.
_PLANTED_DEPTH = 8
_NOTHING = EdgeBatch(*np.empty((4, 0), np.int64))
Batches = Generator[EdgeBatch, None, None]
# Says which events of a batch belong to this shard.
Share = Callable[[EdgeBatch], NDArray[np.bool_]]


@dataclass(frozen=True, kw_only=True)
class Playback(Spec):
    """How a stream is made and played. None of it changes the events."""

    heading: ClassVar[str] = "Running"

    pace: Pace = group(Pace)
    batch_size: int = option(65536, units.count(1, 1 << 24), "The most events made at a time.", "N")
    max_memory: int | None = option(
        None,
        units.size,
        "Stop cleanly at this much memory. By default 80% of the machine's or container's.",
        "SIZE",
    )

    def check_against(self, spec: StreamSpec) -> None:
        if self.pace.speed not in (None, "max") and spec.follows_wall_clock:
            raise UsageError("--speed plays a schedule faster, and there is none; add --rate")


@dataclass(frozen=True)
class Resume:
    """Where an earlier run of the same spec got to."""

    seed: int
    start: int  # epoch milliseconds
    events: int
    elapsed: int  # the last event's `due`


class Pipeline:
    def __init__(
        self, spec: StreamSpec, playback: Playback, resume: Resume | None = None, sharded: bool = False
    ) -> None:
        playback.check_against(spec)
        self.spec, self._resume, self._sharded = spec, resume, sharded
        seed = resume.seed if resume else spec.seed
        self._origin = find_origin(spec, seed if spec.is_random else seed or 0)
        self.seed, self.model = self._origin.seed, self._origin.model
        self._types, self._own_fields = self.model.record_types(), spec.model.own_fields()
        self._memory = MemoryBudget(playback.max_memory)
        records = [type.fields for type in self._types] or [spec.fields]
        self._batch_size = min(playback.batch_size, *(rows_within(_BATCH_BYTES, each) for each in records))
        # A resumed stream must make its earlier events again. These count them, for the progress line.
        self.regenerated = self.to_regenerate = 0
        self.ledger = (
            Ledger(spec.planting, spec.effects, bool(self._own_fields)) if spec.planting.plant else None
        )
        # Without disorder, patterns or shards, the stream's event n is the model's, which can skip there by itself.
        self._skips = not (spec.effects.disorders or self.ledger or sharded)
        self._skipped = resume.events if resume and self._skips else 0
        self.time = EventTime(
            spec.timing, playback.pace, self.seed, self._origin.not_before, spec.edges, self._origin.skip
        )
        if resume:
            self.time.resume(resume.start, self._skipped, resume.elapsed)
        self._feed: Feed | None = None
        self._graph: InitialGraph | None = None
        self._earlier_nodes = 0  # of a typed graph, added before this run's first event
        self._ran_to_end = False
        self._time_limit = NEVER if spec.duration is None else math.ceil(round(spec.duration * 1e6, 3))
        self._end = 0  # microseconds from the start to the latest edge, or to the end of --duration

    def batches(self) -> Batches:
        """The bare events, with `ts` counted from the start. A batch is empty while the next are not ready."""
        try:
            with closing(self._planted(self.ledger) if self.ledger else self._unplanted()) as timed:
                batches: Iterator[EdgeBatch] = timed
                if self.spec.effects.disorders:
                    batches = self._disordered(batches)
                if self._types:
                    draw = partial(with_typed_properties, self.seed)
                    batches = (typed_batch(batch, self._types, draw) if batch else batch for batch in batches)
                if not (self._skips or self._sharded):
                    batches = self._without_sent(self._own(batches, None))
                yield from self._warmed_up(batches)
        finally:
            self._memory.close()  # the model's thread may still be reading or regenerating

    def begin(
        self, first: EdgeBatch | None, rest: Iterable[EdgeBatch], share: Share | None = None
    ) -> Iterator[EdgeBatch]:
        """Settle the start time, and give the whole events from `batches`, or a shard's share of them."""
        start = self.time.begin(first)
        batches: Iterator[EdgeBatch] = itertools.chain([first] if first else [], rest)
        if share:
            batches = self._without_sent(self._own(batches, share))
        return (self._completed(dated(batch, start)) if batch else _NOTHING for batch in batches)

    def provenance(self) -> dict[str, Any]:
        return {"model": self.model.to_json(), "seed": self.seed}

    def fingerprints(self, load: bool = False) -> dict[str, str]:
        """Digests of what the stream has read by its first batch. With `load`, it reads that now."""
        feed = self._start_model() if load else self._feed
        found = {"input": feed.source.fingerprint if feed else None, "backfill": self._origin.fingerprint}
        if self.spec.grow_from.initial and self._graph:
            found["starting graph"] = graph_digest(self._graph)
        return {name: digest for name, digest in found.items() if digest}

    def nodes(self, highest_id: int, added: int, all_sent: bool) -> int:
        """The graph's size, from the highest id or the adds of nodes that this run has sent.

        The model runs ahead of the output, so its own count holds only at the end.
        """
        if self._feed is None:
            return 0
        if all_sent and self._ran_to_end:
            return self._feed.source.nodes
        return self._earlier_nodes + added if self._types else self._feed.nodes_up_to(highest_id)

    def _warmed_up(self, batches: Iterator[EdgeBatch]) -> Iterator[EdgeBatch]:
        """Load the properties' kernels with the first batch, before the schedule starts."""
        for batch in batches:
            if batch:
                self._completed(batch[:1])
                for type in self._types:
                    with_typed_properties(self.seed, type, EdgeBatch.take(batch, slice(1)))
                yield batch
                break
            yield batch
        yield from batches

    def _completed(self, batch: EdgeBatch) -> EdgeBatch:
        """The batch with its properties, which come last so that no earlier stage has to carry them."""
        batch = with_properties(batch, self.spec.effects.extra.properties, self.seed)
        if not self._own_fields:
            return batch
        extra = dict(batch.extra)
        extra |= self._own_columns(extra.pop(INPUT_ROW, batch.id))
        for field in self._own_fields:
            apply_preset(extra, field.name)
        return replace(batch, fields=batch.fields + self._own_fields, extra=extra)

    def _start_model(self) -> Feed:
        origin, edges = self._origin, self.spec.edges
        self._graph = origin.load_graph(self._memory) if origin.load_graph else None
        typed_edges = origin.edges + edges if self._types and edges else None
        return Feed(self.model, Setup(self.seed, self.spec.nodes, self._graph, self._memory, typed_edges))

    def _chunks(self, size: int) -> Iterator[Chunk]:
        self._feed = feed = self._start_model()
        behind = feed.source.position
        first_id = behind + self._origin.skip
        end = None if self.spec.edges is None or self._types else first_id + self.spec.edges
        if self._skipped and self.model.recorded:
            times = next(feed.chunks(first_id + 1, 1)).times
            self.time.first_recorded = None if times is None else int(times[0])

        def reached(position: int) -> None:
            self._memory.check_open()
            self.regenerated = position - behind

        self.to_regenerate = first_id + self._skipped - behind
        feed.source.skip_to(first_id + self._skipped, reached)
        self.regenerated, self._earlier_nodes = self.to_regenerate, feed.source.nodes
        chunks = feed.chunks(end, size)
        yield from map(self._after_planted, chunks) if self._origin.planted else chunks

    def _after_planted(self, chunk: Chunk) -> Chunk:
        """The chunk with ids that go on from a backfill's, which has planted edges that the model does not count."""
        planted = self._origin.planted
        if chunk.envelope:
            taken = np.array([planted.get(type.name, 0) for type in self._types])
            chunk.envelope["id"] += taken[chunk.envelope["type"]]
        return chunk._replace(first_id=chunk.first_id + sum(planted.values()))

    def _unplanted(self) -> Batches:
        with closing(read_ahead(self._chunks(self._batch_size))) as chunks:
            yield from self._timed(chunks)

    def _timed(self, chunks: Iterator[Chunk | None]) -> Iterator[EdgeBatch]:
        """The model's events, with `ts` counted from the start."""
        limit = self._time_limit
        for chunk in chunks:
            if chunk is None or not len(chunk.src):
                if self.time.on_wall_clock and self.time.offsets(1, None)[0] >= limit:
                    break
                yield _NOTHING
                continue
            due = self.time.offsets(len(chunk.src), chunk.times)
            count = int(due.searchsorted(limit))
            ids = np.arange(chunk.first_id, chunk.first_id + len(due))
            extra = {**chunk.envelope, "number": ids} if chunk.envelope else {}
            if count:
                self._end = int(due[count - 1])
                yield EdgeBatch(chunk.src, chunk.dst, due // 1000, extra.pop("id", ids), due, extra=extra)[
                    :count
                ]
            if count < len(due):
                break
        else:
            self._ran_to_end = True
            return
        self._end_of_time()

    def _planted(self, ledger: Ledger) -> Batches:
        """The same, with planted edges among them. The planter has a thread of its own, as the model has."""
        from streamgen.kernels.planting.state import BLOCK
        from streamgen.planting.planter import Limits, Planter

        spec, size = self.spec, self._batch_size
        planter = Planter(spec.planting, self.model, spec.effects.extra.properties, self.seed)
        limits = Limits(spec.edges, self._time_limit)

        def blocks() -> Iterator[PlantedBatch]:
            with closing(read_ahead(self._chunks(BLOCK), _PLANTED_DEPTH)) as chunks:
                yield from planter.batches(chunks, self.time, limits, self._memory, self._own_columns)

        with closing(read_ahead(blocks(), _PLANTED_DEPTH)) as ready:
            for planted in ready:
                block = ledger.enter(planted) if planted else _NOTHING
                if block and block.due is not None:
                    self._end = int(block.due[-1])
                yield from (block[at : at + size] for at in range(0, len(block) or 1, size))
        self._ran_to_end = planter.ran_to_end
        if planter.ran_out_of_time:
            self._end_of_time()

    def _own_columns(self, ids: Longs) -> dict[str, NDArray[Any]]:
        assert self._feed is not None
        return self._feed.source.own_columns(ids)

    def _own(self, batches: Iterator[EdgeBatch], share: Share | None) -> Iterator[EdgeBatch]:
        """This process's events. The ledger sees those of the other shards too."""
        if self.ledger:
            return self.ledger.follow(batches, share)
        return (batch.take(share(batch)) if batch and share else batch for batch in batches)

    def _end_of_time(self) -> None:
        if self._time_limit < NEVER:
            self._end = self._time_limit - 1
        else:
            log.info("the rate falls to zero for good, and the stream ends there")

    def _disordered(self, adds: Iterator[EdgeBatch]) -> Iterator[EdgeBatch]:
        from streamgen.effects.disorder import Disorder
        from streamgen.effects.typed_disorder import TypedDisorder

        disorder = (TypedDisorder if self._types else Disorder)(
            self.spec.effects, self.seed, self._batch_size, self._memory
        )
        try:
            for batch in adds:
                yield from disorder.feed(batch) if batch else [batch]
            yield from disorder.finish(self._end)
        except MemoryLimitReached:
            yield from disorder.abandon()  # send the late events still held, so that no id is missing
            raise

    def _without_sent(self, batches: Iterator[EdgeBatch]) -> Iterator[EdgeBatch]:
        remaining = sent = self._resume.events if self._resume else 0
        for batch in batches:
            if remaining and batch:
                dropped = min(remaining, len(batch))
                remaining -= dropped
                self.regenerated, self.to_regenerate = sent - remaining, sent
                self._earlier_nodes += node_adds(batch[:dropped]) if self._types else 0
                batch = batch[dropped:]
            yield batch
