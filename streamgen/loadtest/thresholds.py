"""--threshold: rules such as p99<50ms, and whether a run's figures meet them."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, TypedDict

from streamgen.core import units
from streamgen.core.errors import UsageError, suggestion
from streamgen.core.recorder import Results

_RULE = re.compile(r"(?:(.+?)\.)?(p[0-9]+(?:\.[0-9]+)?|\w+)\s*(<=?)\s*([^<>=]+)")
_PERCENTILE = re.compile(r"p([0-9]{1,2}(?:\.[0-9]{1,4})?)|p99([0-9]{1,3})")
_TIME = re.compile(r"([0-9.]+)\s*(us|µs|ms|s|m|min|h)")
_SECONDS = {"us": 1e-6, "µs": 1e-6, "ms": 1e-3, "s": 1, "m": 60, "min": 60, "h": 3600}
_OF_A_GROUP = ("delay", "backlog")


class Judged(TypedDict):
    rule: str
    # In `unit`: seconds, share or count. None if nothing was measured, which does not pass.
    value: float | None
    unit: str
    # The operation that has this value.
    operation: str | None
    passed: bool


@dataclass(frozen=True)
class Measured:
    """The figures of a run, or of one step of it."""

    operations: Mapping[str, Results]
    # The largest delay and backlog of the consumer group, if there is one.
    group: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Threshold:
    rule: str
    operation: str | None  # None for each of them
    metric: str  # percentile, errors, delay or backlog
    percent: float
    limit: float
    unit: str
    inclusive: bool

    def check_against(self, operations: Collection[str], has_group: bool) -> None:
        where = f"--threshold {units.shown(self.rule)}"
        if self.metric in _OF_A_GROUP and not has_group:
            raise UsageError(f"{where}: {self.metric} is that of a Kafka consumer; add --consumer-group")
        if self.operation is not None and self.operation not in operations:
            hint = suggestion(self.operation, operations) or f"; it has {', '.join(operations)}"
            raise UsageError(f"{where}: this run has no operation {units.shown(self.operation)}{hint}")

    def judge(self, measured: Measured) -> Judged:
        """A rule that names no operation is judged by the worst of them."""
        if self.metric in _OF_A_GROUP:
            value, operation = measured.group.get(self.metric), None
        else:
            values = [
                (self._value(results), name)
                for name, results in measured.operations.items()
                if results.count and self.operation in (None, name)
            ]
            value, operation = max(values, key=lambda each: each[0]) if values else (None, self.operation)
        passed = value is not None and (value < self.limit or (self.inclusive and value == self.limit))
        return Judged(rule=self.rule, value=value, unit=self.unit, operation=operation, passed=passed)

    def _value(self, results: Results) -> float:
        if self.metric == "errors":
            return results.failed / results.count if self.unit == "share" else results.failed
        return (
            results.latencies.longest if self.percent == 100 else results.latencies.percentile(self.percent)
        )


def read_threshold(rule: str) -> Threshold:
    match = _RULE.fullmatch(rule.strip())
    if match is None:
        raise ValueError("expected a rule such as 'p99<50ms' or 'errors<0.1%', in quotes for the shell")
    operation, metric, comparison, amount = match[1], match[2].lower(), match[3], match[4].strip()
    percent = 100.0
    if percentile := _PERCENTILE.fullmatch(metric):
        percent = float(percentile[1] or f"99.{percentile[2]}")
    if (percentile and percent) or metric == "max":
        metric = "percentile"
    elif metric not in ("errors", *_OF_A_GROUP):
        hint = suggestion(metric, ("max", "errors", *_OF_A_GROUP))
        raise ValueError(
            f"{metric} is no metric{hint or '; use a percentile such as p99, max, errors, delay or backlog'}"
        )
    if operation and metric in _OF_A_GROUP:
        raise ValueError(f"{metric} is that of the whole consumer group; leave out {operation}.")
    limit, unit = _limit(metric, amount)
    if limit == 0 and comparison == "<":
        raise ValueError("nothing is below zero; write <=0")
    return Threshold(rule.strip(), operation, metric, percent, limit, unit, comparison == "<=")


def parse_thresholds(value: Any) -> tuple[str, ...]:
    rules = units.texts(value)
    for rule in rules:
        try:
            read_threshold(rule)
        except ValueError as error:
            raise UsageError(f"--threshold {units.shown(rule)}: {error}") from None
    return rules


def _limit(metric: str, amount: str) -> tuple[float, str]:
    if metric == "errors" and amount.endswith("%"):
        return units.number(0, 100)(amount[:-1]) / 100, "share"
    if metric in ("errors", "backlog"):
        try:
            return units.count()(amount), "count"
        except ValueError:
            raise ValueError(
                "expected a whole number" + ", or a share such as 0.1%" * (metric == "errors")
            ) from None
    if not (time := _TIME.fullmatch(amount)):
        raise ValueError("expected a time with its unit, such as 50ms or 2s")
    return units.number(0, 1e9)(time[1]) * _SECONDS[time[2]], "seconds"
