"""A database that speaks Bolt, through Neo4j's driver."""

import logging
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any
from urllib.parse import urlsplit

from streamgen.core import units
from streamgen.core.errors import RunError, UsageError, require
from streamgen.core.version import __version__
from streamgen.sinks.database.connection import (
    Connection,
    Database,
    FatalError,
    RetryableError,
    UnknownOutcomeError,
)
from streamgen.sinks.database.dialect import Neo4jDialect
from streamgen.sinks.database.options import PASSWORD_VARIABLE, DatabaseOptions
from streamgen.sinks.database.statements import BoundStatement, Script

require("neo4j", "bolt", "--to bolt://")

import neo4j  # noqa: E402
from neo4j.exceptions import AuthError, ClientError, DriverError, IncompleteCommit, Neo4jError  # noqa: E402

_CONNECT_SECONDS = 10.0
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


class BoltConnection(Connection):
    def __init__(self, session: neo4j.Session) -> None:
        self._session = session

    def execute(self, statements: Sequence[BoundStatement]) -> list[list[Any]]:
        # The driver's own retries start with a pause of a second, which would pass for the database's latency.
        rows: list[list[Any]] = []
        try:
            with self._session.begin_transaction() as transaction:
                for text, parameters in statements:
                    rows = transaction.run(text, parameters).values()
        except IncompleteCommit as error:
            raise UnknownOutcomeError(reason(error), connection_lost=True) from None
        except (DriverError, Neo4jError) as error:
            kind = RetryableError if error.is_retryable() else FatalError
            raise kind(reason(error), connection_lost=isinstance(error, DriverError)) from None
        return rows

    def close(self) -> None:
        self._session.close()


class BoltDatabase(Database):
    dialect = Neo4jDialect()

    def __init__(self, url: str, options: DatabaseOptions) -> None:
        _check_url(url)
        self.url, self._options = url, options
        self._user = options.user or os.environ.get("NEO4J_USERNAME") or "neo4j"
        password = os.environ.get(PASSWORD_VARIABLE)
        if options.user and not password:
            raise UsageError(f"--user {units.shown(options.user)}: put the password in {PASSWORD_VARIABLE}")
        self._auth = neo4j.basic_auth(self._user, password) if password else None
        self._driver: neo4j.Driver | None = None

    def connect(self) -> None:
        timeout = min(_CONNECT_SECONDS, self._options.bolt_timeout)
        with self._explained(f"--to {self.url}"):
            self._driver = neo4j.GraphDatabase.driver(
                self.url,
                auth=self._auth,
                user_agent=f"streamgen/{__version__}",
                connection_timeout=timeout,
                connection_acquisition_timeout=timeout,
                max_connection_pool_size=self._options.concurrency,
                telemetry_disabled=True,
            )
            with ExitStack() as held:
                for _ in range(self._options.concurrency):
                    session = held.enter_context(self._session())
                    held.enter_context(session.begin_transaction()).run("RETURN 1").consume()

    def prepare(self, script: Script) -> None:
        """Make the indexes, wait for them, and have the other statements checked and planned."""
        where = f"--cypher {self._options.cypher}" if self._options.cypher else f"--to {self.url}"
        with self._explained(where), self._session() as session:
            for statement in script.setup:
                session.run(statement.text).consume()
            # A constraint is ready when its statement returns, but a plain index fills in the background.
            if any(re.match(r"CREATE\s+(\w+\s+)?INDEX\b", each.text, re.IGNORECASE) for each in script.setup):
                session.run("CALL db.awaitIndexes(86400)").consume()
            for statement in script.each_batch:
                session.run(f"EXPLAIN {statement.text}", dict.fromkeys(statement.uses, ())).consume()

    def connection(self) -> Connection:
        return BoltConnection(self._session())

    def _session(self) -> neo4j.Session:
        assert self._driver is not None
        return self._driver.session(database=self._options.database)

    def close(self) -> None:
        if self._driver:
            self._driver.close()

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
            raise RunError(f"{where}: {reason(error)}") from None
        except (DriverError, OSError, ValueError) as error:
            raise RunError(
                f"cannot reach {self.url}: {reason(error)}. Check that the database is running, "
                "that this is its Bolt port, and whether it needs TLS (bolt+s://)"
            ) from None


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
