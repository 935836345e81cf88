"""`copy --simple` on several ranks, by requests and resolves (Alam, Khan, Perumalla and Marathe).

A slot that copies sends a request to the rank that holds the other slot. That rank resolves it, at once or
from its waiting queue. A value that the node has already leads to the slot's next attempt. Messages are
buffered into one exchange a round, and a segment's rounds end before the next segment begins.
"""

from collections.abc import Callable

import numpy as np

from streamgen.backfill.history import History
from streamgen.backfill.job import Job
from streamgen.backfill.mpi_job import MpiJob
from streamgen.backfill.options import BackfillSpec
from streamgen.backfill.partition import Load, Partition
from streamgen.events import Longs
from streamgen.kernels import copy_messages, copy_model
from streamgen.memory import MemoryBudget
from streamgen.models.ranged.base import RangedSource
from streamgen.models.ranged.copy import Copy

_SEGMENT_EDGES = 1 << 17  # for each rank: its messages then stay in the cache
_FETCH_EDGES = 1 << 18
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
        self._partition = shares = job.led(
            lambda: Partition.of(options.partition, model, history.edges, job.size, segment)
        )
        self._places = (shares.head, job.rank, job.size, shares.segment, shares.cuts, shares.shifts)
        stored = shares.stored_before(job.rank, shares.rows)
        self._slots = memory.zeros(stored * model.x, np.int64)
        self.load = Load(stored - shares.head, 0, 0)
        self._fetch_edges = min(max(_FETCH_EDGES, job.size << 12), spec.destination.shard_edges)
        self._fetched, self._fetched_from = np.empty(0, np.int64), 0

    def resolve(self, report: Callable[[int], None]) -> None:
        copy_model.extend_simple(*self._law, self._slots, 0, self._partition.head * self._x)
        for segment in self._partition.segments():
            self._resolve_segment(segment)
            report(segment.stop * self._x)

    def serve_the_rest(self) -> None:
        while self._fetch(range(0)):
            pass

    def _resolve_segment(self, segment: range) -> None:
        rank, law, slots = self._job.rank, self._law, self._slots
        (own,) = self._partition.runs(rank, segment)
        stored_at = self._partition.stored_before(rank, segment.start)
        open_nodes = np.empty((len(own), copy_messages.OPEN_WORDS), np.int64)
        requests, waiting = np.empty((len(own) * self._x + 1, 2), np.int64), _NO_MESSAGES
        asked = copy_messages.draw(
            *law, self._places, own.start, own.step, stored_at, slots, open_nodes, requests
        )
        while True:
            outgoing, counts = self._sorted(requests[:asked])
            incoming, busy = self._job.swap(np.column_stack([counts, [len(open_nodes)] * len(counts)])).T
            if not busy.any():
                return
            self._count(counts, incoming)
            arrived = self._sent(outgoing, counts, incoming)
            waiting = np.concatenate([waiting, arrived]) if len(waiting) else arrived
            resolves = np.empty_like(waiting)
            answered = copy_messages.serve(slots, waiting, resolves)
            waiting = waiting[: len(waiting) - answered]
            outgoing, counts = self._sorted(resolves[:answered])
            resolves = self._sent(outgoing, counts, self._job.swap(counts))
            still_open, asked = copy_messages.advance(
                *law, self._places, slots, resolves, open_nodes, requests
            )
            open_nodes = open_nodes[:still_open]

    def _sorted(self, messages: Longs) -> tuple[Longs, Longs]:
        outgoing, ends = np.empty_like(messages), np.zeros(self._job.size, np.int64)
        copy_messages.sort_by_rank(messages, outgoing, ends)
        ends[1:] -= ends[:-1].copy()
        return outgoing, ends

    def _sent(self, messages: Longs, counts: Longs, incoming: Longs) -> Longs:
        starts = counts.cumsum() - counts
        return self._job.exchange(messages.ravel(), 2 * starts, 2 * counts, 2 * incoming).reshape(-1, 2)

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
        wanted = np.maximum(wishes, shares.head).tolist()
        first, end = (
            np.array([[shares.stored_before(job.rank, row) for row in each] for each in wanted]).T * x
        )
        # Packed, because an offset into all the slots could overflow the 32 bits that MPI 3 gives it.
        outgoing = np.concatenate([self._slots[a:b] for a, b in zip(first, end, strict=True)])
        runs = [shares.runs(rank, range(*wanted[job.rank])) for rank in range(job.size)]
        counts, incoming = end - first, np.array([sum(map(len, each)) * x for each in runs], np.int64)
        received = job.exchange(outgoing, counts.cumsum() - counts, counts, incoming)

        self._fetched, self._fetched_from = np.empty(len(rows) * x, np.int64), rows.start * x
        in_head = self._slots[rows.start * x : min(rows.stop, shares.head) * x]
        self._fetched[: len(in_head)] = in_head
        whole_row = np.dtype((np.void, 8 * x))
        fetched, received = self._fetched.view(whole_row), received.view(whole_row)
        for run in (run for each in runs for run in each if run):
            fetched[run.start - rows.start : run.stop - rows.start : run.step] = received[: len(run)]
            received = received[len(run) :]
        return True


def load_kernels() -> None:
    law, words, rows = Copy().law(0), np.zeros(1, np.int64), np.empty((0, 2), np.int64)
    places = (0, 0, 1, 1, words, words)
    copy_messages.draw(*law, places, 0, 1, 0, words, rows, rows)
    copy_messages.serve(words, rows, rows)
    copy_messages.advance(*law, places, words, rows, rows, rows)
    copy_messages.sort_by_rank(rows, rows, words)
