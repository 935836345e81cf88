"""What the Kafka sink needs of a producer, whichever client library is behind it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamgen.core.events import Longs

if TYPE_CHECKING:  # importing it loads numba
    from streamgen.formats.encoder import EncodedRows


class Records(NamedTuple):
    """Encoded messages for one topic. The buffers are used again once `send` returns."""

    topic: str
    values: "EncodedRows"
    keys: "EncodedRows | None"
    partitions: Longs
    timestamps: Longs | None  # epoch milliseconds; None for the time of sending
    tombstones: NDArray[np.bool_] | None = None  # the rows whose value is to be null


class Failure(NamedTuple):
    cause: str
    way_out: str
    # Whether another producer has taken over this one's transactional id.
    fenced: bool = False


class Transport(ABC):
    """A producer that waits for room, and knows the fate of every message.

    No method raises for a failure of delivery. The first one is kept in `failure`, and nothing is sent after it.
    A partition's first batch must be acknowledged before its second is sent: new_partitions.py says why.
    """

    # The client's settings as they are in force, by librdkafka's names.
    settings: Mapping[str, str]
    # About how many bytes of events `send` handles best at a time.
    chunk_bytes: int

    @property
    @abstractmethod
    def acknowledged(self) -> int:
        """How many messages the brokers have taken."""

    @property
    @abstractmethod
    def failure(self) -> Failure | None: ...

    @abstractmethod
    def warm_up(self, topic: str) -> None:
        """Load the kernels and find the partitions' leaders, so that the first event waits for neither."""

    @abstractmethod
    def send(self, records: Records) -> None:
        """Queue the records, waiting while there is no room."""

    @abstractmethod
    def send_one(self, topic: str, partition: int, key: bytes, value: bytes) -> None: ...

    @abstractmethod
    def poll(self) -> None:
        """Take in acknowledgements and failures, without waiting."""

    @abstractmethod
    def flush(self) -> None:
        """Wait until every message is acknowledged, or one has failed."""

    @abstractmethod
    def give_up(self, failure: Failure) -> None:
        """Called from another thread: keep this as the failure, so that a call that is waiting returns."""

    def lag_advice(self) -> str:
        """What would help, if this client's own work is what holds the stream back."""
        return ""

    @abstractmethod
    def abandon(self) -> None:
        """After a failure, drop what is still queued, so that `acknowledged` and `failure` are final."""

    @abstractmethod
    def release(self) -> None:
        """Abort any open transaction and disconnect, quickly and without raising."""

    @abstractmethod
    def init_transactions(self) -> None:
        """Fence any other producer with the same transactional.id, and abort its open transaction."""

    @abstractmethod
    def begin_transaction(self) -> None:
        """Does nothing if one is open."""

    @abstractmethod
    def commit_transaction(self) -> None: ...
