"""The figures of a score."""

import logging
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from streamgen.scoring.matching import Matcher
from streamgen.scoring.records import Alert, Planted

log = logging.getLogger(__name__)

_YEAR_SECONDS = 365 * 86400


@dataclass(frozen=True)
class Delay:
    """From a pattern's last edge to its earliest alert, over the `count` patterns whose alerts have `ts`."""

    count: int
    p50_seconds: float
    p99_seconds: float
    max_seconds: float


@dataclass(frozen=True)
class Figures:
    """A ratio is None where there is nothing to divide by."""

    recall: float | None  # found, of planted
    precision: float | None  # found, of found + decoys_flagged + not_planted
    planted: int
    found: int
    decoys: int
    decoys_flagged: int
    # Distinct alerts that match nothing. Those of a shape are the ones that name it.
    not_planted: int
    delay: Delay | None


@dataclass(frozen=True)
class Score(Figures):
    """The figures in all, and those of each shape."""

    alerts: int = 0
    # Alerts that say nothing new, and patterns that the stream's end cut off. Neither counts for or against.
    repeats: int = 0
    cut_off: int = 0
    shapes: dict[str, Figures] = field(default_factory=dict)
    # The numbers of the patterns that no alert matched.
    missed: list[int] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def judge(patterns: Sequence[Planted], alerts: Sequence[Alert], overlap: float) -> Score:
    matcher = Matcher(patterns, overlap)
    # The time of each matched pattern's earliest alert; infinity if none of its alerts has one.
    flagged: dict[int, float] = {}
    strays: dict[Alert, str | None] = {}
    for alert in alerts:
        if (index := matcher.match(alert, flagged)) is None:
            strays.setdefault(alert._replace(ts=None, shape=None), alert.shape)
        else:
            flagged[index] = min(flagged.get(index, math.inf), math.inf if alert.ts is None else alert.ts)
    whole = {index: pattern for index, pattern in enumerate(patterns) if not pattern.cut_off}
    stray_shapes = Counter(strays.values())
    shapes = {
        shape: _figures(
            {i: each for i, each in whole.items() if each.shape == shape}, flagged, stray_shapes[shape]
        )
        for shape in sorted({pattern.shape for pattern in whole.values()})
    }
    in_all = _figures(whole, flagged, len(strays))
    _warn_of_clocks(whole, flagged)
    return Score(
        **vars(in_all),
        alerts=len(alerts),
        repeats=len(alerts) - len(flagged) - len(strays),
        cut_off=len(patterns) - len(whole),
        shapes=shapes,
        missed=sorted(each.number for index, each in whole.items() if not (each.decoy or index in flagged)),
    )


def _figures(patterns: Mapping[int, Planted], flagged: Mapping[int, float], not_planted: int) -> Figures:
    real = {index: pattern for index, pattern in patterns.items() if not pattern.decoy}
    delays = sorted((flagged[index] - real[index].last_ts) / 1000 for index in real if index in flagged)
    found, decoys_flagged = len(delays), sum(index in flagged for index in patterns) - len(delays)
    raised = found + decoys_flagged + not_planted
    delays = list(filter(math.isfinite, delays))
    ranks = (math.ceil(share * len(delays)) - 1 for share in (0.5, 0.99, 1))
    return Figures(
        recall=found / len(real) if real else None,
        precision=found / raised if raised else None,
        planted=len(real),
        found=found,
        decoys=len(patterns) - len(real),
        decoys_flagged=decoys_flagged,
        not_planted=not_planted,
        delay=Delay(len(delays), *(delays[rank] for rank in ranks)) if delays else None,
    )


def _warn_of_clocks(patterns: Mapping[int, Planted], flagged: Mapping[int, float]) -> None:
    timed = [(patterns[index], ts) for index, ts in flagged.items() if index in patterns and ts < math.inf]
    odd = sum(not each.first_ts <= ts < each.last_ts + 1000 * _YEAR_SECONDS for each, ts in timed)
    if 2 * odd > len(timed):
        log.warning(
            "most alerts come before their pattern began, or over a year after it, so the delays mean nothing. "
            "An alert's ts is in epoch milliseconds, on the clock of the stream's own"
        )
