"""What the sink needs of a graph database, whatever its protocol."""

import time
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

from streamgen.core import units
from streamgen.formats.graph_names import Table
from streamgen.sinks.base import SinkContext
from streamgen.sinks.database.dialect import BoundStatement, Dialect
from streamgen.sinks.database.statements import Script

CONNECT_SECONDS = 10.0


class DatabaseError(Exception):
    """A transaction's failure, in one line."""

    def __init__(self, reason: str, connection_lost: bool = False) -> None:
        super().__init__(reason)
        self.connection_lost = connection_lost


class RetryableError(DatabaseError):
    """The transaction was not committed, and may succeed if it is sent again."""


class UnknownOutcomeError(DatabaseError):
    """The transaction may or may not have been committed."""


class FatalError(DatabaseError):
    """The transaction was not committed, and would fail again."""


class Connection(ABC):
    """For one thread at a time. Each of its transactions sees the earlier ones."""

    @abstractmethod
    def execute(self, statements: Sequence[BoundStatement]) -> list[list[Any]]:
        """Run the statements in one transaction, and return the last one's rows. Raises DatabaseError."""

    def read(
        self, text: str, parameters: Mapping[str, Any] | None = None, timeout: float | None = None
    ) -> list[list[Any]]:
        """The rows of a query that may not write. Raises DatabaseError, also after `timeout` seconds."""
        began = time.monotonic()
        rows = self._read(text, dict(parameters or {}), timeout)
        # A database checks its timeouts only now and then.
        if timeout and time.monotonic() - began > timeout:
            raise RetryableError(f"timed out after {units.plain_number(timeout)}s")
        return rows

    @abstractmethod
    def _read(self, text: str, parameters: dict[str, Any], timeout: float | None) -> list[list[Any]]:
        """In one round trip."""

    @abstractmethod
    def close(self) -> None: ...


class Database(ABC):
    """Making one checks its address and opens nothing. Its methods raise StreamgenError."""

    url: str
    dialect: Dialect
    # It runs inside this process, and only one Database at a time may have it open.
    embedded = False
    # It cuts a longer result off without a word. Known after `connect`.
    most_rows: int | None = None

    def check(self, script: Script, context: SinkContext) -> None:  # noqa: B027 - it may take everything
        """Refuse a stream that this database could not hold."""

    @abstractmethod
    def connect(self) -> None:
        """Reach it, and change nothing. After an UnreachableError, it may be called again."""

    @abstractmethod
    def holds(self, nodes: Table) -> bool:
        """Whether it has any node of this label."""

    @abstractmethod
    def prepare(self, script: Script) -> None:
        """Make what the script's tables need, run its set-up, and wait for the indexes."""

    @abstractmethod
    def connection(self) -> Connection:
        """One more connection, already open, so that no latency includes a handshake."""

    @abstractmethod
    def close(self) -> None:
        """For a server, not while a connection is in use. An embedded database interrupts its queries."""
