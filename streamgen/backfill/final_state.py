"""Which records of a typed backfill are the state at its end, as a bulk loader wants it."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from streamgen.core.events import EdgeBatch, Longs
from streamgen.core.memory import MemoryBudget
from streamgen.core.typed import OP_DELETE, RecordType, TypedBatch

# Above any version, so that no record is an entity's last once it is deleted.
_DELETED = np.iinfo(np.int64).max


class FinalState:
    """Made by one pass over the events. It takes 8 bytes for each id of a type that has updates or deletes."""

    def __init__(
        self, types: Iterable[RecordType], batches: Iterable[EdgeBatch], memory: MemoryBudget
    ) -> None:
        self._versions: dict[str, Longs] = {
            type.name: memory.zeros(1, np.int64) for type in types if type.has_updates or type.has_deletes
        }
        for batch in batches:
            assert isinstance(batch, TypedBatch)
            for index, type in enumerate(batch.types):
                if type.name in self._versions:
                    self._note(type.name, batch.take(batch.extra["type"] == index), memory)

    def living(self, type: RecordType, records: EdgeBatch) -> EdgeBatch:
        """The records that are the last of a node or an edge that is there at the end."""
        kept = self._last_versions(type.name, records.id) == records.extra["version"]
        for name, ids in zip(type.ends or (), (records.src, records.dst), strict=False):
            kept &= self._last_versions(name, ids) != _DELETED
        return records.take(kept)

    def _note(self, name: str, events: EdgeBatch, memory: MemoryBudget) -> None:
        if (needed := int(events.id.max(initial=0)) + 1) > len(self._versions[name]):
            self._versions[name] = memory.grown(self._versions[name], 2 * needed)
        versions = np.where(events.extra["op"] == OP_DELETE, _DELETED, events.extra["version"])
        np.maximum.at(self._versions[name], events.id, versions)

    def _last_versions(self, name: str, ids: Longs) -> NDArray[np.int64]:
        return self._versions[name][ids] if name in self._versions else np.zeros(len(ids), np.int64)
