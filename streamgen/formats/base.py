"""What a writer is: it turns batches into the bytes of one file, which never depend on the batch size."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from streamgen.core.events import EdgeBatch
from streamgen.core.typed import Part, TypedBatch

# Receives whole records or blocks, and must be done with the bytes when it returns.
Emit = Callable[[bytes | memoryview], object]

BLOCK_ROWS = 4096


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

    def finish(self) -> None:  # noqa: B027 - text has nothing to add
        """Emit what is held, and any footer."""
