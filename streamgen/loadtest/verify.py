"""--verify: compares a database's answers with the true graph, during a run and at its end."""

import threading
import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypedDict

import numpy as np

from streamgen.core.errors import RunError, UsageError
from streamgen.core.events import EdgeBatch, Longs, concatenate
from streamgen.formats.graph_names import Table
from streamgen.loadtest.truth import States, Truth, checked, digests
from streamgen.sinks.database.connection import Connection, Database, DatabaseError

MAX_EVENTS = 20_000_000
TICK_SECONDS = 0.05
_SAMPLE_TIMEOUT, _PAGE_TIMEOUT = 10.0, 600.0
# Ladybug reads its whole table for each page.
_MOST_ROWS, _EMBEDDED_PAGE_ROWS = 5000, 200_000
# A sample scans the log, so samples get rarer as it grows.
_SHARE_OF_TIME = 0.05
_EXAMPLES = 10


class Verification(TypedDict):
    # Sampled during the run, and read at its end.
    answers: int
    nodes: int
    edges: int
    wrong: int
    examples: list[str]


class Verifier:
    def __init__(self, tables: Sequence[Table], database: Database, typed: bool) -> None:
        self._database, self._typed, self._truth = database, typed, Truth(tables)
        self.sent: deque[EdgeBatch] = deque()
        self.committed: deque[EdgeBatch] = deque()
        self.figures = Verification(answers=0, nodes=0, edges=0, wrong=0, examples=[])
        self.events = 0
        self.finished = False
        # A backfill's files list all its nodes, also those without an edge.
        self.backfilled_nodes = 0
        self._lock = threading.Lock()
        self._connection: Connection | None = None
        self._next_sample = 0.0

    def begin(self, seed: int) -> None:
        self._rng, self._connection = np.random.default_rng(seed), self._database.connection()
        self._most_rows = min(self._database.most_rows or _MOST_ROWS, _MOST_ROWS)

    def backfilled(self, batch: EdgeBatch) -> None:
        self._truth.sent(batch)
        self._truth.acknowledged(batch)
        self.events += len(batch)

    def check_backfill(self, after: str) -> None:
        """What an earlier run has left on top of it would pass for the database's mistakes."""
        with self._reading_back():
            for table in self._truth.tables:
                states, held = self._expected(table), self._count(table)
                least, most = int(states.present.sum()), int((~states.absent).sum())
                if not least <= held <= most:
                    raise UsageError(
                        f"--verify: {self._database.url} holds {held:,} {_kind(table)}s, and the backfill in {after} "
                        f"has {most:,}. Load the backfill afresh, or leave out --verify"
                    )

    def tick(self) -> None:
        """Ask about one node. The answer must lie between what was acknowledged before, and what was sent after."""
        with self._lock:
            self._catch_up(acknowledged=True)
            if self.finished or time.monotonic() < self._next_sample or not (sample := self._sample()):
                return
            table, node = sample
            try:
                rows = self._read(
                    f"{self._match(table, '$node')} {self._returned(table)} LIMIT {self._most_rows}",
                    {"node": node},
                )
            except DatabaseError:
                return  # the figures of reads and writes show a database that does not answer
            self._catch_up(acknowledged=False)
            began = time.thread_time()
            states = self._truth.states(table, node)
            if len(rows) < self._most_rows:
                if not states.settled.all():  # Neo4j gives nulls for what is deleted under a query
                    rows = [row for row in rows if row[0] is not None]
                self._compare(table, rows, states, "during the run")
                self.figures["answers"] += 1
            self._next_sample = time.monotonic() + (time.thread_time() - began) / _SHARE_OF_TIME

    def finish(self) -> None:
        """Read the whole graph back, once every event has been acknowledged."""
        with self._lock, self._reading_back():
            self._catch_up(acknowledged=True)
            for table in self._truth.tables:
                self._check_table(table)
            self.finished = True

    def close(self) -> None:
        if self._connection and self._lock.acquire(blocking=False):  # else a query still waits on it
            self._connection.close()

    @contextmanager
    def _reading_back(self) -> Iterator[None]:
        try:
            yield
        except DatabaseError as error:
            raise RunError(
                f"--verify: cannot read the graph back from {self._database.url}: {error}"
            ) from None

    def _catch_up(self, acknowledged: bool) -> None:
        # In this order, so that nothing is acknowledged that the log has not seen sent.
        if acknowledged and (batches := [self.committed.popleft() for _ in range(len(self.committed))]):
            self._truth.acknowledged(concatenate(batches))
        if batches := [self.sent.popleft() for _ in range(len(self.sent))]:
            self._truth.sent(batch := concatenate(batches))
            self.events += len(batch)

    def _sample(self) -> tuple[Table, int] | None:
        """Half are of a node that was written to just now, where a stale answer would show."""
        tables = [
            table for table in self._truth.tables if len(self._truth.logs[table.name].acknowledged.values)
        ]
        if not tables:
            return None
        table = tables[self._rng.integers(len(tables))]
        log = self._truth.logs[table.name]
        acknowledged = len(log.acknowledged.values)
        row = acknowledged - 1 if self._rng.random() < 0.5 else self._rng.integers(acknowledged)
        return table, int(log.src.values[row])

    def _check_table(self, table: Table) -> None:
        states, seen = self._expected(table), 0
        page_rows = _EMBEDDED_PAGE_ROWS if self._database.embedded else self._most_rows
        for low, high, page in _pages(states, page_rows):
            rows = self._read(self._page_query(table), {"low": low, "high": high}, _PAGE_TIMEOUT)
            self._compare(table, rows, page, "at the end")
            seen += len(rows)
        if (total := self._count(table)) > seen:
            self._wrong(
                total - seen, f"at the end, {total - seen:,} more {_kind(table)}s were there than were sent"
            )
        self.figures["edges" if table.ends else "nodes"] += total

    def _count(self, table: Table) -> int:
        query = f"{self._match(table)} RETURN count({'r' if table.ends else 'a'})"
        return self._read(query, {}, _PAGE_TIMEOUT)[0][0]

    def _expected(self, table: Table) -> States:
        if self._typed or table.ends:
            return self._truth.states(table)
        required = self._truth.mentioned(table.name)  # an untyped stream has no events for its nodes
        ids = np.union1d(required, np.arange(self.backfilled_nodes))
        never = np.zeros(len(ids), bool)
        return States(ids, ids, np.isin(ids, required), never, never)

    def _compare(self, table: Table, rows: Sequence[Sequence[Any]], states: States, when: str) -> None:
        ids = np.array([row[0] if type(row[0]) is int else -1 for row in rows], np.int64)
        known = np.isin(ids, states.id)
        places = states.id.searchsorted(ids[known])
        found = digests(table, list(zip(*rows, strict=True)))[known] if rows else ids
        distinct, counts = np.unique(ids, return_counts=True)
        faults = {
            "was missing": states.id[states.present & ~np.isin(states.id, ids)],
            "was there more than once": distinct[counts > 1],
            "was still there after its delete": ids[known][states.absent[places]],
            "had other values than were committed": ids[known][
                (states.present & states.settled)[places] & (found != states.digest[places])
            ],
            "was there, but had not been sent": self._unexpected(table, ids[~known]),
        }
        for fault, wrong in faults.items():
            if len(wrong):
                more = f", and so for {len(wrong) - 1:,} more" if len(wrong) > 1 else ""
                self._wrong(len(wrong), f"{when}, the {_kind(table)} {wrong[0]} {fault}{more}")

    def _unexpected(self, table: Table, ids: Longs) -> Longs:
        """A late node is made by its first edge, and may never get an event of its own."""
        return ids if table.ends or not len(ids) else np.setdiff1d(ids, self._truth.mentioned(table.name))

    def _wrong(self, count: int, example: str) -> None:
        self.figures["wrong"] += count
        if len(self.figures["examples"]) < _EXAMPLES and example not in self.figures["examples"]:
            self.figures["examples"].append(example)

    def _read(
        self, text: str, parameters: dict[str, int], timeout: float = _SAMPLE_TIMEOUT
    ) -> list[list[Any]]:
        assert self._connection is not None
        return self._connection.read(text, parameters, timeout)

    def _match(self, table: Table, id: str | None = None) -> str:
        dialect, label = self._database.dialect, table.ends[0] if table.ends else table.name
        start = dialect.node("a", label, id) if id else f"(a:{dialect.quoted(label)})"
        edge = f"-[r:{dialect.quoted(table.name)}]->(b:{dialect.quoted(table.ends[1])})" if table.ends else ""
        return f"MATCH {start}{edge}"

    def _returned(self, table: Table) -> str:
        owner, quoted = "r" if table.ends else "a", self._database.dialect.quoted
        ends = {"src": "a.id", "dst": "b.id"} if table.ends else {}
        return "RETURN " + ", ".join(ends.get(name) or f"{owner}.{quoted(name)}" for name in checked(table))

    def _page_query(self, table: Table) -> str:
        dialect, owner = self._database.dialect, "r" if table.ends else "a"
        within = f"WHERE {owner}.id >= $low AND {owner}.id <= $high"
        if not table.ends or dialect.name != "falkordb":
            return f"{self._match(table)} {within} {self._returned(table)}"
        # With labels in the pattern, its planner would pass over the index of the edges.
        labels = "a:{} AND b:{}".format(*map(dialect.quoted, table.ends))
        edges = f"MATCH (a)-[r:{dialect.quoted(table.name)}]->(b) {within}"
        return f"{edges} WITH a, r, b WHERE {labels} {self._returned(table)}"


def _pages(states: States, rows: int) -> Iterator[tuple[int, int, States]]:
    """Ranges of ids that leave none out, from 0 up."""
    low = 0
    for first in range(0, max(len(states.id), 1), rows):
        last_page = first + rows >= len(states.id)
        high = 2**62 if last_page else int(states.id[first + rows - 1])
        yield low, high, States._make(column[first : first + rows] for column in states)
        low = high + 1


def _kind(table: Table) -> str:
    return f"{table.name} {'edge' if table.ends else 'node'}"
