"""How edges are spaced within a rate: at which values of the rate's integral they come."""

from typing import Any, NamedTuple

import numpy as np

from streamgen.core import units
from streamgen.core.events import Doubles
from streamgen.core.seeds import stage_key

_SKIP_BATCH = 1 << 16


class Bursts(NamedTuple):
    spread: float = 1.5
    swell: float = 1.0
    ties: float = 0.0
    run: int = 1000

    def __str__(self) -> str:
        return "bursty:" + ",".join(map(units.plain_number, self))


_BURSTS_PARSERS: dict[str, units.Parser] = {
    "SPREAD": units.number(0, 10),
    "SWELL": units.number(0, 10),
    "TIES": units.probability,
    "RUN": units.count(1, 10**6),
}


class Arrivals:
    """Even spacing: edge k comes when the integral reaches k."""

    def __init__(self) -> None:
        self._position = 0

    def counts(self, edges: int) -> Doubles:
        """The integral at each of the next edges, in a fresh array."""
        self._position += edges
        return np.arange(self._position - edges, self._position, dtype=np.float64)

    def skip(self, edges: int) -> None:
        self._position += edges


class PoissonArrivals(Arrivals):
    def __init__(self, seed: int) -> None:
        super().__init__()
        self._key, self._drift = stage_key(seed, "arrivals"), 0.0

    def counts(self, edges: int) -> Doubles:
        from streamgen.kernels.timing.arrivals import poisson_counts

        counts = np.empty(edges)
        self._drift = poisson_counts(self._key, self._position, self._drift, counts)
        self._position += edges
        return counts

    def skip(self, edges: int) -> None:
        for done in range(0, edges, _SKIP_BATCH):
            self.counts(min(_SKIP_BATCH, edges - done))


class BurstyArrivals(Arrivals):
    """Uneven gaps, scaled so that each run of edges takes exactly its time. So no run depends on another."""

    def __init__(self, bursts: Bursts, seed: int, after: int = 0) -> None:
        """The contacts model reads the same numbers by an edge's id, which is `after` more than its position."""
        super().__init__()
        self._bursts, self._after = bursts, after
        self._keys = np.array([stage_key(seed, "gaps"), stage_key(seed, "swells")])
        self._first, self._counts = 0, np.empty(0)

    def counts(self, edges: int) -> Doubles:
        run, first, end = self._bursts.run, self._position, self._position + edges
        if end > self._first + len(self._counts):
            self._first = first - first % run
            self._counts = self._whole_runs(self._first, -((self._first - end) // run))
        self._position = end
        return self._counts[first - self._first : end - self._first].copy()

    def _whole_runs(self, first: int, runs: int) -> Doubles:
        from streamgen.kernels.timing.arrivals import bursty_gaps

        spread, swell, ties, run = self._bursts
        gaps = np.empty((runs, run))
        bursty_gaps(
            self._keys, self._after + first + 1, float(spread), float(swell), float(ties), gaps.ravel()
        )
        sums, counts = gaps.cumsum(axis=1), np.zeros((runs, run))
        np.divide(sums[:, :-1], sums[:, -1:], out=counts[:, 1:], where=sums[:, -1:] > 0)
        return (counts * run + (first + run * np.arange(runs))[:, None]).ravel()


def parse_arrivals(value: Any) -> str:
    word = value.strip().lower() if isinstance(value, str) else ""
    return word if word in ("even", "poisson") else str(_read_bursts(word))


def start_arrivals(kind: str, seed: int, after: int) -> Arrivals:
    if kind == "even":
        return Arrivals()
    return PoissonArrivals(seed) if kind == "poisson" else BurstyArrivals(_read_bursts(kind), seed, after)


def _read_bursts(text: str) -> Bursts:
    name, colon, rest = text.partition(":")
    args = rest.split(",") if colon else []
    if name.strip() != "bursty" or len(args) > len(_BURSTS_PARSERS):
        raise ValueError(f"expected even, poisson, bursty or bursty:{','.join(_BURSTS_PARSERS)}")
    values = []
    for (label, parse), arg in zip(_BURSTS_PARSERS.items(), args, strict=False):
        try:
            values.append(parse(arg))
        except ValueError as error:
            raise ValueError(f"for {label}, {error}") from None
    return Bursts(*values)
