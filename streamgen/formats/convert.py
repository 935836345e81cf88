"""A stream, or one batch of it, as another library's data. The stream must have an end."""

import importlib
from collections.abc import Iterable
from typing import Any

import numpy as np

from streamgen.core.errors import UsageError, require
from streamgen.core.events import DELETE, EdgeBatch

Batches = EdgeBatch | Iterable[EdgeBatch]


def to_arrow(batches: Batches) -> Any:
    """A pyarrow Table, with `ts` as a timestamp in UTC."""
    pyarrow = require("pyarrow", "parquet", "to_arrow")
    from streamgen.formats.arrow import record_batch

    return pyarrow.Table.from_batches([record_batch(batch) for batch in _listed(batches)])


def to_pandas(batches: Batches) -> Any:
    """A DataFrame, with `ts` as a datetime in UTC."""
    pandas, listed = _library("pandas"), _listed(batches)
    names = [field.name for field in listed[0].fields]
    frame = pandas.DataFrame({name: np.concatenate([batch[name] for batch in listed]) for name in names})
    frame["ts"] = pandas.to_datetime(frame["ts"], unit="ms", utc=True)
    return frame


def to_networkx(batches: Batches, directed: bool = True) -> Any:
    """The multigraph that the events leave behind. An edge's key is its `id`; other fields are attributes."""
    networkx = _library("networkx")
    graph = networkx.MultiDiGraph() if directed else networkx.MultiGraph()
    for batch in _listed(batches):
        names = [field.name for field in batch.fields if field.name not in ("src", "dst", "id", "op")]
        deletes = np.zeros(len(batch)) if batch.kind is None else batch.kind & DELETE
        columns = (deletes, batch.src, batch.dst, batch.id, *(batch[name] for name in names))
        for deleted, src, dst, key, *values in zip(*(column.tolist() for column in columns), strict=True):
            if not deleted:
                graph.add_edges_from([(src, dst, key, dict(zip(names, values, strict=True)))])
            elif graph.has_edge(src, dst, key):
                graph.remove_edge(src, dst, key)
    return graph


def _listed(batches: Batches) -> list[EdgeBatch]:
    listed = [batches] if isinstance(batches, EdgeBatch) else list(batches)
    return listed or [EdgeBatch(*np.empty((4, 0), np.int64))]


def _library(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise UsageError(f"to_{name} needs {name}: pip install {name}") from None
