"""The threads that work beside a run."""

import threading
import time
from collections.abc import Callable

_EXIT_SECONDS = 1.0


class Threads:
    """A failure in any of them stops the run. They are daemons, since a frozen server may hold one for good."""

    def __init__(self, stopping: threading.Event) -> None:
        self._stopping, self._over = stopping, threading.Event()
        self._threads: list[threading.Thread] = []
        self._failure: Exception | None = None

    def once(self, work: Callable[[], None]) -> None:
        def guarded() -> None:
            try:
                work()
            except Exception as error:
                self._failure = self._failure or error
                self._stopping.set()

        self._threads.append(threading.Thread(target=guarded, name="streamgen-load", daemon=True))
        self._threads[-1].start()

    def repeat(self, work: Callable[[], None], pause: float) -> None:
        def loop() -> None:
            work()
            while self.wait(pause):
                work()

        self.once(loop)

    def wait(self, seconds: float) -> bool:
        """False once they are to end."""
        return not self._over.wait(seconds)

    def stop(self) -> None:
        self._over.set()
        deadline = time.monotonic() + _EXIT_SECONDS
        while self._threads:
            self._threads.pop().join(max(deadline - time.monotonic(), 0))

    def raise_failure(self) -> None:
        if self._failure:
            raise self._failure
