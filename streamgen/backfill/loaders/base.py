"""What the layouts for bulk loaders have in common."""

import os
import shlex
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from streamgen.core.errors import UsageError
from streamgen.core.events import EDGE_FIELDS, EdgeBatch, Field
from streamgen.core.typed import RecordType
from streamgen.formats.base import Emit, Writer
from streamgen.formats.graph_names import Table
from streamgen.formats.layouts import RecordLayout, csv_cell
from streamgen.formats.options import check_format
from streamgen.formats.text import TextWriter

SHARD_PREFIX = "edges/part-"
NODES_FILE = "nodes.csv"
ID = EDGE_FIELDS[3]
_NODES_AT_A_TIME = 1 << 16


class Loader(ABC):
    """One database's files and load command. They give the graph that streaming to the database would."""

    name: ClassVar[str]
    formats: ClassVar[tuple[str, ...]] = ("csv",)

    def __init__(self, tables: Sequence[Table], format: str | None, codec: str | None, typed: bool) -> None:
        self.format = format or self.formats[0]
        if self.format not in self.formats:
            raise UsageError(f"--format {format}: --layout {self.name} takes {' or '.join(self.formats)}")
        check_format(self.format, codec, ())
        self.tables, self._codec, self._typed = tables, codec, typed
        self._check()

    @abstractmethod
    def rows(self, table: Table) -> RecordLayout:
        """A table as CSV. It starts with `columns(table)`, so that a shard can be read like any other."""

    @abstractmethod
    def command(self) -> str:
        """What loads the files in the current directory."""

    def writer(self, table: Table, emit: Emit, provenance: Mapping[str, Any]) -> Writer:
        return TextWriter(emit, self.rows(table))

    def scripts(self) -> dict[str, Iterable[bytes]]:
        """The files that its command needs beside the data."""
        return {}

    def _check(self) -> None:  # noqa: B027 - a loader may take everything
        """Refuse names that the loader could not take."""

    def _files(self, table: Table, number: str, dot: str = ".") -> str:
        """A pattern for a table's files, given the patterns for a shard's number and for a dot."""
        if self._typed:
            return f"{'edges' if table.ends else 'nodes'}/{table.name}/part-{number}{dot}{self.format}"
        return f"{SHARD_PREFIX}{number}{dot}{self.format}" if table.ends else NODES_FILE


class _Layout:
    def __init__(self, loader: Loader) -> None:
        self._loader, self.format = loader, loader.format

    def extra_files(self, nodes: int) -> dict[str, Iterable[bytes]]:
        """The content of each file that goes beside the shards."""
        return self._loader.scripts()

    def load_command(self, directory: str | os.PathLike[str]) -> str:
        """One line for a POSIX shell."""
        # Loaders read commas, stars and brackets in a path as patterns, so they get only relative paths.
        return f"(cd {shlex.quote(os.path.abspath(directory))} && {self._loader.command()})"


class BulkLayout(_Layout):
    """Shards of edges, and one file of the nodes 0 to `nodes` − 1."""

    def writer(self, emit: Emit, provenance: Mapping[str, Any]) -> Writer:
        """The writer of one shard."""
        return self._loader.writer(self._loader.tables[1], emit, provenance)

    def extra_files(self, nodes: int) -> dict[str, Iterable[bytes]]:
        rows = _node_rows(self._loader.rows(self._loader.tables[0]), nodes)
        return {NODES_FILE: rows, **super().extra_files(nodes)}


class TypedLayout(_Layout):
    """A typed graph's living records, in nodes/TYPE/part-N.EXT and edges/TYPE/part-N.EXT."""

    def writer(self, type: RecordType, emit: Emit, provenance: Mapping[str, Any]) -> Writer:
        """The writer of one file, which takes that type's records."""
        [table] = [each for each in self._loader.tables if each.name == type.name]
        return self._loader.writer(table, emit, provenance)


def columns(table: Table) -> tuple[Field, ...]:
    return (EDGE_FIELDS[:2] if table.ends else ()) + table.properties


def may_have_line_breaks(table: Table) -> bool:
    """Loaders must be told, and are slower then. Text that is computed for each record could hold anything."""
    texts = [table.name, *(label for field in table.properties for label in field.labels)]
    return any(field.width for field in table.properties) or any(
        "\n" in text or "\r" in text for text in texts
    )


def labelled_csv(
    header: Sequence[str], fields: Sequence[Field], label: str, before: Mapping[int, str] | None = None
) -> RecordLayout:
    """Rows of these fields, and then of a column that always holds `label`. `before` opens some columns' cells."""
    prefixes = [(b"," if at else b"") + (before or {}).get(at, "").encode() for at in range(len(fields))]
    suffix = b"," + csv_cell(label) + b"\n"
    return RecordLayout(fields, prefixes, suffix, csv_cell, header=",".join(header).encode() + b"\n")


def _node_rows(layout: RecordLayout, nodes: int) -> Iterator[bytes]:
    from streamgen.formats.encoder import Encoder

    encoder = Encoder(layout)
    yield layout.header
    for first in range(0, nodes, _NODES_AT_A_TIME):
        ids = np.arange(first, min(first + _NODES_AT_A_TIME, nodes))
        yield encoder.encode(EdgeBatch(ids, ids, ids, ids)).data.tobytes()
