"""Where the truth goes. A resumed run makes every record again, and skips those that are there already."""

import contextlib
import fcntl
import os
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

from streamgen.core.errors import RunError, UsageError
from streamgen.core.files import check_writable
from streamgen.planting.pattern import Pattern


class Truth(ABC):
    """Making one checks its options and changes nothing."""

    @abstractmethod
    def connect(self, resuming: bool) -> None:
        """Refuse a place that cannot be used, before the stream's own output is touched."""

    def begin(self) -> None:  # noqa: B027 - a topic needs no more
        """The stream is about to be sent."""

    @abstractmethod
    def write(self, patterns: Sequence[Pattern], start: int) -> None:
        """Add the records that are not there yet. `start` is the stream's, in epoch milliseconds."""

    @abstractmethod
    def flush(self) -> None:
        """Wait until every record is safe."""

    def release(self) -> None:  # noqa: B027
        """Last, whatever happened."""


class TruthFile(Truth):
    def __init__(self, path: str, overwrite: bool) -> None:
        self._path, self._overwrite = path, overwrite
        self._regular = os.path.isfile(path) or not os.path.exists(path)
        self._file: int | None = None
        self._resuming = False
        # The bytes that this run has written or found right, and the size of what an earlier run left.
        self._done = self._found = 0

    def connect(self, resuming: bool) -> None:
        check_writable(self._path, "--truth")
        self._resuming = resuming
        if not self._regular or not os.path.exists(self._path):
            return
        self._open()
        if os.path.getsize(self._path) and not (resuming or self._overwrite):
            raise UsageError(f"--truth {self._path}: the file exists; add --overwrite to replace it")

    def begin(self) -> None:
        file = self._open()
        if self._regular:
            with self._reporting():
                if not self._resuming:
                    os.ftruncate(file, 0)
                self._found = os.fstat(file).st_size

    def write(self, patterns: Sequence[Pattern], start: int) -> None:
        file, data = self._open(), b"".join(pattern.record(start) + b"\n" for pattern in patterns)
        with self._reporting():
            if self._done < self._found:
                there = os.pread(file, min(len(data), self._found - self._done), self._done)
                if not data.startswith(there):
                    raise UsageError(
                        f"--truth {self._path}: it holds something other than this stream's truth; name a new file"
                    )
                self._done, data = self._done + len(there), data[len(there) :]
            while data:
                written = os.write(file, data)
                self._done, data = self._done + written, data[written:]

    def flush(self) -> None:
        if self._regular:
            with self._reporting():
                os.fsync(self._open())

    def release(self) -> None:
        if self._file is not None:
            os.close(self._file)
            self._file = None

    def _open(self) -> int:
        if self._file is None:
            with self._reporting():
                mode = os.O_RDWR | os.O_CREAT if self._regular else os.O_WRONLY
                self._file = os.open(self._path, mode | os.O_APPEND, 0o666)
            try:
                if self._regular:
                    fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise UsageError(
                    f"--truth {self._path}: another run is writing it. Give each shard its own file, or all one topic"
                ) from None
            except OSError:  # some cluster file systems have no locks
                pass
        return self._file

    @contextlib.contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise RunError(f"cannot write {self._path}: {error.strerror}") from None
