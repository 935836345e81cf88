"""What a run has done: counted as it goes, and summed up at its end."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from streamgen.core.events import DELETE, LATE, REPEAT, EdgeBatch
from streamgen.core.typed import OP_ADD, OP_DELETE, OP_UPDATE, OPS, RecordType


class Tally:
    def __init__(self, types: Sequence[RecordType] = ()) -> None:
        self.events = self.edges = self.late = self.duplicates = self.deletes = 0
        # Of a typed graph: the adds of nodes, and for each type the events of each op.
        self.nodes = 0
        self._types, self._by_type = types, np.zeros((len(types), len(OPS)), np.int64)
        self.highest_node = -1
        self.first_ts: int | None = None
        self.last_ts: int | None = None
        self.last_due = 0

    @property
    def rated(self) -> int:
        """The events that --rate counts."""
        return self.events - self.duplicates if self._types else self.edges

    def count(self, batch: EdgeBatch) -> None:
        assert batch.due is not None
        earliest, latest = int(batch.ts[0]), int(batch.ts[-1])
        if batch.kind is not None:
            earliest, latest = int(batch.ts.min()), int(batch.ts.max())
            self.duplicates += int(np.count_nonzero(batch.kind & REPEAT))
            self.late += int(np.count_nonzero(batch.kind & (LATE | REPEAT) == LATE))
            self.deletes += int(np.count_nonzero(batch.kind & (DELETE | REPEAT) == DELETE))
        self.events += len(batch)
        if self._types:
            self._count_types(batch)
        else:
            self.edges = self.events - self.duplicates - self.deletes
            self.highest_node = max(self.highest_node, int(batch.src.max()), int(batch.dst.max()))
        self.first_ts = earliest if self.first_ts is None else min(self.first_ts, earliest)
        self.last_ts = latest if self.last_ts is None else max(self.last_ts, latest)
        self.last_due = int(batch.due[-1])

    def counts(self) -> dict[str, Any]:
        """Its part of a Summary."""
        names = ("events", "edges", "late", "duplicates", "deletes", "first_ts", "last_ts")
        types = {
            type.name: {"adds": row[OP_ADD], "updates": row[OP_UPDATE], "deletes": row[OP_DELETE]}
            for type, row in zip(self._types, self._by_type.tolist(), strict=True)
        }
        updates = int(self._by_type[:, OP_UPDATE].sum())
        return {name: getattr(self, name) for name in names} | {"updates": updates, "types": types}

    def _count_types(self, batch: EdgeBatch) -> None:
        assert batch.kind is not None
        cells = batch.extra["type"] * len(OPS) + batch.extra["op"]
        cells = cells[batch.kind & REPEAT == 0] if self.duplicates else cells
        self._by_type += np.bincount(cells, minlength=self._by_type.size).reshape(self._by_type.shape)
        adds = self._by_type[:, OP_ADD].tolist()
        self.nodes = sum(count for type, count in zip(self._types, adds, strict=True) if type.is_node)
        self.edges = sum(adds) - self.nodes


@dataclass(frozen=True)
class Summary:
    """Counts are of this run alone. `events` is `edges` + `deletes` + `duplicates`.

    In a typed graph it also counts `updates` and the adds of nodes, and `types` has the counts of each type.
    """

    # running, finished, interrupted, reader closed or failed
    outcome: str
    model: dict[str, Any]
    seed: int | None
    edges: int
    nodes: int
    events: int
    late: int
    duplicates: int
    deletes: int
    seconds: float
    rate: float  # edges a second, or the events of a typed graph
    lag_seconds: float
    max_lag_seconds: float
    first_ts: int | None
    last_ts: int | None
    resumed_at: int = 0  # events that earlier runs delivered
    error: str | None = None
    sink: dict[str, Any] = field(default_factory=dict)
    updates: int = 0
    types: dict[str, dict[str, int]] = field(default_factory=dict)

    @classmethod
    def unstarted(cls, model: str) -> "Summary":
        """Of a run that was interrupted while its options were still being read."""
        times: dict[str, Any] = dict.fromkeys(("seconds", "rate", "lag_seconds", "max_lag_seconds"), 0.0)
        return cls("interrupted", {"name": model}, None, nodes=0, **times, **Tally().counts())

    def to_text(self) -> str:
        return json.dumps(asdict(self), indent=2) + "\n"
