"""What a sink is.

The runner makes it, calls `connect` and `begin`, then `write`, `idle` and `commit` in any order, and `close`. It
calls `release` last, even after a failure.

A sink raises UsageError for what the user must change, and RunError for a failure, saying
how many events were not delivered. It never waits long inside one C call, or signals would not be heard.
"""

import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from streamgen.core.events import Doubles, EdgeBatch, Field, Longs
from streamgen.core.recorder import Recorder
from streamgen.core.typed import RecordType


class ReaderGone(Exception):
    """The other end of the pipe has closed, which ends a run normally."""


class Shard(NamedTuple):
    """One share of a live stream: --shard I/N."""

    number: int  # from 0
    of: int


class Observer:
    """Is told of events on their way, from any thread. It must be quick."""

    def sending(self, batch: EdgeBatch) -> None:
        """The runner is about to write these events."""

    def committed(self, batch: EdgeBatch) -> None:
        """A database has committed these events."""


@dataclass(frozen=True)
class SinkContext:
    fields: tuple[Field, ...]
    # Whether --checkpoint was given, and whether its file exists.
    checkpointing: bool = False
    resuming: bool = False
    # Set by the first signal. The sink still drains, but should not wait for ever on a dead peer.
    stopping: threading.Event = field(default_factory=threading.Event)
    # Raises UsageError for the progress of another stream, so that a sink can refuse before it takes over.
    check_progress: Callable[[str], object] = lambda text: None
    # The same for the progress of another shard, which must be of this stream too.
    check_other_shard: Callable[[str], object] = lambda text: None
    recorder: Recorder = field(default_factory=Recorder)
    observer: Observer = field(default_factory=Observer)
    # For a typed graph, whose batches are TypedBatch: its types, nodes first. `fields` is then the envelope's.
    types: tuple[RecordType, ...] = ()
    shard: Shard | None = None
    # The most seconds by which --late delays an event, and whether the stream carries on from a backfill.
    lateness: float = 0.0
    after: bool = False


def due_now(batch: EdgeBatch) -> Doubles:
    return np.full(len(batch), time.monotonic())


@dataclass(frozen=True)
class StreamStart:
    """What is known once the first events are ready."""

    provenance: Mapping[str, Any]
    first_ts: int
    # Edges a second at the slowest; 0 if events may be any time apart, None if nothing waits.
    slowest_rate: float | None = None
    # When each event of a batch was due, by time.monotonic.
    deadlines: Callable[[EdgeBatch], Doubles] = due_now
    # The `state` of the CommitPoint that is being resumed from; empty if it precedes the first write.
    resumed: Mapping[str, Any] | None = None
    # During `idle`: the `due` of the next event, if that is known.
    next_due: Callable[[], int | None] = lambda: None


@dataclass(frozen=True)
class CommitPoint:
    """A point that a sink can be resumed from."""

    # How many of the latest events the sink still holds in a buffer. A resumed run sends them again.
    uncommitted: int = 0
    # What the sink needs in order to resume here. It is stored in the checkpoint.
    state: Mapping[str, Any] = field(default_factory=dict)


class Sink(ABC):
    """Making one checks its options and changes nothing."""

    # Seconds between commits, where there is a checkpoint or the sink keeps the progress itself.
    commit_interval = 1.0
    keeps_progress = False
    # The most events in one `write`. A slow sink sets it, so that signals need not wait for a whole batch.
    largest_write: int | None = None

    def connect(self) -> str | None:
        """Reach the other end. A sink that keeps progress returns what was last committed, if anything.

        After an UnreachableError, it may be called again.
        """
        return None

    @abstractmethod
    def begin(self, start: StreamStart) -> None:
        """Do all remaining set-up, kernels included: the schedule starts when this returns."""

    @abstractmethod
    def write(self, batch: EdgeBatch) -> None:
        """Send a batch that is not empty, waiting while the other end cannot keep up."""

    def owners(self, batch: EdgeBatch, shards: int) -> Longs:
        """The shard that sends each event, the same for all events of one key. Called after `begin`."""
        return batch.src % shards

    def unacknowledged(self) -> int:
        """How many of the events written the other end has not taken yet. Quick, and for any thread."""
        return 0

    def lag_advice(self) -> str:
        """A sentence for the warning that the stream is behind, if this sink knows what would help."""
        return ""

    def idle(self) -> None:  # noqa: B027 - most sinks hold nothing back
        """Nothing is due just now: start sending what is buffered, without waiting for it."""

    @abstractmethod
    def commit(self, progress: str) -> CommitPoint:
        """Wait until what was written is safe. A sink that keeps progress stores it in the same step."""

    @abstractmethod
    def close(self) -> None:
        """Deliver everything that was written."""

    @abstractmethod
    def release(self) -> None:
        """Let go of files and connections, quickly and without raising."""

    def figures(self) -> Mapping[str, object]:
        """For --summary and the metrics, as a TypedDict. May be called at any time, from any thread."""
        return {}

    def summary_lines(self) -> list[str]:
        """Lines for the closing summary."""
        return []
