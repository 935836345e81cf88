"""Ctrl-C in a program that calls the library."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType


@contextmanager
def deferred_interrupt(drain: Callable[[], bool]) -> Iterator[None]:
    """The first Ctrl-C calls `drain`. If that has work to finish, KeyboardInterrupt waits for the block's end.

    Raised in the middle of a write, it would leave nobody knowing which events had gone out.
    """
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    deferred = False

    def handle(_number: int, _frame: FrameType | None) -> None:
        nonlocal deferred
        if deferred or not drain():
            raise KeyboardInterrupt
        deferred = True

    signal.signal(signal.SIGINT, handle)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if deferred:
        raise KeyboardInterrupt
