"""A stream, or one batch of it, as another library's data. The stream must have an end."""

import importlib
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from streamgen.core.errors import UsageError, require
from streamgen.core.events import DELETE, EdgeBatch, Field, null_mask
from streamgen.core.typed import Part, RecordType, TypedBatch

Batches = EdgeBatch | Iterable[EdgeBatch]

_NULLABLE_DTYPES = {"long": "Int64", "timestamp": "Int64", "double": "Float64", "boolean": "boolean"}


def to_arrow(batches: Batches) -> Any:
    """A pyarrow Table, with times in UTC. A typed graph gives a dict of them, by the name of each type."""
    pyarrow = require("pyarrow", "parquet", "to_arrow")
    from streamgen.formats.arrow import record_batch

    return _tables(batches, lambda listed: pyarrow.Table.from_batches(list(map(record_batch, listed))))


def to_pandas(batches: Batches) -> Any:
    """A DataFrame, with times in UTC. A typed graph gives a dict of them, by the name of each type."""
    pandas = _library("pandas")

    def column(listed: list[EdgeBatch], field: Field) -> Any:
        if field.nullable and field.type in _NULLABLE_DTYPES:
            stored = np.concatenate([batch.stored(field.name) for batch in listed])
            values = pandas.array(stored, _NULLABLE_DTYPES[field.type])
            values[np.concatenate([batch.extra[null_mask(field.name)] for batch in listed])] = None
        else:
            values = np.concatenate([batch[field.name] for batch in listed])
        return pandas.to_datetime(values, unit="ms", utc=True) if field.type == "timestamp" else values

    return _tables(
        batches,
        lambda listed: pandas.DataFrame({each.name: column(listed, each) for each in listed[0].fields}),
    )


def to_networkx(batches: Batches, directed: bool = True) -> Any:
    """The multigraph that the events leave behind. An edge's key is its `id`; other fields are attributes.

    In a typed graph, a node and an edge's key are each `(type, id)`, and `type` is an attribute too.
    """
    networkx = _library("networkx")
    graph = networkx.MultiDiGraph() if directed else networkx.MultiGraph()
    deleted_nodes: set[tuple[str, int]] = set()
    for batch in _listed(batches):
        if isinstance(batch, TypedBatch):
            # Types may be folded one after another, since nothing comes back once it is deleted.
            for part in batch.parts():
                _fold_part(graph, part, deleted_nodes)
        else:
            deletes = np.zeros(len(batch), bool) if batch.kind is None else batch.kind & DELETE != 0
            for deleted, (src, dst, key, attributes) in zip(deletes.tolist(), _rows(batch), strict=True):
                _fold_edge(graph, deleted, (src, dst, key), attributes)
    graph.remove_nodes_from(deleted_nodes)  # last, and with them their edges, even those that came late
    return graph


def _fold_part(graph: Any, part: Part, deleted_nodes: set[tuple[str, int]]) -> None:
    name, deletes = part.type.name, part.records["op"] == "delete"
    for deleted, (src, dst, key, attributes) in zip(deletes.tolist(), _rows(part.records), strict=True):
        attributes["type"] = name
        if ends := part.type.ends:
            _fold_edge(graph, deleted, ((ends[0], src), (ends[1], dst), (name, key)), attributes)
        elif deleted:
            deleted_nodes.add((name, key))
        else:
            graph.add_nodes_from([((name, key), attributes)])


def _fold_edge(graph: Any, deleted: bool, edge: tuple[Any, Any, Any], attributes: dict[str, Any]) -> None:
    if not deleted:
        graph.add_edges_from([(*edge, attributes)])
    elif graph.has_edge(*edge):
        graph.remove_edge(*edge)


def _rows(batch: EdgeBatch) -> Iterator[tuple[int, int, int, dict[str, Any]]]:
    """The src, dst, id and attributes of each record."""
    names = [field.name for field in batch.fields if field.name not in ("src", "dst", "id", "op")]
    columns = (batch.src, batch.dst, batch.id, *(batch[name] for name in names))
    for src, dst, key, *values in zip(*(column.tolist() for column in columns), strict=True):
        yield src, dst, key, dict(zip(names, values, strict=True))


def _tables(batches: Batches, table: Callable[[list[EdgeBatch]], Any]) -> Any:
    listed = _listed(batches)
    if not isinstance(first := listed[0], TypedBatch):
        return table(listed)
    split = [batch.by_type() for batch in listed if isinstance(batch, TypedBatch)]
    return {
        type.name: table(
            [each[type.name] for each in split if type.name in each] or [_no_records(first, type)]
        )
        for type in first.types
    }


def _no_records(batch: TypedBatch, type: RecordType) -> EdgeBatch:
    return batch.draw(type, EdgeBatch.take(batch, slice(0)))


def _listed(batches: Batches) -> list[EdgeBatch]:
    listed = [batches] if isinstance(batches, EdgeBatch) else list(batches)
    return listed or [EdgeBatch(*np.empty((4, 0), np.int64))]


def _library(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise UsageError(f"to_{name} needs {name}: pip install {name}") from None
