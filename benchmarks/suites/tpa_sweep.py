import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from itertools import product

from benchmarks.contenders import bare_kernel
from benchmarks.harness import Ratio, Result, Suite
from streamgen import TPA
from streamgen.models.base import Setup

_DEFAULT = "default"
_SAMPLERS = ("exact", "tiered")
_CLOCKS = ("edges", "nodes")
_ALPHAS = [10**power for power in range(7)]
_AGING = {
    "power": ("power:0.8", "power:1.3", "power:2"),
    "exp": ("exp:0.01", "exp:0.1", "exp:1"),
    "lognormal": ("lognormal:0.1", "lognormal:1"),
    "none": ("none",),
}
_EVERY_AGING = [aging for rates in _AGING.values() for aging in rates]


def _rate(model: TPA, edges: int) -> float:
    source = model.start(Setup(seed=1))
    source.skip_to(2, lambda _: None)  # loads the kernel
    began = time.perf_counter()
    source.skip_to(2 + edges, lambda _: None)
    return edges / (time.perf_counter() - began)


def _survey(edges: int) -> dict[TPA, float]:
    """Every setting's speed over the default's, which is taken anew for each row as the machine drifts."""
    ratios = {}
    for aging, clock in product(_EVERY_AGING, _CLOCKS):
        default = _rate(TPA(), edges)
        for alpha, sampler in product(_ALPHAS, _SAMPLERS):
            model = TPA(aging=aging, clock=clock, alpha=alpha, sampler=sampler)
            ratios[model] = _rate(model, edges) / default
    return ratios


def _name(model: TPA) -> str:
    return f"--sampler {model.sampler} --aging {model.aging} --clock {model.clock} --alpha {model.alpha:.0f}"


def _table(survey: Mapping[TPA, float]) -> str:
    def cell(aging: str, alpha: int, sampler: str) -> str:
        models = (TPA(aging=aging, clock=clock, alpha=alpha, sampler=sampler) for clock in _CLOCKS)
        return f"{min(survey[model] for model in models):.2f}"

    rows = [["ageing", *(f"alpha {alpha:,}" for alpha in _ALPHAS)], ["---", *["--:"] * len(_ALPHAS)]]
    for aging in _EVERY_AGING:
        rows.append([aging, *(" / ".join(cell(aging, a, each) for each in _SAMPLERS) for a in _ALPHAS)])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


@contextmanager
def suite(scale: float) -> Iterator[Suite]:
    few, many = int(2e5 * scale), int(1e7 * scale)
    survey = _survey(few)
    finalists = []
    for sampler in _SAMPLERS:
        finalists.append(TPA(clock="nodes", alpha=10_000, sampler=sampler))
        for form in ("power", "exp", "lognormal"):
            models = [model for model in survey if model.sampler == sampler and model.aging in _AGING[form]]
            finalists.append(min(models, key=survey.__getitem__))
    contenders = {_name(model): partial(bare_kernel, model, many) for model in finalists}

    def findings(results: Mapping[str, Result]) -> list[str]:
        lines = []
        for sampler in _SAMPLERS:
            rate, name = min((results[_name(m)].rate, _name(m)) for m in finalists if m.sampler == sampler)
            ratio = rate / results[_DEFAULT].rate
            lines.append(f"At its slowest, `{sampler}` has **{ratio:.2f}×** the default's speed: `{name}`.")
        return [
            *lines,
            "The survey, as `exact` / `tiered` over the default, on the slower clock:",
            _table(survey),
        ]

    yield Suite(
        "TPA across its settings",
        {_DEFAULT: partial(bare_kernel, TPA(), many), **contenders},
        [Ratio(name, _DEFAULT) for name in contenders],
        f"A survey runs {len(survey)} settings once, for {few:,} edges each. Each sampler's slowest setting in "
        "each form of ageing is then measured at full size, beside the default and the paper's own benchmark "
        "setting (`--clock nodes --alpha 10000`). One thread; the times cover set-up and filling arrays of edges.",
        findings=findings,
    )
