"""What a run has done: counted as it goes, and summed up at its end."""

import json
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from streamgen.core.events import DELETE, LATE, REPEAT, EdgeBatch


class Tally:
    def __init__(self) -> None:
        self.events = self.edges = self.late = self.duplicates = self.deletes = 0
        self.highest_node = -1
        self.first_ts: int | None = None
        self.last_ts: int | None = None
        self.last_due = 0

    def count(self, batch: EdgeBatch) -> None:
        assert batch.due is not None
        earliest, latest = int(batch.ts[0]), int(batch.ts[-1])
        if batch.kind is not None:
            earliest, latest = int(batch.ts.min()), int(batch.ts.max())
            self.duplicates += int(np.count_nonzero(batch.kind & REPEAT))
            self.late += int(np.count_nonzero(batch.kind & (LATE | REPEAT) == LATE))
            self.deletes += int(np.count_nonzero(batch.kind & (DELETE | REPEAT) == DELETE))
        self.events += len(batch)
        self.edges = self.events - self.duplicates - self.deletes
        self.highest_node = max(self.highest_node, int(batch.src.max()), int(batch.dst.max()))
        self.first_ts = earliest if self.first_ts is None else min(self.first_ts, earliest)
        self.last_ts = latest if self.last_ts is None else max(self.last_ts, latest)
        self.last_due = int(batch.due[-1])


@dataclass(frozen=True)
class Summary:
    """Counts are of this run alone. `events` is `edges` + `deletes` + `duplicates`."""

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
    rate: float  # edges a second
    lag_seconds: float
    max_lag_seconds: float
    first_ts: int | None
    last_ts: int | None
    resumed_at: int = 0  # events that earlier runs delivered
    error: str | None = None
    sink: dict[str, Any] = field(default_factory=dict)

    def to_text(self) -> str:
        return json.dumps(asdict(self), indent=2) + "\n"
