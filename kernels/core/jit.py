"""The project's numba decorators."""

import ast
import contextlib
import hashlib
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache

# Numba converts freely between its scalar types, which mypy cannot follow across a call.
Compiled = Callable[..., Any]

# Without numba's runtime there is no reference counting to be left in a hot loop, and no allocation:
# Python owns every array, which also gets the large ones huge pages.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False}
_KERNELS = Path(__file__).parent.parent
_PACKAGE = "streamgen.kernels."


def kernel(function: Compiled) -> Compiled:
    """A function that Python calls. It is compiled on first use and cached, where anything is writable."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    with contextlib.suppress(RuntimeError, AttributeError):  # no cache directory; NUMBA_DISABLE_JIT
        dispatcher._cache = _KernelCache(dispatcher.py_func)
    return dispatcher


def inline(function: Compiled) -> Compiled:
    """A helper that is compiled into the kernels that call it."""
    return numba.njit(**_OPTIONS, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)(function)


def spliced(function: Compiled) -> Compiled:
    """A helper that calls much other code. Compiled by itself, it would have all that optimized once more."""
    return numba.njit(**_OPTIONS, inline="always")(function)


def outline(function: Compiled) -> Compiled:
    """A helper for a rare path, which the compiler is free to leave as a call."""
    return numba.njit(**_OPTIONS, no_cpython_wrapper=True, no_cfunc_wrapper=True)(function)


class _KernelCache(FunctionCache):
    """Numba's cache watches a function's own file. This one also watches the kernels that it imports."""

    def __init__(self, function: Compiled) -> None:
        super().__init__(function)
        self._cache_file._source_stamp = _source_digest(Path(function.__code__.co_filename))

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # a damaged cache file can fail in any way; compiling again repairs it
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with contextlib.suppress(OSError):  # a full disk costs the next start its cache, not this run
            super().save_overload(signature, result)


@cache
def _source_digest(path: Path) -> bytes:
    source = path.read_text(encoding="utf-8")
    digest = hashlib.sha256(source.encode())
    for imported in sorted(set(_imported_files(source))):
        digest.update(_source_digest(imported))
    return digest.digest()


def _imported_files(source: str) -> Iterator[Path]:
    """The kernel modules that this source imports. The linter refuses relative imports, so none is missed."""
    for node in ast.parse(source).body:
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):  # in `from a import b`, either may be the module
            names = [str(node.module), *(f"{node.module}.{alias.name}" for alias in node.names)]
        else:
            continue
        for name in names:
            file = _KERNELS.joinpath(*name.removeprefix(_PACKAGE).split(".")).with_suffix(".py")
            if name.startswith(_PACKAGE) and file.is_file():
                yield file
