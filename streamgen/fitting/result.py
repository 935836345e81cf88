"""What `fit` finds, and the scenario that holds it."""

import json
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from streamgen.models.base import Model

# A figure that is off by more than this factor is named as a difference.
NEAR = 1.25
_NOTES = {
    "start": "A Monday at midnight, UTC. Days and weeks in the rate count from here.",
    "max_span": "A very long stream gets a higher rate, to end before the year 9999.",
    "speed": "Nothing waits. To play it live, give --speed 1 --start now, and perhaps a --rate.",
}


class Compared(NamedTuple):
    input: float
    twin: float
    # The twin's over the input's, with a small floor added to both so that two values near zero agree.
    ratio: float

    @property
    def factor(self) -> float:
        return max(self.ratio, 1 / self.ratio)


@dataclass(frozen=True)
class Fit:
    """`streamgen.stream(fit.model, **fit.options)` is the twin. docs/fit.md defines the figures."""

    model: Model
    options: dict[str, Any]
    figures: dict[str, Compared]

    @property
    def distance(self) -> float:
        """The typical factor by which a figure is off: 1 is perfect."""
        return math.exp(sum(math.log(each.factor) for each in self.figures.values()) / len(self.figures))

    @property
    def differences(self) -> dict[str, Compared]:
        """The figures that are off by more than a quarter, the worst first."""
        worst_first = sorted(self.figures.items(), key=lambda item: -item[1].factor)
        return {name: each for name, each in worst_first if each.factor > NEAR}

    def to_toml(self) -> str:
        declared, chosen = self.model.options(), self.model.to_options()
        lines = [
            "# From streamgen fit. Run it with `streamgen run FILE`; add --edges for a stream of another size.",
            f"# Over {len(self.figures)} figures, it is typically off by a factor of {self.distance:.2f}.",
            f'model = "{self.model.name}"',
            *(_noted(name, value, _NOTES.get(name)) for name, value in self.options.items()),
            "",
            *(
                _noted(name, value, declared[name].help.partition(" Default:")[0])
                for name, value in chosen.items()
                if value is not None and value is not False
            ),
        ]
        return "\n".join(lines) + "\n"


def _noted(name: str, value: Any, note: str | None) -> str:
    if isinstance(value, int) and value >= 2**63:  # beyond TOML's integers
        value = str(value)
    line = f"{name.strip('_').replace('_', '-')} = {json.dumps(value)}"
    return f"{line:<26} # {note}" if note else line
