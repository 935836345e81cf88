"""What the layouts for bulk loaders have in common."""

import os
import shlex
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from streamgen.core.errors import UsageError
from streamgen.core.events import EDGE_FIELDS, EdgeBatch, Field
from streamgen.formats.base import Emit, Writer
from streamgen.formats.graph_names import GraphNames
from streamgen.formats.layouts import RecordLayout, csv_cell
from streamgen.formats.options import check_format

SHARD_PREFIX = "edges/part-"
NODES_FILE = "nodes.csv"
ID = EDGE_FIELDS[3]
_NODES_AT_A_TIME = 1 << 16


class BulkLayout(ABC):
    """A shard's columns start with the record's fields in their order, so it can be read like any other.

    Nodes get the property `id` and edges every field but their ends, as they do over Bolt.
    """

    name: ClassVar[str]
    formats: ClassVar[tuple[str, ...]] = ("csv",)

    def __init__(
        self, fields: Sequence[Field], names: GraphNames, format: str | None, codec: str | None
    ) -> None:
        self.format = format or self.formats[0]
        if self.format not in self.formats:
            raise UsageError(f"--format {format}: --layout {self.name} takes {' or '.join(self.formats)}")
        check_format(self.format, codec, ())
        self._fields, self._names, self._codec = tuple(fields), names, codec
        self._properties = self._fields[2:]
        self._check()

    @abstractmethod
    def writer(self, emit: Emit, provenance: Mapping[str, Any]) -> Writer:
        """The writer of one shard."""

    def extra_files(self, nodes: int) -> dict[str, Iterable[bytes]]:
        """The content of each file that goes beside the shards, for the nodes 0 to `nodes` − 1."""
        return {NODES_FILE: _node_rows(self._node_layout(), nodes)}

    def load_command(self, directory: str | os.PathLike[str]) -> str:
        """One line for a POSIX shell."""
        # Loaders read commas, stars and brackets in a path as patterns, so they get only relative paths.
        return f"(cd {shlex.quote(os.path.abspath(directory))} && {self._command()})"

    def _check(self) -> None:  # noqa: B027 - a loader may take everything
        """Refuse names that the loader could not take."""

    @abstractmethod
    def _node_layout(self) -> RecordLayout: ...

    @abstractmethod
    def _command(self) -> str:
        """What loads the files in the current directory."""

    @property
    def _has_line_breaks(self) -> bool:
        """Loaders must be told, and are slower then."""
        texts = [self._names.node_label, self._names.relationship_type]
        texts += [label for field in self._fields for label in field.labels]
        return any("\n" in text or "\r" in text for text in texts)


def labelled_csv(header: Sequence[str], fields: Sequence[Field], label: str) -> RecordLayout:
    """Rows of these fields, and then of a column that always holds `label`."""
    prefixes = [b""] + [b","] * (len(fields) - 1)
    suffix = b"," + csv_cell(label) + b"\n"
    return RecordLayout(fields, prefixes, suffix, csv_cell, header=",".join(header).encode() + b"\n")


def _node_rows(layout: RecordLayout, nodes: int) -> Iterator[bytes]:
    from streamgen.formats.encoder import Encoder

    encoder = Encoder(layout)
    yield layout.header
    for first in range(0, nodes, _NODES_AT_A_TIME):
        ids = np.arange(first, min(first + _NODES_AT_A_TIME, nodes))
        yield encoder.encode(EdgeBatch(ids, ids, ids, ids)).data.tobytes()
