"""The events of a typed stream, by type."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamgen.core.events import EdgeBatch, Longs
from streamgen.core.memory import MemoryBudget
from streamgen.core.typed import TypedBatch

NODE_COLUMNS, EDGE_COLUMNS = ("id", "ts", "op"), ("src", "dst", "ts", "id", "op")

# For each edge type, the types of its source and of its target.
Ends = Mapping[str, tuple[str, str]]


class Events(NamedTuple):
    """Some events of one type, as they came."""

    id: Longs
    ts: Longs
    op: NDArray[Any]  # indices into OPS
    src: Longs | None = None  # only for an edge type
    dst: Longs | None = None
    arrival: Longs | None = None  # each event's place among those of all types, where one input has them all
    partition: NDArray[np.int32] | None = None


class Block(NamedTuple):
    type: str
    events: Events
    ends: Ends  # as far as the input says


@dataclass
class TypedEvents:
    types: dict[str, Events]
    ends: dict[str, tuple[str, str]] = field(default_factory=dict)


def gather(blocks: Iterable[Block], memory: MemoryBudget) -> TypedEvents:
    parts: dict[str, list[Events]] = defaultdict(list)
    gathered = TypedEvents({})
    for type, events, ends in blocks:
        memory.claim(2 * sum(column.nbytes for column in events if column is not None))
        parts[type].append(events)
        gathered.ends.update(ends)
    for type in sorted(parts):
        columns: list[Any] = [
            None if any(part is None for part in column) else np.concatenate(column)
            for column in zip(*parts.pop(type), strict=True)
        ]
        gathered.types[type] = Events(*columns)
    return gathered


def blocks_of(batches: Iterable[EdgeBatch]) -> Iterable[Block]:
    done = 0
    for batch in batches:
        assert isinstance(batch, TypedBatch)
        for index, type in enumerate(batch.types):
            if len(rows := np.flatnonzero(batch.extra["type"] == index)):
                src, dst = (batch.src[rows], batch.dst[rows]) if type.ends else (None, None)
                events = Events(
                    batch.id[rows], batch.ts[rows], batch.extra["op"][rows], src, dst, done + rows
                )
                yield Block(type.name, events, {type.name: type.ends} if type.ends else {})
        done += len(batch)
