"""The errors that users see. A message is one or two lines: what is wrong, and the way out."""

import importlib
from collections.abc import Iterable
from difflib import get_close_matches
from types import ModuleType


class StreamgenError(Exception):
    exit_code = 1


class UsageError(StreamgenError, ValueError):
    """Bad options or bad input."""

    exit_code = 2


class RunError(StreamgenError, RuntimeError):
    """A failure while running."""


class UnreachableError(RunError):
    """A server could not be reached, or is not ready yet. With --wait, it is tried again."""


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise UsageError(
            f"{purpose} needs {error.name or module}: pip install 'graph-streamgen[{extra}]'"
        ) from error


def suggestion(word: str, known: Iterable[str]) -> str:
    """The tail of an error message that names the nearest known word, if one is near."""
    nearest = get_close_matches(word, list(known), n=1)
    return f"; did you mean {nearest[0]}?" if nearest else ""
