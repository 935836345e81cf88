"""The mix of queries: the built-in ones, a graph file's own, and those of --queries."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from streamgen.core import units
from streamgen.core.errors import UsageError, suggestion
from streamgen.core.files import parse_toml, read_text
from streamgen.core.recorder import WRITE
from streamgen.formats.graph_names import Table
from streamgen.loadtest import built_in
from streamgen.loadtest.built_in import Statement
from streamgen.loadtest.options import ReadLoad, parse_weight
from streamgen.sinks.database.dialect import Dialect

MAX_QUERIES = 50
_LONGEST_NAME = 64
_PARAMETERS = ("node", "other")
_TEXTS = ("cypher", "neo4j", "falkordb", "ladybug")
_KEYS = ("weight", *_PARAMETERS, *_TEXTS)
# Text, quoted names and comments match too, so that a $ inside them is passed over.
_PARAMETER = re.compile(r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|`[^`]*`|//[^\n]*|/\*.*?\*/|\$(\w+)""", re.S)


@dataclass(frozen=True)
class Query:
    name: str
    weight: float
    # They share the weight equally.
    statements: tuple[Statement, ...]


def query_mix(
    options: ReadLoad, of_graph: Mapping[str, Any], tables: Sequence[Table], dialect: Dialect
) -> list[Query]:
    """The queries of --queries and --read. With neither, the graph file's own, or else the built-in ones."""
    labels = [table.name for table in tables if table.ends is None]
    known = {
        name: Query(name, weight, tuple(built_in.statements(name, tables, dialect)))
        for name, weight in built_in.WEIGHTS.items()
    }
    known = {name: query for name, query in known.items() if query.statements}
    where = f"--queries {options.queries}" if options.queries else "the graph's queries"
    own = _own_queries(_read_file(options.queries) if options.queries else of_graph, where, labels, dialect)
    chosen = own if options.queries else {} if options.read else own or known
    weights = {name: query.weight for name, query in chosen.items()} | options.weights
    known = known | own
    for name in weights:
        if name not in known:
            hint = suggestion(name, known) or f"; the queries are {', '.join(known)}"
            raise UsageError(f"--read {units.shown(name)}: there is no such query{hint}")
    mix = [Query(name, weight, known[name].statements) for name, weight in weights.items() if weight]
    if not mix:
        raise UsageError("--reads: every query has a weight of 0; give one a higher weight")
    return mix


def _read_file(path: str) -> Any:
    tables = parse_toml(read_text(path, "--queries"), f"--queries {path}")
    # A whole graph file may be given for its queries.
    if stray := [key for key in tables if key not in ("query", "node", "edge")]:
        raise UsageError(
            f"--queries {path}: unknown key {units.shown(stray[0])}; expected [query.NAME] tables"
        )
    if not tables.get("query"):
        raise UsageError(f'--queries {path}: it has no query; add a table [query.NAME] with cypher = "..."')
    return tables["query"]


def _own_queries(tables: Any, where: str, labels: Sequence[str], dialect: Dialect) -> dict[str, Query]:
    if not isinstance(tables, Mapping) or not all(isinstance(each, Mapping) for each in tables.values()):
        raise UsageError(f"{where}: expected a table for each query, such as [query.friends]")
    if len(tables) > MAX_QUERIES:
        raise UsageError(f"{where}: {len(tables)} queries are over the limit of {MAX_QUERIES}")
    queries = {}
    for name, keys in tables.items():
        try:
            queries[name] = _own_query(name, keys, labels, dialect)
        except ValueError as error:
            raise UsageError(f"{where}: query.{units.shown(name)}: {error}") from None
    return queries


def _own_query(name: str, keys: Mapping[str, Any], labels: Sequence[str], dialect: Dialect) -> Query:
    if name == WRITE:
        raise ValueError("that is the name of the writes; choose another")
    if not (isinstance(name, str) and name.isprintable() and 0 < len(name) <= _LONGEST_NAME):
        raise ValueError(f"a name is 1 to {_LONGEST_NAME} printable characters")
    values = {}
    for key, value in keys.items():
        if key not in _KEYS:
            hint = suggestion(str(key), _KEYS) or f"; the keys are {', '.join(_KEYS)}"
            raise ValueError(f"unknown key {units.shown(key)}{hint}")
        try:
            values[key] = parse_weight(value) if key == "weight" else units.text(value)
        except ValueError as error:
            raise ValueError(f"{key}: {error}") from None
        if key in _PARAMETERS and value not in labels:
            hint = suggestion(value, labels) or f"; the types are {', '.join(labels)}"
            raise ValueError(f"{key}: there is no node type {units.shown(value)}{hint}")
    text = str(values.get(dialect.name, values.get("cypher", ""))).strip()
    if not text:
        raise ValueError(f'it has no text for {dialect.name}; add cypher = "MATCH ..."')
    parameters = {}
    for parameter in filter(None, _PARAMETER.findall(text)):
        if parameter not in _PARAMETERS:
            raise ValueError(f"${parameter} has no value; a query gets the ids $node and $other")
        label = values.get(parameter) or values.get("node") or (labels[0] if len(labels) == 1 else None)
        if label is None:
            raise ValueError(f'say which type ${parameter} has, as in {parameter} = "{labels[0]}"')
        parameters[parameter] = str(label)
    return Query(name, float(values.get("weight", 1)), (Statement(text, parameters),))
