"""What the papers say, and whether the measured graphs bear it out."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from benchmarks import findings_runs as setup
from benchmarks.findings_runs import Directed, HubShares, Temporal
from streamgen.analysis.degrees import Distribution

# How near two exponents must be to count as the same, and how far a diameter must move to count as moving.
NEAR = 0.2
HOPS = 0.2


class Claim(NamedTuple):
    paper: str
    ours: str
    holds: bool


def temporal_claims(runs: Mapping[str, Sequence[Temporal]]) -> list[Claim]:
    exponent = {name: _exponent(each.degree for each in seeds) for name, seeds in runs.items()}
    hub = {name: np.median([each.degree.largest for each in seeds]) for name, seeds in runs.items()}
    claims = [
        Claim(
            "TPA's degrees have a heavy tail.",
            f"exponent {exponent['TPA']:.2f} and largest degree {hub['TPA']:,.0f}, against BA's {hub['BA']:,.0f}",
            exponent["TPA"] < 3 and hub["TPA"] > hub["BA"],
        ),
        _same_exponent("BA's exponent is close to 3.", exponent["BA"], 3),
        _same_exponent("DPA's exponent is close to 3.", exponent["DPA"], 3),
        Claim(
            "DPA with random initial degrees has too few nodes of high degree.",
            f"largest degree {hub['DPA, random m']:,.0f}, against TPA's {hub['TPA']:,.0f}",
            hub["DPA, random m"] < hub["TPA"] / 2,
        ),
    ]
    for paper, name, sign in (
        ("TPA's effective diameter shrinks all the time.", "TPA", -1),
        ("BA's effective diameter grows.", "BA", 1),
        ("DPA's effective diameter grows.", "DPA", 1),
        ("DPA's effective diameter grows with random initial degrees too.", "DPA, random m", 1),
    ):
        claims.append(Claim(paper, *diameter_trend(runs[name], sign)))
    return claims


def diameter_trend(seeds: Sequence[Temporal], sign: int) -> tuple[str, bool]:
    """The change in words, and whether it is steady, of this sign and large enough to count."""
    diameters = np.median([each.diameters for each in seeds], axis=0)
    steps = sign * np.diff(diameters)
    steady = bool((steps > 0).all())
    words = f"from {diameters[0]:.2f} at {setup.NODE_PERCENTS[0]}% of the nodes to {diameters[-1]:.2f}"
    return words + ", not steadily" * (not steady), steady and steps.sum() >= HOPS


def krapivsky_claims(
    runs: Mapping[str, Sequence[Directed]], stars: Mapping[float, Sequence[HubShares]]
) -> list[Claim]:
    model = setup.KRAPIVSKY["constant"]
    theory = np.array([1 + (1 + model.p * model.mu) / (1 - model.p), 2 + model.p * model.lambda_])
    found = {name: np.array([_exponent(side) for side in zip(*runs[name], strict=True)]) for name in runs}
    off = {name: np.abs(pair - theory).max() for name, pair in found.items()}
    share = {power: np.median([each.large for each in seeds]) for power, seeds in stars.items()}
    return [
        Claim(
            "Krapivsky's out- and in-exponents are near the theory's.",
            "{:.2f} and {:.2f}, against {:.2f} and {:.2f}".format(*found["constant"], *theory),
            off["constant"] <= NEAR,
        ),
        Claim(
            "Normal fitness leaves them much the same.",
            "{:.2f} and {:.2f}".format(*found["normal"]),
            np.abs(found["normal"] - found["constant"]).max() <= NEAR,
        ),
        Claim(
            "Pareto fitness brings Krapivsky's exponents nearer to the theory.",
            f"up to {off['pareto']:.2f} from it, against {off['constant']:.2f} with constant fitness",
            off["pareto"] < off["constant"],
        ),
        Claim(
            "The graph turns into a star between powers 1.0 and 1.2.",
            f"the largest hub has {share[1.0]:.0%} of the edges at 1.0, and {share[1.2]:.0%} at 1.2",
            share[1.0] < 0.1 and share[1.2] > 0.9,
        ),
    ]


def copy_claims(runs: Mapping[float, Sequence[Distribution]]) -> list[Claim]:
    low, middle, high = (np.median([each.largest for each in seeds]) for seeds in runs.values())
    exponent = _exponent(runs[0.5])
    return [
        Claim(
            "The tail is longer near p = 0, and gone near p = 1.",
            f"largest degree {low:,.0f} at the lowest p, {middle:,.0f} at 0.5 and {high:,.0f} at the highest",
            low > 10 * middle > 100 * high,
        ),
        _same_exponent("At p = 0.5 the degrees are BA's, whose exponent is 3 in theory.", exponent, 3),
        _same_exponent("The copy model's measured exponent at p = 0.5 is 2.7.", exponent, 2.7),
    ]


def _same_exponent(paper: str, ours: float, theirs: float) -> Claim:
    return Claim(paper, f"{ours:.2f}", abs(ours - theirs) <= NEAR)


def exponents(seeds: Iterable[Distribution]) -> list[float]:
    return [each.fit.exponent if each.fit else np.nan for each in seeds]


def _exponent(seeds: Iterable[Distribution]) -> float:
    return float(np.median(exponents(seeds)))
