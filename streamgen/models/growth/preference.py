"""A user's own preference function, compiled so that a kernel can call it by its address."""

import inspect
import math
from collections.abc import Callable
from typing import Any

from streamgen.core.errors import UsageError
from streamgen.core.spec import option

Preference = Callable[[float, float], float]


def preference_option(name: str, help: str) -> Any:
    def parse(value: Any) -> Preference:
        if isinstance(value, str):
            raise ValueError(
                "a Python function cannot be stored or named; pass the function itself, from Python"
            )
        if not inspect.isfunction(getattr(value, "py_func", value)):
            raise ValueError("expected a function of degree and fitness, such as lambda d, f: d**0.5 + f")
        return value

    return option(None, parse, help, flag=name, python_only=True)


def check_alone(power: float, preference: Preference | None) -> None:
    if preference and power != 1:
        raise UsageError("preference takes the place of power; give one of the two")


def compiled(preference: Preference | None) -> Any:
    """A numba cfunc, whose address is good for as long as it is kept. None for none."""
    if preference is None:
        return None
    import numba

    function = numba.njit(error_model="numpy")(getattr(preference, "py_func", preference))

    def weight(degree: float, fitness: float) -> float:
        try:
            return function(degree, fitness)
        except Exception:  # an exception cannot leave a kernel, so NaN signals it
            return math.nan

    try:
        function.compile("float64(float64, float64)")
        return numba.cfunc("float64(float64, float64)")(weight)
    except Exception as error:  # numba's errors share no base class
        lines = [line.strip() for line in str(error).splitlines() if line.strip()]
        reason = next((line for line in lines if not line.startswith("Failed in")), type(error).__name__)
        raise UsageError(
            f"preference {preference.__name__}: numba cannot compile it as a function from two floats, degree "
            f"and fitness, to one ({reason[:200]})"
        ) from error
