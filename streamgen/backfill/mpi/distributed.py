"""`copy --simple` on several ranks, by requests and resolves (Alam, Khan, Perumalla and Marathe).

A slot that copies sends a request to the rank that holds the other slot. That rank resolves it, at once or
from its waiting queue. A value that the node has already leads to the slot's next attempt. Messages are
buffered into one exchange a round, and a segment's rounds end before the next segment begins.
"""

import itertools
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from streamgen.backfill.history import History
from streamgen.backfill.mpi.job import Job
from streamgen.backfill.mpi.mpi_job import MpiJob
from streamgen.backfill.mpi.partition import Load, Partition
from streamgen.backfill.options import BackfillSpec
from streamgen.core.events import Longs
from streamgen.core.memory import MemoryBudget
from streamgen.kernels.ranged import copy_messages, copy_model
from streamgen.models.copy.model import Copy
from streamgen.models.ranged.base import RangedSource

_SEGMENT_EDGES = 1 << 17  # for each rank; small enough for its messages to stay in the cache
_FETCH_EDGES = 1 << 18
_PAGE_WORDS = 512
_NO_MESSAGES = np.empty((0, 2), np.int64)


class SharedSlots(RangedSource):
    """This rank's share of the slots. Once they are resolved, it gives any edges, fetched from their ranks.

    Fetching needs every rank, so one with nothing more to write calls `serve_the_rest`.
    """

    def __init__(self, job: Job, history: History, spec: BackfillSpec, memory: MemoryBudget) -> None:
        model, options = history.model, spec.partitioning
        assert isinstance(job, MpiJob) and isinstance(model, Copy)
        super().__init__(self._copy_out, history.edges, model.nodes_of(history.edges))
        self._job, self._x, self._law = job, model.x, model.law(history.seed)
        segment = options.segment_edges or _SEGMENT_EDGES * job.size
        # Made once, because two kinds of processor might round a cut differently.
        self._partition = shares = job.on_root(
            lambda: Partition.of(options.partition, model, history.edges, job.size, segment)
        )
        self._places = (shares.head, job.rank, job.size, shares.segment, shares.cuts, shares.shifts)
        stored = shares.stored_before(job.rank, shares.rows)
        self._slots = memory.zeros(stored * model.x, np.int64)
        self._memory = memory
        self._buffers: dict[str, Longs] = defaultdict(lambda: np.empty(0, np.int64))
        self.load = Load(stored - shares.head, 0, 0)
        self._fetch_edges = min(max(_FETCH_EDGES, job.size << 12), spec.destination.shard_edges)
        self._fetched, self._fetched_from = np.empty(0, np.int64), 0

    def resolve(self, report: Callable[[int], None]) -> None:
        # Touch every page now: a page fault during a round would keep all the other ranks waiting.
        self._slots[::_PAGE_WORDS] = 0
        copy_model.extend_simple(*self._law, self._slots, 0, self._partition.head * self._x)
        for segment in self._partition.segments():
            self._resolve_segment(segment)
            report(segment.stop * self._x)

    def serve_the_rest(self) -> None:
        while self._fetch(range(0)):
            pass

    def _resolve_segment(self, segment: range) -> None:
        job, slots, law = self._job, self._slots, (*self._law, self._places)
        (own,) = self._partition.runs(job.rank, segment)
        stored_at = self._partition.stored_before(job.rank, segment.start)
        open_nodes = self._buffer("open nodes", len(own), copy_messages.OPEN_WORDS)
        requests, waiting = self._buffer("requests", len(own) * self._x + 1, 2), _NO_MESSAGES
        asked = copy_messages.draw(*law, own.start, own.step, stored_at, slots, open_nodes, requests)
        while True:
            outgoing, counts = self._sorted(requests[:asked])
            incoming, busy = job.swap(np.column_stack([counts, [len(open_nodes)] * job.size])).T
            if not busy.any():
                return
            self._count(counts, incoming)
            arrived = self._exchanged(outgoing, counts, incoming)
            waiting = np.concatenate([waiting, arrived]) if len(waiting) else arrived
            resolves = self._buffer("resolves", len(waiting), 2)
            answered = copy_messages.serve(slots, waiting, resolves)
            waiting = waiting[: len(waiting) - answered].copy()
            outgoing, counts = self._sorted(resolves[:answered])
            resolves = self._exchanged(outgoing, counts, job.swap(counts))
            still_open, asked = copy_messages.advance(*law, slots, resolves, open_nodes, requests)
            open_nodes = open_nodes[:still_open]

    def _sorted(self, messages: Longs) -> tuple[Longs, Longs]:
        """The messages in the order of their ranks, and how many each rank gets."""
        lanes = copy_messages.LANES
        outgoing, ends = (
            self._buffer("outgoing", *messages.shape),
            np.zeros(lanes * self._job.size + 1, np.int64),
        )
        copy_messages.sort_by_rank(messages, outgoing, ends[1:])
        return outgoing, np.diff(ends[::lanes])

    def _exchanged(self, rows: Longs, counts: Longs, incoming: Longs) -> Longs:
        width = rows.shape[1]
        received = self._buffer("received", incoming.sum(), width)
        self._job.exchange(rows, counts * width, received, incoming * width)
        return received

    def _buffer(self, use: str, rows: int, width: int) -> Longs:
        """Good until the next call for this use. Fresh arrays would cost more in page faults than in work."""
        if len(self._buffers[use]) < rows * width:
            self._buffers[use] = self._memory.grown(self._buffers[use], rows * width * 9 // 8)
        return self._buffers[use][: rows * width].reshape(rows, width)

    def _count(self, sent: Longs, received: Longs) -> None:
        nodes, requests_sent, requests_received = self.load
        own = int(sent[self._job.rank])
        self.load = Load(
            nodes, requests_sent + int(sent.sum()) - own, requests_received + int(received.sum()) - own
        )

    def _copy_out(self, first: int, src: Longs, dst: Longs) -> None:
        x, offset = self._x, first - self._fetched_from
        if offset < 0 or offset + len(dst) > len(self._fetched):
            # A whole number of batches, so that the next fetch begins where this one ends.
            end = first + max(self._fetch_edges // len(dst), 1) * len(dst)
            self._fetch(range(first // x, min(-(-end // x), self._partition.rows)))
            offset = first - self._fetched_from
        copy_model.sources(x, first, src)
        dst[:] = self._fetched[offset : offset + len(dst)]

    def _fetch(self, rows: range) -> bool:
        """Gather these rows, and send each other rank what it wants. False if no rank wants any."""
        job, shares, x = self._job, self._partition, self._x
        wishes = job.swap(np.tile([rows.start, rows.stop], (job.size, 1)))
        if not wishes.any():
            return False
        wanted, stored = np.maximum(wishes, shares.head).tolist(), self._slots.reshape(-1, x)
        parts = [stored[slice(*(shares.stored_before(job.rank, row) for row in each))] for each in wanted]
        counts = np.array(list(map(len, parts)))
        # Packed, because an offset into all the slots could overflow the 32 bits that MPI 3 gives it.
        outgoing = np.concatenate(parts, out=self._buffer("outgoing", counts.sum(), x))
        runs = [shares.runs(rank, range(*wanted[job.rank])) for rank in range(job.size)]
        received = self._exchanged(outgoing, counts, np.array([sum(map(len, each)) for each in runs]))

        fetched, in_head = (
            self._buffer("fetched", len(rows), x),
            stored[rows.start : min(rows.stop, shares.head)],
        )
        fetched[: len(in_head)] = in_head
        for run in filter(None, itertools.chain(*runs)):
            copy_messages.place_rows(received[: len(run)], run.start - rows.start, run.step, fetched)
            received = received[len(run) :]
        self._fetched, self._fetched_from = fetched.ravel(), rows.start * x
        return True


def load_kernels() -> None:
    law, words, rows = Copy().law(0), np.zeros(1, np.int64), np.empty((0, 2), np.int64)
    places = (0, 0, 1, 1, words, words)
    copy_messages.draw(*law, places, 0, 1, 0, words, rows, rows)
    copy_messages.serve(words, rows, rows)
    copy_messages.advance(*law, places, words, rows, rows, rows)
    copy_messages.sort_by_rank(rows, rows, words)
    copy_messages.place_rows(rows, 0, 1, rows)
