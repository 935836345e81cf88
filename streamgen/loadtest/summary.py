"""What a load test found."""

from dataclasses import dataclass, field
from typing import Any, NotRequired, TypedDict

from streamgen.core.recorder import Results
from streamgen.loadtest.thresholds import Judged
from streamgen.run.summary import Summary


class Operation(TypedDict):
    """Latencies run from when an operation was due. They are None where `count` is 0."""

    count: int
    errors: int
    rate: float  # successes a second
    p50_seconds: float | None
    p99_seconds: float | None
    p999_seconds: float | None
    max_seconds: float | None
    first_error: NotRequired[str]


class Step(TypedDict):
    """One rate that --find-rate tried."""

    rate: float
    began_seconds: float
    held: bool
    # Of the writes, the reads and the consumer, those whose delay kept growing.
    fell_behind: list[str]
    # "streamgen", where it could not itself produce the load.
    bottleneck: str | None
    thresholds: list[Judged]
    operations: dict[str, Operation]
    consumer: dict[str, float]


@dataclass(frozen=True)
class LoadSummary(Summary):
    """A run's summary and its verdict.

    `operations`, `thresholds` and `consumer` leave out the warm-up. After a search they are those of the step at
    `found_rate`, or of the last step if no rate held.
    """

    to: str = ""
    # The run did not fail, every threshold held, nothing was wrong, and a search found a rate.
    passed: bool = False
    operations: dict[str, Operation] = field(default_factory=dict)
    thresholds: list[Judged] = field(default_factory=list)
    # None without --verify, or if the run ended before the graph was read back.
    verified: bool | None = None
    verification: dict[str, Any] | None = None
    found_rate: float | None = None
    steps: list[Step] | None = None
    # The group's largest `backlog` and `delay`.
    consumer: dict[str, float] = field(default_factory=dict)
    bottleneck: str | None = None
    notes: list[str] = field(default_factory=list)
    warm_up_seconds: float = 0.0
    queries: dict[str, list[str]] = field(default_factory=dict)
    timeline: dict[str, Any] = field(default_factory=dict)


def operation_figures(results: Results, seconds: float, first_error: str | None) -> Operation:
    latencies = results.latencies.summary()
    figures = Operation(
        count=results.count,
        errors=results.failed,
        rate=results.succeeded / seconds if seconds > 0 else 0.0,
        p50_seconds=latencies.get("p50"),
        p99_seconds=latencies.get("p99"),
        p999_seconds=latencies.get("p999"),
        max_seconds=latencies.get("max"),
    )
    if results.failed and first_error:
        figures["first_error"] = first_error
    return figures
