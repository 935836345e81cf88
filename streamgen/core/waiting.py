"""--wait: keeps trying to reach a server that may still be starting."""

import logging
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar

from streamgen.core import units
from streamgen.core.errors import UnreachableError
from streamgen.core.spec import option

log = logging.getLogger(__name__)

Result = TypeVar("Result")

_PAUSE_SECONDS = 0.25


def wait_option() -> Any:
    help = "At the start, keep trying this long to reach the broker, registry or database."
    return option(None, units.duration, help, "DURATION")


def keep_trying(connect: Callable[[], Result], seconds: float | None, stopping: threading.Event) -> Result:
    """Call `connect` until it raises no UnreachableError, for at most about this long."""
    deadline, told = time.monotonic() + (seconds or 0), False
    while True:
        try:
            return connect()
        except UnreachableError as error:
            if not seconds:
                raise UnreachableError(
                    f"{str(error).rstrip('.')}. If it is still starting, add --wait 1m"
                ) from None
            if time.monotonic() >= deadline or stopping.wait(_PAUSE_SECONDS):
                raise
            if not told:
                log.info("waiting up to %s s for the server to answer", units.plain_number(seconds))
            told = True
