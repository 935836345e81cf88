"""The connection to a database, and the words for what goes wrong with it."""

import logging
import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from urllib.parse import urlsplit

import neo4j
from neo4j.exceptions import AuthError, ClientError, DriverError, Neo4jError

from streamgen import units
from streamgen.errors import RunError, UsageError
from streamgen.sinks.bolt.options import PASSWORD_VARIABLE, BoltOptions
from streamgen.sinks.bolt.statements import Script
from streamgen.version import __version__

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


class Database:
    """Making one checks the address and the credentials' presence, and opens nothing."""

    def __init__(self, url: str, options: BoltOptions) -> None:
        _check_url(url)
        self.url, self._options = url, options
        self._user = options.user or os.environ.get("NEO4J_USERNAME") or "neo4j"
        password = os.environ.get(PASSWORD_VARIABLE)
        if options.user and not password:
            raise UsageError(f"--user {units.shown(options.user)}: put the password in {PASSWORD_VARIABLE}")
        self._auth = neo4j.basic_auth(self._user, password) if password else None
        self._driver: neo4j.Driver | None = None

    def connect(self) -> None:
        patience = min(_CONNECT_SECONDS, self._options.bolt_timeout)
        with self._explained(f"--to {self.url}"):
            self._driver = neo4j.GraphDatabase.driver(
                self.url,
                auth=self._auth,
                user_agent=f"streamgen/{__version__}",
                connection_timeout=patience,
                connection_acquisition_timeout=patience,
                max_connection_pool_size=self._options.concurrency,
                telemetry_disabled=True,
            )
            # Every connection is opened now, so that no event's latency includes a handshake.
            with ExitStack() as held:
                for _ in range(self._options.concurrency):
                    session = held.enter_context(self.session())
                    held.enter_context(session.begin_transaction()).run("RETURN 1").consume()

    def prepare(self, script: Script) -> None:
        """Make the indexes, wait for them, and have the other statements checked and planned."""
        where = f"--cypher {self._options.cypher}" if self._options.cypher else f"--to {self.url}"
        with self._explained(where), self.session() as session:
            for statement in script.setup:
                session.run(statement.text).consume()
            # A constraint is ready when its statement returns, but a plain index fills in the background.
            if any(re.match(r"CREATE\s+(\w+\s+)?INDEX\b", each.text, re.IGNORECASE) for each in script.setup):
                session.run("CALL db.awaitIndexes(86400)").consume()
            for statement in script.each_batch:
                session.run(f"EXPLAIN {statement.text}", dict.fromkeys(statement.uses, ())).consume()

    def session(self) -> neo4j.Session:
        """For one thread. Its transactions see each other's work, on a cluster too."""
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
