"""--cypher: the user's own statements, and the lists that they take."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from streamgen.core.errors import UsageError, suggestion
from streamgen.core.events import EdgeBatch, Field
from streamgen.core.files import read_text
from streamgen.core.typed import OP_ADD, OP_DELETE, OP_UPDATE, RecordType, TypedBatch
from streamgen.formats.graph_names import graph_tables
from streamgen.sinks.database.dialect import BoundStatement
from streamgen.sinks.database.options import DatabaseOptions
from streamgen.sinks.database.statements import Script, ops, rows

# Text, names and comments are matched whole, so that a ; or a $ inside them counts for nothing.
_TOKEN = re.compile(
    r"""(?P<comment>//[^\n]*|/\*.*?(?:\*/|\Z))|'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+"|`[^`]*`"""
    r"|\$`?(?P<parameter>\w+)`?|\S",
    re.DOTALL,
)


_OPS = {"adds": OP_ADD, "updates": OP_UPDATE, "deletes": OP_DELETE}


@dataclass(frozen=True)
class Statement:
    text: str
    uses: frozenset[str]  # the names of its parameters


class UserScript(Script):
    idempotent = False

    def __init__(
        self, options: DatabaseOptions, fields: Sequence[Field], types: Sequence[RecordType]
    ) -> None:
        assert options.cypher is not None
        self._where = f"--cypher {options.cypher}"
        statements = split_statements(read_text(options.cypher, "--cypher"))
        self.setup = [each.text for each in statements if not each.uses]
        self.each_batch = [each for each in statements if each.uses]
        self._uses = {name for each in self.each_batch for name in each.uses}
        nodes = [table for table in graph_tables(options.names, fields, types) if table.ends is None]
        self.tables = [] if self.setup else nodes
        if types:
            self._check_typed(types)
        else:
            self._check_plain(has_deletes=any(field.name == "op" for field in fields))
        if self.setup and options.names.changed():
            raise UsageError(
                f"--node-label has no effect, since {self._where} has set-up statements of its own"
            )

    def bound(self, batch: EdgeBatch) -> list[BoundStatement]:
        lists = self._lists(batch)
        return [
            (statement.text, {name: lists.get(name, []) for name in statement.uses})
            for statement in self.each_batch
            if any(lists.get(name) for name in statement.uses)
        ]

    def samples(self) -> list[BoundStatement]:
        return [(each.text, {name: [] for name in each.uses}) for each in self.each_batch]

    def _lists(self, batch: EdgeBatch) -> dict[str, list[Any]]:
        chosen: dict[str, EdgeBatch] = {}
        typed = isinstance(batch, TypedBatch)
        for name, records in (
            batch.by_type() if isinstance(batch, TypedBatch) else {"events": batch}
        ).items():
            chosen[name] = records
            for word, op in _OPS.items():
                if (key := f"{name}_{word}" if typed else word) in self._uses:
                    chosen[key] = records.take(ops(records) == op)
        lists: dict[str, list[Any]] = {name: rows(chosen[name]) for name in self._uses & chosen.keys()}
        if not typed and "nodes" in self._uses:
            lists["nodes"] = np.union1d(batch.src, batch.dst).tolist()
        return lists

    def _check_plain(self, has_deletes: bool) -> None:
        where = self._where
        if unknown := sorted(self._uses - {"events", "adds", "deletes", "nodes"}):
            raise UsageError(f"{where}: there is no ${unknown[0]}; use $events, $adds, $deletes or $nodes")
        if not self._uses & {"events", "adds"}:
            raise UsageError(f"{where}: no statement takes the events; start one with UNWIND $events AS e")
        if has_deletes and not self._uses & {"events", "deletes"}:
            raise UsageError(f"{where}: no statement takes the deletes of --ttl; add one that uses $deletes")

    def _check_typed(self, types: Sequence[RecordType]) -> None:
        known = [type.name + ending for type in types for ending in ("", *(f"_{word}" for word in _OPS))]
        for name in sorted(self._uses):
            if name not in known:
                advice = suggestion(name, known) or f"; use a type's name, as in ${known[0]} or ${known[1]}"
                raise UsageError(f"{self._where}: there is no ${name}{advice}")
            if known.count(name) > 1:
                raise UsageError(f"{self._where}: ${name} could be of two types; rename one of them")
        for type in types:
            for word, occurs in {
                "adds": True,
                "updates": type.has_updates,
                "deletes": type.has_deletes,
            }.items():
                if occurs and not self._uses & {type.name, f"{type.name}_{word}"}:
                    raise UsageError(
                        f"{self._where}: no statement takes the {word} of {type.name}; "
                        f"add one that uses ${type.name}_{word}"
                    )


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
