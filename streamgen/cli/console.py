"""Everything that is not data goes to stderr, through here."""

import contextlib
import logging
import os
import sys
import threading
from collections.abc import Callable, Iterator
from typing import NamedTuple

log = logging.getLogger("streamgen")

_REDRAW_SECONDS = 0.2


class Status(NamedTuple):
    label: str
    done: float
    total: float | None
    detail: str


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(f"streamgen: {'warning: ' if record.levelno >= logging.WARNING else ''}{record.getMessage()}")


def say(line: str) -> None:
    """Control characters in a user's text are shown, not passed to the terminal."""
    safe = "".join(char if char.isprintable() or char == "\n" else repr(char)[1:-1] for char in line)
    if sys.stderr is not None:
        with contextlib.suppress(OSError):  # a closed stderr is no reason to stop a stream
            print(safe, file=sys.stderr, flush=True)


def show_notices(quiet: bool) -> None:
    log.handlers = [_Notices()]
    log.propagate = False
    log.setLevel(logging.WARNING if quiet else logging.INFO)


@contextlib.contextmanager
def live_progress(status: Callable[[], Status], data_on_stdout: bool = False) -> Iterator[None]:
    """A progress line, where stderr is a terminal that the data does not go to as well."""
    if not (os.isatty(2) and log.isEnabledFor(logging.INFO)) or (data_on_stdout and os.isatty(1)):
        yield
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    columns = (TextColumn("{task.description}", markup=False), BarColumn(16), TaskProgressColumn())
    detail = TextColumn("{task.fields[detail]}", markup=False)
    ended = threading.Event()
    progress = Progress(
        *columns,
        detail,
        TimeElapsedColumn(),
        console=console,
        transient=True,
        auto_refresh=False,
        redirect_stdout=False,
    )
    task = progress.add_task("starting", total=None, detail="")

    def redraw() -> None:
        while not ended.wait(_REDRAW_SECONDS):
            now = status()
            progress.tasks[0].total = now.total  # `update` cannot set it back to None
            progress.update(task, description=now.label, completed=now.done, detail=now.detail, refresh=True)

    with progress:
        console.show_cursor(True)  # a second signal exits at once, with no chance to restore it
        painter = threading.Thread(target=redraw, daemon=True)
        painter.start()
        try:
            yield
        finally:
            ended.set()
            painter.join()
