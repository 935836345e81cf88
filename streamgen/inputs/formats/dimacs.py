"""DIMACS: a line `p KIND NODES EDGES`, and then `a U V WEIGHT` for each arc or `e U V` for each edge."""

import re
from collections.abc import Iterator
from dataclasses import replace

from streamgen.inputs.options import ReadOptions
from streamgen.inputs.rows import BadInput, Notes, Rows
from streamgen.inputs.text.delimited import read_delimited
from streamgen.inputs.text.lines import Lines

_PROBLEM = re.compile(rb"(?:c(?:[ \t][^\n]*)?\n|\n)*+p[ \t]+([a-z]+)[ \t]+\d+[ \t]+(\d{1,18})\s")
# Comments, the problem and the lines about nodes. They are emptied, so that lines keep their numbers.
_NO_EDGE = re.compile(rb"\n[cpnvdx](?![^ \t\n])[^\n]*")


def is_dimacs(head: Lines) -> bool:
    return bool(_PROBLEM.match(head.data))


def read_dimacs(blocks: Iterator[Lines], options: ReadOptions, notes: Notes) -> Iterator[Rows]:
    declared = found = 0

    def as_edge_list() -> Iterator[Lines]:
        nonlocal declared
        for lines in blocks:
            first, data = lines.first, lines.data
            if first == 1 and (problem := _PROBLEM.match(data)):
                if problem[1].endswith(b"cnf"):
                    raise BadInput("this is a DIMACS formula, not a graph; expected an edge list")
                declared = int(problem[2])
            yield Lines(first, re.sub(rb"\n[ae][ \t]", b"\n", _NO_EDGE.sub(b"\n", b"\n" + data))[1:])

    notes.assumed("this is a DIMACS graph")
    as_columns = replace(options, columns=options.columns or "src,dst", separator="space")
    for rows in read_delimited(as_edge_list(), as_columns, notes):
        found += len(rows.numbers)
        yield rows
    if declared not in (found, 2 * found):  # some files count each undirected edge twice
        notes.miscounted(declared, found)
