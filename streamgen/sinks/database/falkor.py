"""FalkorDB, through its own client.

Each statement is a transaction of its own there, and one graph takes one writer at a time.
"""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any
from urllib.parse import unquote, urlsplit

from streamgen.core import units
from streamgen.core.errors import UnreachableError, UsageError, require
from streamgen.formats.graph_names import Table
from streamgen.sinks.base import SinkContext
from streamgen.sinks.database.connection import (
    CONNECT_SECONDS,
    Connection,
    Database,
    FatalError,
    RetryableError,
    UnknownOutcomeError,
)
from streamgen.sinks.database.dialect import BoundStatement
from streamgen.sinks.database.falkor_dialect import FalkorDialect
from streamgen.sinks.database.options import DatabaseOptions
from streamgen.sinks.database.statements import Script

require("falkordb", "falkordb", "--to falkor://")

import falkordb  # noqa: E402
import redis  # noqa: E402
from redis.backoff import NoBackoff  # noqa: E402
from redis.retry import Retry  # noqa: E402

PASSWORD_VARIABLE = "FALKORDB_PASSWORD"
_DEFAULT_PORT = 6379
_NO_SUCH_GRAPH = "Invalid graph operation on empty key"


def _reason(error: Exception) -> str:
    if isinstance(cause := error.__context__, OSError) and cause.strerror:
        return cause.strerror
    return " ".join(str(error).split())[:300]


class FalkorConnection(Connection):
    def __init__(self, settings: dict[str, Any], graph: str) -> None:
        self._settings, self._name = settings, graph
        # By the timeout of their socket. Writes have none: a write that was given up on could still be applied.
        self._graphs: dict[float | None, Any] = {}
        self._graph(None)
        self._server = self._info()["run_id"]
        self._reconnected = False
        # The timeouts that the server refuses, since they are over its TIMEOUT_MAX. That limit then applies.
        self._too_long: set[float | None] = set()

    def execute(self, statements: Sequence[BoundStatement]) -> list[list[Any]]:
        rows, done = [], 0
        try:
            for text, parameters in statements:
                rows = self._graph(None).query(text, parameters or None).result_set
                done += 1
            if self._reconnected:
                self._check_restart()
        except (redis.ConnectionError, redis.TimeoutError) as error:
            raise UnknownOutcomeError(_reason(error), connection_lost=True) from None
        except redis.RedisError as error:
            if "Max pending queries exceeded" not in str(error):
                raise FatalError(_reason(error)) from None
            raise (UnknownOutcomeError if done else RetryableError)(_reason(error)) from None
        return rows

    def _read(self, text: str, parameters: dict[str, Any], timeout: float | None) -> list[list[Any]]:
        milliseconds = math.ceil(timeout * 1000) if timeout and timeout not in self._too_long else None
        try:
            return self._graph(timeout).ro_query(text, parameters or None, milliseconds).result_set
        except redis.TimeoutError:
            raise RetryableError("timed out") from None
        except redis.ConnectionError as error:
            raise RetryableError(_reason(error), connection_lost=True) from None
        except redis.RedisError as error:
            if milliseconds and "cannot exceed the TIMEOUT_MAX" in str(error):
                self._too_long.add(timeout)
                return self._read(text, parameters, timeout)
            raise FatalError(_reason(error)) from None

    def close(self) -> None:
        for graph in self._graphs.values():
            graph.client.close()

    def _graph(self, timeout: float | None) -> Any:
        if timeout not in self._graphs:
            client = falkordb.FalkorDB(
                **self._settings,
                socket_timeout=timeout,
                connect_func=self._on_connect,
                single_connection_client=timeout is not None,  # a pool adds a sixth to the cost of a lookup
            )
            self._graphs[timeout] = client.select_graph(self._name)
        return self._graphs[timeout]

    def _on_connect(self, connection: Any) -> None:
        connection.on_connect()
        self._reconnected = True

    def _info(self) -> dict[str, Any]:
        return self._graph(None).client.connection.info()

    def _check_restart(self) -> None:
        """The client reconnects in silence, and the graph lives in the server's memory."""
        info = self._info()
        if info["run_id"] != self._server and not info.get("aof_enabled"):
            raise FatalError("it restarted without an append-only file, so it may have lost committed events")
        self._reconnected = False


class FalkorDatabase(Database):
    dialect: FalkorDialect = FalkorDialect()

    def __init__(self, url: str, options: DatabaseOptions) -> None:
        self.url, self._options = url, options
        host, port, self._name = _parse_url(url)
        if options.database:
            raise UsageError(
                "--database is only for Bolt; the graph's name is the end of falkor://HOST:PORT/GRAPH"
            )
        self._timeout = min(CONNECT_SECONDS, options.bolt_timeout)
        self._settings = {
            "host": host,
            "port": port,
            "username": options.user,
            "password": options.password(PASSWORD_VARIABLE),
            "ssl": url.startswith("falkors:"),
            "ssl_check_hostname": True,
            "socket_connect_timeout": self._timeout,
            "retry": Retry(NoBackoff(), 0),  # the lanes retry, and count it
        }

    def check(self, script: Script, context: SinkContext) -> None:
        for table in script.tables:
            if "`" in table.name or "\0" in table.name:
                raise UsageError(
                    f"{units.shown(table.name)}: FalkorDB takes no backtick in a name; leave it out"
                )

    def connect(self) -> None:
        with self._graph(f"--to {self.url}", self._timeout) as graph:
            try:
                graph.ro_query("RETURN 1")
            except redis.ResponseError as error:
                if "unknown command" in str(error):
                    raise UsageError(f"--to {self.url}: that is Redis without FalkorDB's module") from None
                if _NO_SUCH_GRAPH not in str(error):
                    raise
            with suppress(redis.ResponseError):  # a user may lack the right to ask
                if (rows := int(graph.client.config_get("RESULTSET_SIZE"))) > 0:
                    self.most_rows = rows

    def holds(self, nodes: Table) -> bool:
        with self._graph(f"--to {self.url}") as graph:
            try:
                query = f"MATCH (n:{self.dialect.quoted(nodes.name)}) RETURN 1 LIMIT 1"
                return bool(graph.ro_query(query).result_set)
            except redis.ResponseError as error:
                if _NO_SUCH_GRAPH not in str(error):
                    raise
                return False

    def prepare(self, script: Script) -> None:
        cypher = self._options.cypher
        with self._graph(f"--cypher {cypher}" if cypher else f"--to {self.url}") as graph:
            for text in [*map(self.dialect.create_index, script.tables), *script.setup]:
                try:
                    graph.query(text)
                except redis.ResponseError as error:
                    if "already indexed" not in str(error):  # it has no IF NOT EXISTS
                        raise
            while any(
                row != ["OPERATIONAL"] for row in graph.query("CALL db.indexes() YIELD status").result_set
            ):
                time.sleep(0.05)
            for text, parameters in script.samples():
                graph.explain(text, parameters)

    def connection(self) -> Connection:
        with self._explained(f"--to {self.url}"):
            return FalkorConnection(self._settings, self._name)

    def close(self) -> None:
        """Only its connections stay open."""

    @contextmanager
    def _graph(self, where: str, timeout: float | None = None) -> Iterator[Any]:
        with self._explained(where), falkordb.FalkorDB(**self._settings, socket_timeout=timeout) as client:
            yield client.select_graph(self._name)

    @contextmanager
    def _explained(self, where: str) -> Iterator[None]:
        try:
            yield
        except redis.AuthenticationError:
            raise UsageError(
                f"--to {self.url}: wrong user or password; check --user and {PASSWORD_VARIABLE}"
                if self._settings["password"]
                else f"--to {self.url}: the database needs a password; put it in {PASSWORD_VARIABLE}"
            ) from None
        except redis.ResponseError as error:
            raise UsageError(f"{where}: {_reason(error)}") from None
        except redis.RedisError as error:  # also while it loads its data
            raise UnreachableError(
                f"cannot reach {self.url}: {_reason(error).rstrip('.')}. Check that FalkorDB is running, "
                "that this is its port, and whether it needs TLS (falkors://)"
            ) from None


def _parse_url(url: str) -> tuple[str, int, str]:
    try:
        parts = urlsplit(url)
        graph = unquote(parts.path[1:], errors="strict")
        (parts.hostname or "").encode("idna")
        if parts.hostname and parts.port != 0 and graph.isprintable() and graph and not set(url) & set("?#"):
            return parts.hostname, parts.port or _DEFAULT_PORT, graph
    except ValueError:
        pass
    raise UsageError(f"--to {units.shown(url)}: expected falkor://HOST:PORT/GRAPH")
