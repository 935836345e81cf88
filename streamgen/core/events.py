"""The column batch that every stage passes on, and the fields of its record."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib import resources
from operator import itemgetter, methodcaller
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Longs = NDArray[np.int64]
Doubles = NDArray[np.float64]

# Bits of EdgeBatch.kind. An event with none is an add, sent on time and for the first time.
DELETE = 1
LATE = 2
REPEAT = 4
UPDATE = 8  # only in a typed graph

# Kernels move whole words, so text in place is followed by at least this many zero bytes.
TEXT_PADDING = 8


@dataclass(frozen=True)
class Field:
    """A field of the record. Text is stored as an index into `labels`, or else in place, `width` bytes wide."""

    name: str
    type: Literal["long", "timestamp", "double", "string", "boolean"]
    labels: tuple[str, ...] = field(default=(), repr=False, hash=False)
    # A double is rounded to this many decimals, so that its text is exact and quick to write.
    # With 0 it may be any double, and its text is the shortest that reads back as the same number.
    decimals: int = 0
    doc: str = ""
    # Its batches have the column `null_mask(name)`. Under a null, the stored value is valid but means nothing.
    nullable: bool = False
    # Text in place is a NumPy bytes column of this width: UTF-8, and then zero bytes.
    width: int = 0
    # How every value of text in place begins.
    opening: str = ""

    @cached_property
    def label_array(self) -> NDArray[np.object_]:
        return np.array(self.labels, dtype=object)

    @cached_property
    def size(self) -> int:
        """About how many bytes its longest value takes."""
        return max(8, self.width, max(map(len, self.labels), default=0))


def null_mask(name: str) -> str:
    """The key in `EdgeBatch.extra` of a nullable field's booleans, which are true where it is null."""
    return f"{name} is null"


def edge_schema() -> dict[str, Any]:
    return json.loads(resources.files("streamgen.schemas").joinpath("edge.avsc").read_text())


EDGE_FIELDS = tuple(
    Field(each["name"], "long" if each["type"] == "long" else "timestamp", doc=each["doc"])
    for each in edge_schema()["fields"]
)


def rows_within(size: int, fields: Sequence[Field]) -> int:
    """How many records fit in about this many bytes; at least one."""
    return max(size // sum(each.size for each in fields), 1)


@dataclass(frozen=True, eq=False)
class EdgeBatch:
    """Consecutive events as NumPy arrays, which the caller may keep.

    `batch["name"]` is any field of the record, `batch[a:b]` a run of its events. Text, and a field that may
    be null, come as arrays of Python objects, with None for null.
    """

    src: Longs
    dst: Longs
    ts: Longs
    id: Longs
    # When each event is to be sent: microseconds of event time since the start. Ascending.
    due: Longs | None = None
    kind: NDArray[np.uint8] | None = None
    fields: tuple[Field, ...] = EDGE_FIELDS
    extra: Mapping[str, NDArray[Any]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.src)

    def __getitem__(self, key: str | slice) -> Any:
        if isinstance(key, slice):
            return self.take(key)
        wanted, values = {each.name: each for each in self.fields}[key], self.stored(key)
        if wanted.labels:
            values = wanted.label_array[values]
        elif wanted.width:
            values = np.array([text.decode() for text in values.tolist()], dtype=object)
        if wanted.nullable:
            values = values.astype(object)
            values[self.extra[null_mask(key)]] = None
        return values

    def stored(self, name: str) -> NDArray[Any]:
        """A column as it is held: label indices or bytes for text, and no nulls."""
        return self.extra[name] if name in self.extra else getattr(self, name)

    def take(self, rows: slice | NDArray[Any]) -> "EdgeBatch":
        # For row numbers, NumPy's `take` is about twice as fast as indexing.
        by_number = isinstance(rows, np.ndarray) and rows.dtype.kind == "i"
        pick: Callable[[Any], Any] = methodcaller("take", rows) if by_number else itemgetter(rows)
        return EdgeBatch(
            pick(self.src),
            pick(self.dst),
            pick(self.ts),
            pick(self.id),
            None if self.due is None else pick(self.due),
            None if self.kind is None else pick(self.kind),
            self.fields,
            {name: pick(column) for name, column in self.extra.items()},
        )


def concatenate(batches: Sequence[EdgeBatch]) -> EdgeBatch:
    """Batches of one stream, as one."""
    first = batches[0]
    if len(batches) == 1:
        return first
    names = [name for name in ("src", "dst", "ts", "id", "due", "kind") if getattr(first, name) is not None]
    columns: dict[str, Any] = {
        name: np.concatenate([getattr(each, name) for each in batches]) for name in names
    }
    extra = {name: np.concatenate([each.extra[name] for each in batches]) for name in first.extra}
    return replace(first, **columns, extra=extra)
