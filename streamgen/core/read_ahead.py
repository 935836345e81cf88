"""Runs a generator on another thread. Kernels release the GIL, so it overlaps with the caller's work."""

import queue
import threading
from collections.abc import Generator, Iterator
from typing import TypeVar

Item = TypeVar("Item")

_POLL_SECONDS = 0.05


def read_ahead(items: Iterator[Item], depth: int = 3) -> Generator[Item | None, None, None]:
    """The items, or an error in its place among them. None comes whenever the next one keeps us waiting."""
    ready: queue.Queue[tuple[Item] | BaseException] = queue.Queue(depth)
    abandoned = threading.Event()

    def produce() -> None:
        try:
            while not abandoned.is_set():
                ready.put((next(items),))
        except BaseException as error:  # StopIteration too
            ready.put(error)

    threading.Thread(target=produce, name="streamgen-read-ahead", daemon=True).start()
    try:
        while True:
            try:
                outcome = ready.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                yield None
                continue
            if isinstance(outcome, StopIteration):
                return
            if isinstance(outcome, BaseException):
                raise outcome
            yield outcome[0]
    finally:
        abandoned.set()
        while not ready.empty():  # unblock the thread's last put, so that it can end
            ready.get()
