"""The events of a typed graph: one ordered envelope, from which each type's records are made last."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamgen.core.events import DELETE, EDGE_FIELDS, REPEAT, UPDATE, EdgeBatch, Field, Longs

MAX_NAME = 64
TYPE_NAME = re.compile(rf"[A-Za-z][A-Za-z0-9_]{{0,{MAX_NAME - 1}}}")
# The stored values of `op`. The first two are those of an untyped stream.
OPS = ("add", "delete", "update")
OP_ADD, OP_DELETE, OP_UPDATE = range(3)
_KIND_OF_OP = np.array([0, DELETE, UPDATE], np.uint8)
TYPED_OP_FIELD = Field("op", "string", OPS, doc="add, update or delete.")


@dataclass(frozen=True)
class RecordType:
    """A type of node or of edge."""

    name: str
    # A node's are id, ts, op and its properties. An edge's are src, dst, ts, id, op and its properties.
    fields: tuple[Field, ...]
    # For an edge, the types of its source and of its target.
    ends: tuple[str, str] | None = None
    # Each property as NAME=DIST, and the names of those that an update draws afresh.
    properties: tuple[str, ...] = ()
    changing: tuple[str, ...] = ()
    has_updates: bool = False
    has_deletes: bool = False

    @property
    def is_node(self) -> bool:
        return self.ends is None

    @property
    def property_fields(self) -> tuple[Field, ...]:
        return self.fields[len(self.fields) - len(self.properties) :]


class Part(NamedTuple):
    """The events of one type in a batch."""

    type: RecordType
    rows: Longs  # their places in the batch, ascending
    records: EdgeBatch  # with the type's fields


@dataclass(frozen=True, eq=False, kw_only=True)
class TypedBatch(EdgeBatch):
    """Events of several types, in the stream's order. `by_type()` gives their whole records.

    `batch["type"]` and `batch["op"]` say what each event is. For a node's event, `src` and `dst` are its `id`.
    """

    types: tuple[RecordType, ...]
    # Adds a type's properties, which follow from each event's id and stored "version": its updates so far.
    draw: Callable[[RecordType, EdgeBatch], EdgeBatch]

    def by_type(self) -> dict[str, EdgeBatch]:
        """The records of each type that has events in this batch, by the type's name."""
        return {part.type.name: part.records for part in self.parts()}

    def parts(self) -> Iterator[Part]:
        indices = self.extra["type"]
        kept = {name: column for name, column in self.extra.items() if name not in ("type", "number")}
        events = EdgeBatch(self.src, self.dst, self.ts, self.id, self.due, self.kind, extra=kept)
        for index in np.flatnonzero(np.bincount(indices)).tolist():
            rows, type = np.flatnonzero(indices == index), self.types[index]
            bare = events.take(rows)
            shared = type.fields[: len(type.fields) - len(type.properties)]
            yield Part(type, rows, self.draw(type, replace(bare, fields=shared)))

    def before(self, part: Part) -> EdgeBatch:
        """A part's records as they were before each event. Only those of updates differ."""
        records, type = part.records, part.type
        version = records.extra["version"] - (records.extra["op"] == OP_UPDATE)
        shared = type.fields[: len(type.fields) - len(type.properties)]
        return self.draw(type, replace(records, fields=shared, extra={**records.extra, "version": version}))

    def take(self, rows: slice | NDArray[Any]) -> "TypedBatch":
        return TypedBatch(**vars(EdgeBatch.take(self, rows)), types=self.types, draw=self.draw)


def envelope_fields(types: Sequence[RecordType]) -> tuple[Field, ...]:
    return (Field("type", "string", tuple(each.name for each in types)), *EDGE_FIELDS, TYPED_OP_FIELD)


def typed_batch(
    envelope: EdgeBatch, types: tuple[RecordType, ...], draw: Callable[[RecordType, EdgeBatch], EdgeBatch]
) -> TypedBatch:
    """From events whose `extra` has type, op and version."""
    kind = _KIND_OF_OP[envelope.extra["op"]] | (0 if envelope.kind is None else envelope.kind)
    stamped = replace(envelope, kind=kind, fields=envelope_fields(types))
    return TypedBatch(**vars(stamped), types=types, draw=draw)


def node_adds(batch: TypedBatch) -> int:
    """How many nodes the batch adds. A duplicate adds none."""
    assert batch.kind is not None
    is_node = batch.extra["type"] < sum(type.is_node for type in batch.types)
    return int(np.count_nonzero(is_node & (batch.kind & (DELETE | UPDATE | REPEAT) == 0)))
