"""Ladybug, which runs inside this process and keeps its graph in one file."""

import math
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from streamgen.core.errors import UnreachableError, UsageError, require
from streamgen.core.files import check_writable
from streamgen.formats.graph_names import Table
from streamgen.formats.ladybug_schema import COLUMN_TYPES, check_tables, create_table, quoted
from streamgen.sinks.base import SinkContext
from streamgen.sinks.database.connection import Connection, Database, DatabaseError, FatalError
from streamgen.sinks.database.dialect import BoundStatement
from streamgen.sinks.database.ladybug_dialect import LadybugDialect
from streamgen.sinks.database.options import DatabaseOptions
from streamgen.sinks.database.statements import Script

require("ladybug", "ladybug", "--to FILE.lbug")

import ladybug  # noqa: E402

# A connection keeps a plan for each mix of its parameters' types and nulls, so it is renewed to free them.
_STATEMENTS_PER_CONNECTION = 20_000


def _reason(error: Exception) -> str:
    return str(error).strip().partition("\n")[0][:300]


class LadybugConnection(Connection):
    def __init__(self, database: ladybug.Database) -> None:
        self._database, self._connection = database, ladybug.Connection(database)
        self._statements = 0

    def execute(self, statements: Sequence[BoundStatement]) -> list[list[Any]]:
        return self._transaction("BEGIN TRANSACTION", statements, None)

    def _read(self, text: str, parameters: dict[str, Any], timeout: float | None) -> list[list[Any]]:
        return self._transaction("BEGIN TRANSACTION READ ONLY", [(text, parameters)], timeout)

    def close(self) -> None:
        self._connection.close()

    def _transaction(
        self, begin: str, statements: Sequence[BoundStatement], timeout: float | None
    ) -> list[list[Any]]:
        rows: list[list[Any]] = []
        try:
            if self._statements > _STATEMENTS_PER_CONNECTION and not self._connection.is_closed:
                self._connection.close()
                self._connection, self._statements = ladybug.Connection(self._database), 0
            self._statements += len(statements)
            self._connection.set_query_timeout(math.ceil(timeout * 1000) if timeout else 0)
            self._run(begin)
            for text, parameters in statements:
                rows = self._run(text, parameters)
            self._run("COMMIT")
        except RuntimeError as error:
            with suppress(RuntimeError):  # most errors have ended the transaction already
                self._run("ROLLBACK")
            timed_out = timeout and str(error) == "Interrupted."
            raise FatalError("timed out" if timed_out else _reason(error)) from None
        return rows

    def _run(self, text: str, parameters: dict[str, Any] | None = None) -> list[Any]:
        results = self._connection.execute(text, parameters)
        with results[-1] if isinstance(results, list) else results as result:
            return result.get_all()


class LadybugDatabase(Database):
    embedded = True
    dialect: LadybugDialect

    def __init__(self, path: str, options: DatabaseOptions) -> None:
        self.url, self._options, self.dialect = path, options, LadybugDialect()
        for name in ("user", "database"):
            if getattr(options, name):
                raise UsageError(f"--{name} is only for a database on a server, and {path} is a file")
        if options.concurrency > 1:
            raise UsageError(
                f"--concurrency {options.concurrency}: Ladybug takes one writer at a time; leave it out"
            )
        self._database: ladybug.Database | None = None
        self._connections: list[Connection] = []

    def check(self, script: Script, context: SinkContext) -> None:
        check_writable(self.url, "--to")
        check_tables(script.tables)
        if context.shard and context.shard.of > 1:
            raise UsageError(f"--shard: only one process at a time can open {self.url}; leave it out")
        if context.resuming and not os.path.exists(self.url):
            raise UsageError(
                f"--to {self.url}: it is gone; restore it, or remove the checkpoint to start again"
            )

    def connect(self) -> None:
        if self._database:
            return
        try:
            # Absolute, or it would read ~ and : in its own ways.
            self._database = ladybug.Database(os.path.abspath(self.url))
        except RuntimeError as error:
            if "lock" in str(error).partition(self.url)[0]:
                raise UnreachableError(
                    f"--to {self.url}: another process has it open; close that first"
                ) from None
            raise UsageError(f"--to {self.url}: {_reason(error)}") from None
        self._own = self.connection()

    def holds(self, nodes: Table) -> bool:
        with self._explained(f"--to {self.url}"):
            query = f"MATCH (n:{quoted(nodes.name)}) RETURN n.id LIMIT 1"
            return self._columns(nodes) is not None and bool(self._own.read(query))

    def prepare(self, script: Script) -> None:
        with self._explained(f"--to {self.url}"):
            # All are checked before any is made.
            missing = [table for table in script.tables if self._columns(table) is None]
            self._own.execute([(create_table(table), {}) for table in missing])
            for table in script.tables:
                query = f"MATCH ()-[r:{quoted(table.name)}]->() RETURN max(r.id)"
                highest = self._own.read(query)[0][0] if table.ends else None
                self.dialect.adopt(table, self._columns(table) or {}, -1 if highest is None else highest)
        with self._explained(f"--cypher {self._options.cypher}"):
            for text in script.setup:
                self._own.execute([(text, {})])

    def connection(self) -> Connection:
        assert self._database is not None
        self._connections.append(LadybugConnection(self._database))
        return self._connections[-1]

    def close(self) -> None:
        while self._connections:
            self._connections.pop().close()
        if self._database:
            self._database.close()
            self._database = None

    def _columns(self, table: Table) -> dict[str, str] | None:
        """The type of each property; None if there is no such table. One of another shape is refused."""
        kinds = {name.lower(): kind for name, kind in self._own.read("CALL show_tables() RETURN name, type")}
        if table.name.lower() not in kinds:
            return None
        name = "'" + table.name.replace("\\", "\\\\").replace("'", "\\'") + "'"
        described = self._own.read(f"CALL table_info({name}) RETURN *")
        types = {row[1].lower(): row[2] for row in described}
        if kinds[table.name.lower()] != ("REL" if table.ends else "NODE"):
            raise self._misfit(table, f"is not one of {'edges' if table.ends else 'nodes'}")
        if table.ends:
            pairs = self._own.read(f"CALL show_connection({name}) RETURN *")
            if [end.lower() for end in table.ends] not in [[end.lower() for end in row[:2]] for row in pairs]:
                raise self._misfit(table, "does not lead from {} to {}".format(*table.ends))
        elif [row[1].lower() for row in described if row[4]] != ["id"]:
            raise self._misfit(table, "has another primary key than id")
        for field in table.properties:
            wanted, found = COLUMN_TYPES[field.type], types.get(field.name.lower())
            if found != wanted and (field.type, found) != (
                "timestamp",
                "TIMESTAMP",
            ):  # as loaded from Parquet
                raise self._misfit(table, f"has no column {field.name} of type {wanted}")
        return {field.name: types[field.name.lower()] for field in table.properties}

    def _misfit(self, table: Table, fault: str) -> UsageError:
        return UsageError(
            f"--to {self.url}: its table {table.name} {fault}, and is left as it is; use other names or another file"
        )

    @contextmanager
    def _explained(self, where: str) -> Iterator[None]:
        try:
            yield
        except DatabaseError as error:
            raise UsageError(f"{where}: {error}") from None
