"""What a writer is: it turns batches into the bytes of one file, which never depend on the batch size."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from streamgen.core.events import EdgeBatch
from streamgen.core.typed import Part, TypedBatch

# Receives whole records or blocks, and must be done with the bytes when it returns.
Emit = Callable[[bytes | memoryview], object]


class Writer(ABC):
    # Events that have been given to `write` and not yet emitted.
    held = 0

    def begin(self) -> None:  # noqa: B027 - JSON Lines have none
        """Emit the header. Left out when a file is resumed."""

    @abstractmethod
    def write(self, batch: EdgeBatch) -> None: ...

    def write_part(self, batch: TypedBatch, part: Part) -> None:
        """For a file that holds one type of a typed graph."""
        self.write(part.records)

    def advance(self, due: int) -> None:  # noqa: B027 - text holds nothing
        """No event is due before this. Emit what need not wait for the next one."""

    def flush(self) -> None:  # noqa: B027
        """Emit what is held, if the format lets a file be resumed."""

    def finish(self) -> None:
        """Emit what is held, and any footer."""
        self.flush()
