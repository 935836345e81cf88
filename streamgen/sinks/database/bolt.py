"""A database that speaks Bolt, through Neo4j's driver."""

import logging
import os
import random
import re
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any
from urllib.parse import urlsplit

from streamgen.core import units
from streamgen.core.errors import RunError, UnreachableError, UsageError, require
from streamgen.core.version import __version__
from streamgen.formats.graph_names import Table
from streamgen.sinks.database.connection import (
    CONNECT_SECONDS,
    Connection,
    Database,
    FatalError,
    RetryableError,
    UnknownOutcomeError,
)
from streamgen.sinks.database.dialect import BoundStatement, Neo4jDialect
from streamgen.sinks.database.options import DatabaseOptions
from streamgen.sinks.database.statements import Script

require("neo4j", "bolt", "--to bolt://")

import neo4j  # noqa: E402
from neo4j.exceptions import AuthError, ClientError, DriverError, IncompleteCommit, Neo4jError  # noqa: E402

log = logging.getLogger(__name__)

PASSWORD_VARIABLE = "NEO4J_PASSWORD"
# Memgraph calls itself "Neo4j/v5.11.0 compatible ...", and so does not match.
_NEO4J_5_OR_LATER = re.compile(r"Neo4j/(5|20\d\d)\.\S*")
_INDEX_TRIES = 10
# Otherwise Python prints the driver's own account of each error that we report.
logging.getLogger("neo4j").addHandler(logging.NullHandler())


def reason(error: BaseException) -> str:
    """One line. The server's messages go on to quote the statement, and the driver's to list addresses."""
    if isinstance(error, Neo4jError):
        return f"{(error.message or '').strip().partition(chr(10))[0][:300]} ({error.code})"
    cause: BaseException | None = error
    while cause is not None:
        if isinstance(cause, OSError) and cause.strerror:
            return cause.strerror
        cause = cause.__cause__
    return re.sub(r"\s+", " ", str(error))[:300] or type(error).__name__


@contextmanager
def _classified() -> Iterator[None]:
    try:
        yield
    except IncompleteCommit as error:
        raise UnknownOutcomeError(reason(error), connection_lost=True) from None
    except (DriverError, Neo4jError) as error:
        kind = RetryableError if error.is_retryable() else FatalError
        raise kind(reason(error), connection_lost=isinstance(error, DriverError)) from None


class BoltConnection(Connection):
    """It has a driver to itself, since in a shared pool one thread would take the connection of another."""

    def __init__(self, driver: neo4j.Driver, database: str | None) -> None:
        self._driver = driver
        self._writer = driver.session(database=database)
        self._reader = driver.session(database=database, default_access_mode=neo4j.READ_ACCESS, fetch_size=-1)

    def execute(self, statements: Sequence[BoundStatement]) -> list[list[Any]]:
        # The driver's own retries start with a pause of a second, which would pass for the database's latency.
        rows: list[list[Any]] = []
        with _classified(), self._writer.begin_transaction() as transaction:
            for text, parameters in statements:
                rows = transaction.run(text, parameters).values()
        return rows

    def _read(self, text: str, parameters: dict[str, Any], timeout: float | None) -> list[list[Any]]:
        with _classified():
            return self._reader.run(neo4j.Query(text, timeout=timeout), parameters).values()

    def close(self) -> None:
        with suppress(DriverError, Neo4jError), self._driver:
            self._reader.close()
            self._writer.close()


class BoltDatabase(Database):
    dialect: Neo4jDialect = Neo4jDialect()

    def __init__(self, url: str, options: DatabaseOptions) -> None:
        _check_url(url)
        self.url, self._options = url, options
        self._user = options.user or os.environ.get("NEO4J_USERNAME") or "neo4j"
        password = options.password(PASSWORD_VARIABLE)
        self._auth = neo4j.basic_auth(self._user, password) if password else None
        self._driver: neo4j.Driver | None = None
        self._is_neo4j = True

    def connect(self) -> None:
        self.close()
        self._driver, agent = self._open()
        self._is_neo4j = bool(_NEO4J_5_OR_LATER.fullmatch(agent))

    def holds(self, nodes: Table) -> bool:
        with self._explained(f"--to {self.url}"), self._session() as session:
            return bool(session.run(f"MATCH (n:{self.dialect.quoted(nodes.name)}) RETURN 1 LIMIT 1").values())

    def prepare(self, script: Script) -> None:
        """Make the indexes, wait for them, and have the other statements checked and planned."""
        cypher = self._options.cypher
        where = f"--cypher {cypher}" if cypher else f"--to {self.url}"
        # Other databases that speak Bolt take none of Neo4j's own forms, so they get only the user's statements.
        only_the_users = bool(cypher) and not self._is_neo4j
        if only_the_users and script.tables:
            log.warning(
                "%s is not Neo4j 5, so no index is made; put any that you need in %s", self.url, cypher
            )
        if not cypher and not self._is_neo4j:
            where += " is not Neo4j 5, and may need statements of its own (--cypher)"
        indexes = [] if only_the_users else [self.dialect.create_index(table) for table in script.tables]
        with self._explained(where), self._session() as session:
            for text in indexes:
                _create_index(session, text)
            for text in script.setup:
                session.run(text).consume()
            if only_the_users:
                return
            # A constraint is ready when its statement returns, but a plain index fills in the background.
            if any(re.match(r"CREATE\s+(\w+\s+)?INDEX\b", text, re.I) for text in [*indexes, *script.setup]):
                session.run("CALL db.awaitIndexes(86400)").consume()
            for text, parameters in script.samples():
                session.run(f"EXPLAIN {text}", parameters).consume()

    def connection(self) -> Connection:
        return BoltConnection(self._open()[0], self._options.database)

    def close(self) -> None:
        if self._driver:
            self._driver.close()
            self._driver = None

    def _open(self) -> tuple[neo4j.Driver, str]:
        """A driver that has run a query, and the name that the server gave itself."""
        timeout = min(CONNECT_SECONDS, self._options.bolt_timeout)
        with self._explained(f"--to {self.url}"), ExitStack() as on_failure:
            driver = neo4j.GraphDatabase.driver(
                self.url,
                auth=self._auth,
                user_agent=f"streamgen/{__version__}",
                connection_timeout=timeout,
                connection_acquisition_timeout=timeout,
                telemetry_disabled=True,
            )
            on_failure.callback(driver.close)
            with driver.session(database=self._options.database) as session:
                agent = session.run("RETURN 1").consume().server.agent
            on_failure.pop_all()
        return driver, agent or ""

    def _session(self) -> neo4j.Session:
        assert self._driver is not None
        return self._driver.session(database=self._options.database)

    @contextmanager
    def _explained(self, where: str) -> Iterator[None]:
        try:
            yield
        except AuthError:
            raise UsageError(
                f"--to {self.url}: wrong user or password for {units.shown(self._user)}; "
                f"check --user and {PASSWORD_VARIABLE}"
                if self._auth
                else f"--to {self.url}: the database needs a password; put it in {PASSWORD_VARIABLE}"
            ) from None
        except ClientError as error:
            if error.code == "Neo.ClientError.Database.DatabaseNotFound" and self._options.database:
                where = f"--database {units.shown(self._options.database)}"
            raise UsageError(f"{where}: {reason(error)}") from None
        except Neo4jError as error:
            # A database that is still starting answers with a transient error.
            raise (UnreachableError if error.is_retryable() else RunError)(
                f"{where}: {reason(error)}"
            ) from None
        except (DriverError, OSError, ValueError) as error:
            raise UnreachableError(
                f"cannot reach {self.url}: {reason(error)}. Check that the database is running, "
                "that this is its Bolt port, and whether it needs TLS (bolt+s://)"
            ) from None


def _create_index(session: neo4j.Session, text: str) -> None:
    """Other shards may be making the same index at this moment, and then all but one fail at first."""
    for tries_left in reversed(range(_INDEX_TRIES)):
        try:
            session.run(text).consume()
            return
        except Neo4jError as error:
            if not tries_left or not (error.is_retryable() or (error.code or "").endswith("AlreadyExists")):
                raise
            time.sleep(random.uniform(0, 0.2))


def _check_url(url: str) -> None:
    try:
        parts = urlsplit(url)
        valid = parts.hostname and parts.port != 0 and not parts.fragment
    except ValueError:
        valid = False
    if not valid or (parts.query and parts.scheme.startswith("bolt")):
        raise UsageError(f"--to {units.shown(url)}: expected bolt://HOST:PORT")
    if parts.path.strip("/"):
        raise UsageError(
            f"--to {units.shown(url)}: the address takes no path; name the database with --database"
        )
