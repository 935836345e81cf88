"""The attachment function f(degree) · g(age) · h(node), which TPA and DPA share."""

import math
from dataclasses import dataclass

import numpy as np

from streamgen.core import units
from streamgen.core.distributions import Form, forms
from streamgen.core.events import Doubles
from streamgen.core.spec import option
from streamgen.models.base import Model

# Within these limits no weight overflows a double, and the second youngest node's does not underflow.
degree_power = units.number(0, 20)
_aging_rate = units.number(0, 500)


@dataclass(frozen=True, kw_only=True)
class AttachmentModel(Model):
    degree: str = option(
        "power:1",
        forms({"power": [degree_power], "log": [degree_power]}, "power:B or log:B"),
        "Weight by degree d: power:B is d^B, log:B is ln(d+1)^B.",
        "FORM",
    )
    aging: str = option(
        "power:0.8",
        forms(
            {"power": [_aging_rate], "exp": [_aging_rate], "lognormal": [_aging_rate], "none": []},
            "power:B, exp:B, lognormal:B or none",
        ),
        "Weight by age a: power:B is a^-B, exp:B is e^(-B·a), lognormal:B is e^(-B·ln²(a+1)); or none.",
        "FORM",
    )
    fitness: str = option(
        "poisson:5",
        forms(
            {
                "poisson": [units.number(1e-9, 1e6)],
                "power": [units.number(0, 1e6)],
                "exp": [units.number(0, 1e6)],
                "none": [],
            },
            "poisson:MEAN, power:B, exp:B or none",
        ),
        "A node's own factor k, drawn at birth: poisson:MEAN, power:B (k^-B), exp:B (e^(-B·k)) or none.",
        "DIST",
    )
    max_fitness: int = option(30, units.count(1, 1000), "Fitness is a whole number from 1 to this.", "N")

    def fitness_table(self) -> Doubles:
        """The cumulative probabilities of fitness 1, 2 and so on."""
        form = Form.of(self.fitness)
        return np.ones(1) if form.name == "none" else cumulative_table(form, 1, self.max_fitness)

    def log_aging(self, age: float) -> float:
        """ln g(age)."""
        name, args = Form.of(self.aging)
        if name == "none":
            return 0.0
        return -args[0] * {"power": math.log(age), "exp": age, "lognormal": math.log(age + 1) ** 2}[name]


def cumulative_table(form: Form, low: int, high: int) -> Doubles:
    """The cumulative probabilities of low to high, under a Poisson, power or exponential law cut to them."""
    (rate,) = form.args
    log_mass = {
        "poisson": lambda k: k * math.log(rate) - math.lgamma(k + 1),
        "power": lambda k: -rate * math.log(k),
        "exp": lambda k: -rate * k,
    }[form.name]
    logs = [log_mass(k) for k in range(low, high + 1)]
    peak = max(logs)
    cumulative = np.cumsum([math.exp(value - peak) for value in logs])
    return cumulative / cumulative[-1]
