"""SIGINT, SIGTERM and SIGHUP: the first drains, if there is anything to drain, and the second ends at once."""

import os
import signal
import threading
import time
from collections.abc import Callable
from types import FrameType

# `timeout` and other wrappers signal the process and then its group. That is one request, not two.
_ECHO_SECONDS = 0.1
_EXIT_SECONDS = 2.0


class Signals:
    def __init__(self) -> None:
        self.exit_code: int | None = None
        self._heard = 0.0
        # Asks the work to stop, and says whether it has something to finish first.
        self.drain: Callable[[], bool] = lambda: False
        # Runs just before a signal ends the process.
        self.before_exit: Callable[[], None] = lambda: None

    def install(self) -> None:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._handle)
        if signal.getsignal(signal.SIGHUP) is signal.SIG_DFL:  # nohup has it ignored
            signal.signal(signal.SIGHUP, self._handle)

    def _handle(self, number: int, _frame: FrameType | None) -> None:
        first = self.exit_code is None
        if not first and time.monotonic() < self._heard + _ECHO_SECONDS:
            return
        self.exit_code, self._heard = 128 + number, time.monotonic()
        if not (first and self.drain()):
            # An exception raised here could be swallowed by the compiler's callbacks.
            try:
                # On a thread, because the signal may have come while this one holds a lock that it needs.
                last = threading.Thread(target=self.before_exit, daemon=True)
                last.start()
                last.join(_EXIT_SECONDS)
            finally:
                os._exit(self.exit_code)


signals = Signals()
