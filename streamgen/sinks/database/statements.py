"""The Cypher that a run sends. Values travel only as parameters, and names only in backticks."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from streamgen.core.errors import UsageError
from streamgen.core.events import DELETE, EDGE_FIELDS, EdgeBatch, Field
from streamgen.core.files import read_text
from streamgen.formats.graph_names import GraphNames
from streamgen.sinks.database.dialect import Dialect
from streamgen.sinks.database.options import DatabaseOptions

# A statement's text, and the values of its parameters.
BoundStatement = tuple[str, dict[str, Any]]

# Text, names and comments are matched whole, so that a ; or a $ inside them counts for nothing.
_TOKEN = re.compile(
    r"""(?P<comment>//[^\n]*|/\*.*?(?:\*/|\Z))|'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+"|`[^`]*`"""
    r"|\$`?(?P<parameter>\w+)`?|\S",
    re.DOTALL,
)


def _rows(batch: EdgeBatch) -> list[dict[str, Any]]:
    names = [field.name for field in batch.fields]
    columns = [
        [field.labels[index] for index in stored] if field.labels else stored
        for field in batch.fields
        for stored in [batch.stored(field.name).tolist()]
    ]
    return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]


def _only(batch: EdgeBatch, kind: int) -> EdgeBatch:
    kinds = np.zeros(len(batch), np.uint8) if batch.kind is None else batch.kind
    return batch.take(kinds & DELETE == kind)


_LISTS: dict[str, Callable[[EdgeBatch], list[Any]]] = {
    "events": _rows,
    "adds": lambda batch: _rows(_only(batch, 0)),
    "deletes": lambda batch: _rows(_only(batch, DELETE)),
    "nodes": lambda batch: np.union1d(batch.src, batch.dst).tolist(),
}


@dataclass(frozen=True)
class Statement:
    text: str
    uses: frozenset[str]  # the names of its parameters


@dataclass(frozen=True)
class Script:
    setup: Sequence[Statement]  # run once, before the first event
    each_batch: Sequence[Statement]  # run in order, in one transaction
    # Whether a transaction that may have been committed can safely be sent again.
    idempotent: bool

    def bound(self, batch: EdgeBatch) -> list[BoundStatement]:
        """Each statement that has something to do for this batch, with its parameters."""
        lists = {name: _LISTS[name](batch) for name in self.uses}
        return [
            (statement.text, {name: lists[name] for name in statement.uses})
            for statement in self.each_batch
            if any(lists[name] for name in statement.uses)
        ]

    @property
    def uses(self) -> set[str]:
        return {name for statement in self.each_batch for name in statement.uses}


def make_script(options: DatabaseOptions, fields: Sequence[Field], dialect: Dialect) -> Script:
    has_deletes = any(field.name == "op" for field in fields)
    index = [Statement(text, frozenset()) for text in dialect.create_indexes(options.names)]
    if options.cypher is None:
        return Script(index, _own_statements(dialect, options.names, fields, has_deletes), idempotent=True)

    where = f"--cypher {options.cypher}"
    statements = split_statements(read_text(options.cypher, "--cypher"))
    setup = [statement for statement in statements if not statement.uses]
    script = Script(setup or index, [each for each in statements if each.uses], idempotent=False)
    if unknown := sorted(script.uses - _LISTS.keys()):
        raise UsageError(f"{where}: there is no ${unknown[0]}; use $events, $adds, $deletes or $nodes")
    if not script.uses & {"events", "adds"}:
        raise UsageError(f"{where}: no statement takes the events; start one with UNWIND $events AS e")
    if has_deletes and not script.uses & {"events", "deletes"}:
        raise UsageError(f"{where}: no statement takes the deletes of --ttl; add one that uses $deletes")
    if setup and options.names.changed():
        raise UsageError(f"--node-label has no effect, since {where} has set-up statements of its own")
    return script


def split_statements(text: str) -> list[Statement]:
    statements: list[Statement] = []
    tokens: list[re.Match[str]] = []
    for token in [*_TOKEN.finditer(text), None]:
        if token is None or token[0] == ";":
            if tokens:
                uses = frozenset(each["parameter"] for each in tokens if each["parameter"])
                statements.append(Statement(text[tokens[0].start() : tokens[-1].end()], uses))
            tokens = []
        elif not token["comment"]:
            tokens.append(token)
    return statements


def _own_statements(
    dialect: Dialect, names: GraphNames, fields: Sequence[Field], has_deletes: bool
) -> list[Statement]:
    kept = ["ts", *(field.name for field in fields[len(EDGE_FIELDS) + has_deletes :])]
    texts = {"nodes": dialect.merge_nodes(names), "adds": dialect.add_edges(names, kept)}
    if has_deletes:
        texts["deletes"] = dialect.delete_edges(names)
    return [Statement(text, frozenset([name])) for name, text in texts.items()]
