"""The memory that a model may use, and the arrays that it grows within it."""

import contextlib
import mmap
import os
import resource
import sys
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from streamgen.core.errors import RunError

_CACHE_LINE = 64
DEFAULT_SHARE = 0.8
# Batches in flight, encoder buffers and a sink's queue.
WORKING_ROOM = 32 << 20
SYSTEM_IS_FULL = "stopped: the system has no more memory for the graph"


class MemoryLimitReached(RunError):
    """The graph has outgrown --max-memory. Every edge up to that point is whole and delivered."""


class MemoryBudget:
    """Counts a model's arrays against --max-memory, on top of what the process already holds."""

    def __init__(self, limit: int | None = None) -> None:
        self.limit = limit or shared_limit(1)
        self._claimed = 0
        self._closed = False
        self._baseline: int | None = None

    def close(self) -> None:
        """Nobody wants the graph any more. Work on it ends at its next claim or check."""
        self._closed = True

    def check_open(self) -> None:
        if self._closed:
            raise RunError("the stream was closed")

    def claim(self, size: int) -> None:
        self.check_open()
        if self._baseline is None:  # measured late, to include numba
            self._baseline = resident_memory() + WORKING_ROOM
        needed = self._baseline + self._claimed + size
        if needed > self.limit:
            raise MemoryLimitReached(
                f"stopped at the memory limit: the graph needs {needed / 1e6:,.0f} MB to grow on, and "
                f"--max-memory is {self.limit / 1e6:,.0f} MB. Raise it, or ask for a smaller graph"
            )
        self._claimed += size

    def release(self, size: int) -> None:
        self._claimed -= size

    def zeros(self, length: int, dtype: DTypeLike) -> NDArray[Any]:
        self.claim(length * np.dtype(dtype).itemsize)
        try:
            return np.zeros(length, dtype)
        except MemoryError:
            raise MemoryLimitReached(SYSTEM_IS_FULL) from None

    def grown(self, array: NDArray[Any], length: int, aligned: bool = False) -> NDArray[Any]:
        """A longer copy, zero beyond the old end. The caller drops the old array.

        An `aligned` one starts on a cache line, so that no row of that size straddles two.
        """
        if aligned:
            block = self.zeros((size := length * array.itemsize) + _CACHE_LINE, np.uint8)
            longer = block[-block.ctypes.data % _CACHE_LINE :][:size].view(array.dtype)
        else:
            longer = self.zeros(length, array.dtype)
        longer[: len(array)] = array
        self.release(array.nbytes)
        return longer


class Pages:
    """Zeroed bytes that can grow. Linux moves their pages, where a copy would need as much fresh memory again."""

    def __init__(self, memory: MemoryBudget) -> None:
        self._memory = memory
        self._map: mmap.mmap | None = None

    def view(self) -> NDArray[np.uint8]:
        """It must be dropped before the next `grow`."""
        return np.frombuffer(self._map or b"", np.uint8)

    def grow(self, size: int) -> None:
        old = self._map
        self._memory.claim(size - len(old or b""))
        try:
            if old and sys.platform == "linux":
                old.resize(size)
            elif size:
                self._map = mmap.mmap(-1, size, mmap.MAP_PRIVATE)
                self._map.write(old or b"")
        except OSError:
            raise MemoryLimitReached(SYSTEM_IS_FULL) from None
        if self._map and sys.platform == "linux":
            with contextlib.suppress(OSError):  # a kernel without huge pages
                self._map.madvise(mmap.MADV_HUGEPAGE)


def shared_limit(sharers: int) -> int:
    """The default for --max-memory, where this many processes or threads on the host each hold a graph."""
    return int(DEFAULT_SHARE * available_memory() / sharers)


def physical_memory() -> int:
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


@cache
def available_memory() -> int:
    """The machine's memory, or the tightest limit of this process's control groups."""
    limits = [physical_memory()]
    root = Path("/sys/fs/cgroup")
    for line in _read(Path("/proc/self/cgroup")).splitlines():
        own = Path(line.split(":", 2)[-1].lstrip("/"))
        for level in (own, *own.parents):
            for file in (root / level / "memory.max", root / "memory" / level / "memory.limit_in_bytes"):
                if (limit := _read(file).strip()).isdigit():
                    limits.append(int(limit))
    return min(limits)


def resident_memory() -> int:
    if pages := _read(Path("/proc/self/statm")).split():
        return int(pages[1]) * os.sysconf("SC_PAGE_SIZE")
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def _read(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""
