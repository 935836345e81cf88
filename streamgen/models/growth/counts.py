"""How many edges a step brings: a constant, or a bounded distribution."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from streamgen.core import units
from streamgen.core.distributions import Form, forms
from streamgen.core.events import Doubles
from streamgen.models.growth.attachment import cumulative_table

MAX_COUNT = 10_000
DEFAULT_BOUND = 1000
COUNT_FORMS = "a whole number, uniform:LOW,HIGH, poisson:MEAN[,MAX] or power:B[,MAX]"


def edge_count(least: int) -> Callable[[Any], int | str]:
    """A parser for counts of at least `least`."""
    whole, bound = units.count(least, MAX_COUNT), units.count(1, MAX_COUNT)
    known: dict[str, list[units.Parser]] = {
        "uniform": [whole, whole],
        "poisson": [units.number(1e-3, MAX_COUNT), bound],
        "power": [units.number(0, 100), bound],
    }
    parse_form = forms(known, COUNT_FORMS, constant=whole)

    def parse(value: Any) -> int | str:
        if (
            isinstance(value, str)
            and value.strip().lower().startswith(("poisson:", "power:"))
            and "," not in value
        ):
            value += f",{DEFAULT_BOUND}"
        parsed = parse_form(value)
        name, args = Form.of(parsed)
        if name in ("uniform", "poisson") and args[0] > args[1]:
            raise ValueError(f"{args[0]:g} is above the upper bound, {args[1]:g}")
        return parsed

    return parse


class Counts(NamedTuple):
    least: int
    cumulative: Doubles  # the probabilities of least, least + 1 and so on

    @classmethod
    def of(cls, count: int | str, least: int = 0) -> "Counts":
        """The law of a parsed count. `least` is where a Poisson law is cut."""
        name, args = Form.of(count)
        if name in ("constant", "uniform"):
            width = int(args[-1] - args[0]) + 1
            return cls(int(args[0]), np.arange(1, width + 1) / width)
        least = 1 if name == "power" else least
        cumulative = cumulative_table(Form(name, args[:1]), least, int(args[1]))
        return cls(least, cumulative[: cumulative.searchsorted(1.0) + 1])

    @property
    def most(self) -> int:
        return self.least + len(self.cumulative) - 1
