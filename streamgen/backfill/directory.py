"""A backfill's directory. A file in it is whole or absent, whenever the process dies."""

import contextlib
import fcntl
import hashlib
import os
from collections.abc import Iterator
from pathlib import Path

from streamgen.backfill.loaders.options import EXTRA_FILES
from streamgen.backfill.manifest import MANIFEST, UNFINISHED, Manifest, read_manifest
from streamgen.core.errors import RunError, UsageError
from streamgen.core.files import write_atomically

SHARDS = "edges"
# A typed graph has a folder for each type, in this one or in the one above.
NODES = "nodes"
# Holds an empty file for each range that Kafka has acknowledged, until the manifest is written.
RECEIPTS = "sent"
_PART = "part-*"
_FOLDERS = (SHARDS, RECEIPTS, f"{SHARDS}/*", f"{NODES}/*")


def part_name(index: int, count: int) -> str:
    """Names sort in the order of the edges, however many there are."""
    return f"part-{index:0{max(len(str(count - 1)), 5)}}"


class Directory:
    """Only rank 0 has one."""

    def __init__(self, path: str) -> None:
        self._path, self._flag = Path(path), f"--out {path}"
        self._lock: int | None = None

    def earlier(self) -> tuple[Manifest | None, bool]:
        """The backfill that is here, and whether it was finished. Refuses anyone else's files."""
        if not os.path.lexists(self._path):
            return None, False
        with self._usage_errors():
            self._hold()
            records = [self._path / name for name in (MANIFEST, UNFINISHED) if (self._path / name).exists()]
            if not records and any(
                name[0] != "." and name != "lost+found" for name in os.listdir(self._path)
            ):
                raise UsageError(f"{self._flag}: it holds other files; name a new or empty directory")
        if not records:
            return None, False
        return read_manifest(records[0], "--out"), records[0].name == MANIFEST

    def has_parts(self) -> bool:
        return any(any(self._path.glob(f"{folder}/{_PART}")) for folder in _FOLDERS)

    def begin(self, plan: Manifest) -> None:
        """Clear away any other backfill, and record this one's seed and times before its first shard."""
        with self._usage_errors():
            self._path.mkdir(parents=True, exist_ok=True)
            self._hold()
            # The old record stays until its shards are gone, so that they are never taken for the new ones.
            if (self._path / MANIFEST).exists():
                os.replace(self._path / MANIFEST, self._path / UNFINISHED)
            self._remove(*(f"{folder}/{_PART}" for folder in _FOLDERS), *EXTRA_FILES)
            self._sync_folders()
            for folder in (
                *self._path.glob(f"{SHARDS}/*"),
                *self._path.glob(f"{NODES}/*"),
                self._path / NODES,
            ):
                with contextlib.suppress(OSError):  # only if it is empty
                    folder.rmdir()
        write_atomically(self._path / UNFINISHED, plan.to_text())

    def open_parts(self, folder: str) -> set[str]:
        """The finished files in a folder of parts. Drafts that a crash left there are removed."""
        with self._usage_errors():
            (self._path / folder).mkdir(parents=True, exist_ok=True)
            self._remove(f"{folder}/.{_PART}.tmp")
            return {f"{folder}/{name}" for name in os.listdir(self._path / folder)}

    def finish(self, manifest: Manifest) -> None:
        self._sync_folders()  # the shards' names must reach the disk before the manifest does
        write_atomically(self._path / MANIFEST, manifest.to_text())
        self._remove(UNFINISHED, f"{RECEIPTS}/{_PART}")
        with contextlib.suppress(OSError):
            (self._path / RECEIPTS).rmdir()

    def release(self) -> None:
        if self._lock is not None:
            os.close(self._lock)
            self._lock = None

    def _hold(self) -> None:
        if self._lock is None:
            self._lock = os.open(self._path, os.O_RDONLY | os.O_DIRECTORY)
            try:
                fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise UsageError(f"{self._flag}: another backfill is writing there; wait for it") from None
            except OSError:  # some cluster file systems have no locks
                pass

    def _sync_folders(self) -> None:
        for pattern in _FOLDERS:
            for folder in filter(Path.is_dir, self._path.glob(pattern)):
                _sync(folder)

    def _remove(self, *patterns: str) -> None:
        for pattern in patterns:
            for path in self._path.glob(pattern):
                path.unlink()

    @contextlib.contextmanager
    def _usage_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise UsageError(f"{self._flag}: {error.strerror}; name a directory that you can write") from None


class AtomicFile:
    """A file that gets its name only once it is whole and on the disk."""

    def __init__(self, path: Path) -> None:
        self._path, self._draft = path, path.with_name(f".{path.name}.tmp")
        self.digest, self.size = hashlib.sha256(), 0

    def write(self, data: bytes | memoryview) -> None:
        self.digest.update(data)
        self.size += self._file.write(data)

    @contextlib.contextmanager
    def writing(self) -> Iterator[None]:
        try:
            with open(self._draft, "wb") as self._file:
                yield
                self._file.flush()
                os.fsync(self._file.fileno())
            os.replace(self._draft, self._path)
        except OSError as error:
            raise RunError(
                f"cannot write {self._path}: {error.strerror}. The same command carries on from here"
            ) from None
        finally:
            with contextlib.suppress(OSError):
                self._draft.unlink()


def _sync(directory: Path) -> None:
    with contextlib.suppress(OSError):  # it may not exist, and not every file system can
        handle = os.open(directory, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
