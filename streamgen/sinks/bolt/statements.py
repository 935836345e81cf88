"""The Cypher that a run sends. Values travel only as parameters, and names only in backticks."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from streamgen.errors import UsageError
from streamgen.events import DELETE, EDGE_FIELDS, EdgeBatch, Field
from streamgen.files import read_text
from streamgen.sinks.bolt.options import BoltOptions, GraphNames

Parameters = dict[str, list[Any]]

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

    def bound(self, batch: EdgeBatch) -> list[tuple[str, Parameters]]:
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


def quoted(name: str) -> str:
    """Neo4j expands \\u0060 to a backtick before it parses, so a backslash needs escaping too."""
    return "`" + name.replace("\\", "\\u005C").replace("`", "``") + "`"


def make_script(options: BoltOptions, fields: Sequence[Field]) -> Script:
    has_deletes = any(field.name == "op" for field in fields)
    constraint = (
        f"CREATE CONSTRAINT IF NOT EXISTS FOR (n:{quoted(options.names.node_label)}) REQUIRE n.id IS UNIQUE"
    )
    index = [Statement(constraint, frozenset())]
    if options.cypher is None:
        return Script(index, _own_statements(options.names, fields, has_deletes), idempotent=True)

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


def _own_statements(names: GraphNames, fields: Sequence[Field], has_deletes: bool) -> list[Statement]:
    label, kind = quoted(names.node_label), quoted(names.relationship_type)
    kept = ["ts", *(field.name for field in fields[len(EDGE_FIELDS) + has_deletes :])]
    values = ", ".join(f"r.{name} = e.{name}" for name in map(quoted, kept))
    # SKIP keeps the planner from finding one end by walking all the edges of the other, which may be a hub.
    ends = f"MATCH (a:{label} {{id: e.src}}), (b:{label} {{id: e.dst}}) WITH e, a, b SKIP 0"
    edge = f"(a)-[r:{kind} {{id: e.id}}]->(b)"
    texts = {
        # SET locks each node, and $nodes is ascending: transactions then queue at a hub and don't deadlock.
        "nodes": f"UNWIND $nodes AS id MERGE (n:{label} {{id: id}}) SET n.id = id",
        # With the id in the pattern, a repeated event changes nothing and a repeated pair is a new edge.
        "adds": f"UNWIND $adds AS e {ends} MERGE {edge} ON CREATE SET {values}",
    }
    if has_deletes:
        texts["deletes"] = f"UNWIND $deletes AS e {ends} MATCH {edge} DELETE r"
    return [Statement(text, frozenset([name])) for name, text in texts.items()]
