"""Writes a backfill: plan, keep what an earlier run finished, make the rest, and write the manifest."""

import logging
import os
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from streamgen.backfill.directory import AtomicFile, Directory
from streamgen.backfill.manifest import Manifest
from streamgen.backfill.mpi.job import Job
from streamgen.backfill.mpi.launcher import join_job
from streamgen.backfill.mpi.partition import Load
from streamgen.backfill.options import BackfillSpec
from streamgen.backfill.plan import Plan, make_plan
from streamgen.backfill.targets import Parts, make_target
from streamgen.backfill.truth import BackfillTruth
from streamgen.backfill.worker_pool import WorkerPool
from streamgen.core.events import EdgeBatch
from streamgen.core.keywords import keywords_of
from streamgen.core.memory import MemoryBudget, physical_memory, shared_limit
from streamgen.models.base import Model, Source
from streamgen.models.ranged.base import RangedSource

if TYPE_CHECKING:
    from streamgen.backfill.mpi.distributed import SharedSlots

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Report:
    manifest: Manifest
    # The edges that this run made (in a typed graph, the events), and the time from its first edge to the manifest.
    edges: int
    seconds: float
    # Each rank's work, where ranks exchanged slots.
    loads: tuple[Load, ...] = ()


@keywords_of(BackfillSpec)
def write(model: Model, **options: Any) -> Report:
    """Write a backfill, as `streamgen backfill` does. Under mpiexec, every rank makes the same call.

    streamgen.backfill.write(streamgen.Copy(x=4), nodes="1M", out="history", format="parquet")
    """
    return BackfillRun(join_job()).execute(lambda: BackfillSpec.from_options(options, model=model))


class BackfillRun:
    """Other threads may watch `stage` and `progress`."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._directory: Directory | None = None
        self._truth: BackfillTruth | None = None
        self.stage = "starting"
        self._total: int | None = None
        self._known_done: int | None = 0  # None while the ranks report the progress
        self._nodes = 0
        self._in_ranges = False

    @property
    def progress(self) -> tuple[int, int | None]:
        """Edges of the whole job, in this stage: those done, and all."""
        return self._job.done if self._known_done is None else self._known_done, self._total

    def execute(self, read_spec: Callable[[], BackfillSpec]) -> Report:
        """Only rank 0 reads the spec, so that a mistake in it is told once."""
        job = self._job
        with job.guarded(), ExitStack() as stack:
            self._spec = job.on_root(read_spec)
            if job.rank == 0 and self._spec.destination.out:
                self._directory = Directory(self._spec.destination.out)
                stack.callback(self._directory.release)
            if job.rank == 0 and self._spec.planting.plant:
                self._truth = BackfillTruth(self._spec)
                stack.callback(self._truth.release)
            settled = self._truth.connect if self._truth else lambda resuming: None
            room = min(job.collect(self._memory(job.ranks_on_host).limit))
            self._plan: Plan = job.on_root(
                lambda: make_plan(self._spec, self._directory, job.size, room, self._at("counting"), settled)
            )
            self._history = self._plan.manifest.history
            return self._complete(self._kept())

    def _complete(self, parts: Parts) -> Report:
        job = self._job
        missing = [part for part in range(self._plan.parts) if part not in parts]
        if parts and missing and job.rank == 0:
            log.info(f"carrying on: {len(parts):,} of {self._plan.parts:,} parts were finished earlier")
        if missing:
            self._at("starting")(0)
            job.warm_up(self._warm_up)
        began = time.monotonic()
        slots = self._resolved() if missing and self._spec.exchanges_slots and job.size > 1 else None
        edges = sum(len(self._plan.ids(part)) for part in missing)
        if missing:
            self._begin_shared("writing", edges)
            parts |= self._merged(self._written(missing, slots))
        loads = tuple(job.collect(slots.load)) if slots else ()
        manifest = job.on_root(lambda: self._finish(parts))
        return Report(manifest, edges, time.monotonic() - began, loads)

    def _kept(self) -> Parts:
        plan, kept = self._plan, {}
        if not plan.present and not plan.finished:
            return {}
        self._begin_shared("checking", self._history.events)
        pool = WorkerPool(self._job, range(self._job.rank, plan.parts, self._job.size), self._threads())

        def check(parts: Iterable[int]) -> None:
            target = make_target(self._spec, plan)
            for part in parts:
                kept.update(target.kept(part))
                pool.advance(len(plan.ids(part)))

        pool.run(check)
        return self._merged(kept)

    def _warm_up(self) -> None:
        sample = replace(self._history, edges=min(self._history.events, 1), other_events=0, planted=None)
        source = sample.source(self._memory())
        self._in_ranges = isinstance(source, RangedSource) and not self._history.planted
        with ExitStack() as stack:
            target = make_target(self._spec, self._plan)
            stack.callback(target.release)
            target.warm_up(sample.between(source, 0, sample.edges))
        if self._spec.exchanges_slots and self._job.size > 1:
            from streamgen.backfill.mpi.distributed import load_kernels

            load_kernels()

    def _resolved(self) -> "SharedSlots":
        from streamgen.backfill.mpi.distributed import SharedSlots

        slots = SharedSlots(self._job, self._history, self._spec, self._memory(self._job.ranks_on_host))
        slots.resolve(self._at("resolving", self._history.events))
        return slots

    def _written(self, missing: list[int], slots: "SharedSlots | None") -> Parts:
        job, written = self._job, {}
        if slots or self._in_ranges:
            pool = WorkerPool(job, missing[job.rank :: job.size], 1 if slots else self._threads())
        else:
            pool = WorkerPool(job, missing if job.rank == 0 else [], 1)
            if job.rank == 0 and job.size > 1:
                name = "a planted backfill" if self._truth else self._history.model.name
                log.warning(f"each edge of {name} depends on the last, so only rank 0 works")

        def counted(source: Source, ids: range) -> Iterator[EdgeBatch]:
            for batch in self._history.between(source, ids.start, ids.stop):
                yield batch
                pool.advance(len(batch))
            if ids.stop == self._history.events:
                self._nodes = source.nodes

        def write_parts(parts: Iterable[int]) -> None:
            source, target = slots or self._source(), make_target(self._spec, self._plan)
            try:
                for part in parts:
                    written[part] = target.write(part, counted(source, self._plan.ids(part)))
                    if self._truth:
                        self._truth.reached(self._history, self._plan.ids(part).stop)
                target.close()
            finally:
                target.release()

        pool.run(write_parts)
        if slots:
            slots.serve_the_rest()
        return written

    def _finish(self, parts: Parts) -> Manifest:
        shards = tuple(shard for part in sorted(parts) for shard in parts[part])
        history = self._history
        if self._truth:
            history = self._truth.finish(history, self._memory(), self._plan.finished)
        nodes = self._plan.manifest.nodes or self._nodes or self._count_nodes()
        manifest = replace(self._plan.manifest, history=history, nodes=nodes, shards=shards)
        if (out := self._spec.destination.out) and (bulk := self._spec.bulk or self._spec.typed_bulk):
            self._at("writing nodes")(0)
            for name, pieces in bulk.extra_files(nodes).items():
                file = AtomicFile(Path(out, name))
                with file.writing():
                    for piece in pieces:
                        file.write(piece)
            manifest = replace(manifest, load_command=bulk.load_command(out))
        if self._directory:
            self._directory.finish(manifest)
        return manifest

    def _count_nodes(self) -> int:
        """For a growth model whose last shard was finished by a run that then died."""
        source = self._source()
        source.skip_to(self._history.events, self._at("counting", self._history.events))
        return source.nodes

    def _merged(self, own: Parts) -> Parts:
        return {part: shards for parts in self._job.collect(own) for part, shards in parts.items()}

    def _source(self) -> Source:
        if self._truth:
            return self._truth.source(self._history, self._memory())
        sharers = self._job.ranks_on_host if self._in_ranges else 1
        return self._history.source(self._memory(sharers))

    def _memory(self, sharers: int = 1) -> MemoryBudget:
        """Even a given --max-memory cannot let the ranks of a host take more than it has."""
        given = self._spec.parallelism.max_memory
        if given is None:
            return MemoryBudget(shared_limit(sharers))
        return MemoryBudget(given if sharers == 1 else min(given, physical_memory() // sharers))

    def _threads(self) -> int:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        return self._spec.parallelism.workers or (cores if self._job.size == 1 else 1)

    def _begin_shared(self, stage: str, total: int) -> None:
        self.stage, self._known_done, self._total, self._job.done = stage, None, total, 0

    def _at(self, stage: str, total: int | None = None) -> Callable[[int], None]:
        """What a stage calls with its progress, where rank 0 knows that by itself."""

        def reached(done: int) -> None:
            self.stage, self._known_done, self._total = stage, done, total

        return reached
