"""How long to put up with a cluster that does not answer."""

import logging
import threading
import time

log = logging.getLogger(__name__)

# How long to wait without an answer: before a warning, and after a signal.
_SILENT_SECONDS = 4
_DRAINING_SECONDS = 10


class StallWatch:
    """`timeout` is the seconds for which the client retries a message, or 0 for no limit."""

    def __init__(self, brokers: str, timeout: float, stopping: threading.Event) -> None:
        self._brokers, self._timeout, self._stopping = brokers, timeout, stopping
        self._stopped_at: float | None = None
        self.reset()

    def reset(self) -> None:
        """The cluster has answered, or owes no answer."""
        self._stalled_since: float | None = None
        self._warned = False

    def check(self) -> str | None:
        """Call while an answer is owed. It warns once, and after a signal returns a reason to give up in the end."""
        now = time.monotonic()
        self._stalled_since = self._stalled_since or now
        if now - self._stalled_since > _SILENT_SECONDS and not self._warned:
            self._warned = True
            limit = f"for {self._timeout:g} s" if self._timeout else "until it does"
            log.warning(f"Kafka at {self._brokers} does not answer; events are held and retried {limit}")
        if self._stopping.is_set():
            self._stopped_at = self._stopped_at or now
            if now - max(self._stalled_since, self._stopped_at) > _DRAINING_SECONDS:
                return f"no answer in {_DRAINING_SECONDS} s of draining"
        return None
