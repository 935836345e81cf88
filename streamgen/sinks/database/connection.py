"""What the sink needs of a graph database, whatever its protocol."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from streamgen.sinks.database.dialect import Dialect
from streamgen.sinks.database.statements import BoundStatement, Script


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
    """For one thread. Each of its transactions sees the earlier ones."""

    @abstractmethod
    def execute(self, statements: Sequence[BoundStatement]) -> list[list[Any]]:
        """Run the statements in one transaction, and return the last one's rows. Raises DatabaseError."""

    @abstractmethod
    def close(self) -> None: ...


class Database(ABC):
    """Making one checks its address and opens nothing. `connect` and `prepare` raise StreamgenError."""

    url: str
    dialect: Dialect

    @abstractmethod
    def connect(self) -> None:
        """Open every connection now, so that no event's latency includes a handshake."""

    @abstractmethod
    def prepare(self, script: Script) -> None:
        """Run the script's set-up, and wait for its indexes."""

    @abstractmethod
    def connection(self) -> Connection: ...

    @abstractmethod
    def close(self) -> None:
        """Not while a connection is in use."""
