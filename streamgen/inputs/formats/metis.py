"""METIS: a line `NODES EDGES [FORMAT [WEIGHTS]]`, and then a line for each node with its neighbours, from 1."""

import itertools
import re
from array import array
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import pyarrow as pa

from streamgen.inputs.columns.roles import FIRST_ROWS, find_roles
from streamgen.inputs.options import ReadOptions
from streamgen.inputs.rows import BadInput, Notes, Roles, Rows, quoted
from streamgen.inputs.text.lines import Lines

_SIZE = re.compile(
    rb"(?:%[^\n]*\n)*+[ \t]*(\d{1,18})[ \t]+(\d{1,18})(?:[ \t]+([01]{1,3})(?:[ \t]+(\d{1,3}))?)?[ \t]*\n"
)
_NUMBERS = re.compile(rb"(?:\s*+\d{1,18}(?!\d))*+\s*")


class _Header(NamedTuple):
    nodes: int
    edges: int
    leading: int  # numbers about the node itself, at the start of its line
    weighted: bool  # whether a weight follows each neighbour
    end: int  # of the header's bytes

    def neighbours(self, line: bytes) -> list[tuple[int, int]] | None:
        """Each with its weight. None if this is no node's line."""
        if not _NUMBERS.fullmatch(line):
            return None
        numbers = list(map(int, line.split()[self.leading :]))
        nodes, weights = (numbers[::2], numbers[1::2]) if self.weighted else (numbers, [1] * len(numbers))
        if len(nodes) != len(weights) or (nodes and not 1 <= min(nodes) <= max(nodes) <= self.nodes):
            return None
        return list(zip(nodes, weights, strict=True))


def _header(head: Lines) -> _Header | None:
    if not (size := _SIZE.match(head.data)):
        return None
    has_size, has_weights, weighted = (digit == ord("1") for digit in (size[3] or b"").rjust(3, b"0"))
    leading = has_size + has_weights * int(size[4] or 1)
    return _Header(int(size[1]), int(size[2]), leading, weighted, size.end())


def is_metis(head: Lines) -> bool:
    """It looks like an edge list, but every edge is in the lines of both its nodes."""
    if (header := _header(head)) is None:
        return False
    lines = [line for line in head.data[header.end :].split(b"\n", FIRST_ROWS)[:-1] if line[:1] != b"%"]
    edges = set()
    for node, line in enumerate(lines, 1):
        if (neighbours := header.neighbours(line)) is None or (neighbours and node > header.nodes):
            return False
        edges |= {(node, other) for other, _ in neighbours}
    within = {edge for edge in edges if edge[1] <= len(lines)}
    if any(node == other or (other, node) not in within for node, other in within):
        return False
    if len(lines) < FIRST_ROWS / 2 or len(lines) >= header.nodes:
        return len(edges) == 2 * header.edges > 0
    return bool(within) or len({len(line.split()) for line in lines}) > 2


def read_metis(blocks: Iterator[Lines], options: ReadOptions, notes: Notes) -> Iterator[Rows]:
    """Each edge once, from its lower node."""
    head = next(blocks)
    header = _header(head)
    assert header is not None
    notes.assumed("this is a METIS graph, so each edge is read once, from its lower node")
    first = Lines(head.first + head.data.count(b"\n", 0, header.end), head.data[header.end :])
    node = found = 0
    for lines in itertools.chain([first], blocks):
        src, dst, weights, numbers = (array("q") for _ in range(4))
        for number, line in _node_lines(lines):
            node += 1
            if (neighbours := header.neighbours(line)) is None or (neighbours and node > header.nodes):
                raise BadInput(f"line {number}: {quoted(line.decode())} is no list of neighbours; correct it")
            for other, weight in neighbours:
                if other > node:
                    for column, value in ((src, node), (dst, other), (weights, weight), (numbers, number)):
                        column.append(value)
        found += len(src)
        roles, columns = _roles(header, options, notes), (src, dst, weights)
        yield Rows(
            roles, {role: pa.array(columns[n], pa.int64()) for role, n in roles.columns.items()}, numbers
        )
    if found != header.edges:
        notes.miscounted(header.edges, found)


def _node_lines(lines: Lines) -> Iterable[tuple[int, bytes]]:
    """An empty line is a node with no neighbours."""
    return (each for each in enumerate(lines.data.split(b"\n")[:-1], lines.first) if each[1][:1] != b"%")


def _roles(header: _Header, options: ReadOptions, notes: Notes) -> Roles:
    names = ["src", "dst", "weight"][: 2 + header.weighted]
    return find_roles(names, [["1", "2", "1"][: len(names)]], options, notes)
