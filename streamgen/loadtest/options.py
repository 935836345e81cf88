"""The options that `load` has besides those of `stream`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from streamgen.core import units
from streamgen.core.errors import UsageError
from streamgen.core.spec import Spec, group, option
from streamgen.loadtest.thresholds import parse_thresholds
from streamgen.timing.rates import parse_rate

MAX_READS = 1e6  # a second
parse_weight = units.number(0, 1e9)


def _parse_reads(value: Any) -> float | str:
    try:
        rate = parse_rate(value)
    except ValueError as error:
        raise ValueError(str(error).replace("edges", "queries").replace("no limit", "no reads")) from None
    if isinstance(rate, float) and rate > MAX_READS:
        raise ValueError(f"must be at most {MAX_READS:,.0f} queries a second")
    return rate


def _parse_mix(value: Any) -> tuple[str, ...]:
    if isinstance(value, Mapping):
        value = [f"{name}={weight}" for name, weight in value.items()]
    weights: dict[str, float] = {}
    for each in units.texts(value):
        name, equals, weight = each.partition("=")
        try:
            if name.strip() in weights:
                raise ValueError("that query has a weight already; give it once")
            weights[name.strip()] = parse_weight(weight if equals else 1)
        except ValueError as error:
            raise UsageError(f"--read {units.shown(each)}: {error}") from None
    return tuple(f"{name}={units.plain_number(weight)}" for name, weight in weights.items())


@dataclass(frozen=True, kw_only=True)
class ReadLoad(Spec):
    heading: ClassVar[str] = "Reads"

    reads: float | str | None = option(
        None, _parse_reads, "Queries a second beside the writes: any rate or shape that --rate takes.", "RATE"
    )
    read: tuple[str, ...] = option(
        (),
        _parse_mix,
        "A query's weight in the mix. Built in are node, neighbours, two-hop and path. Repeatable.",
        "NAME=WEIGHT",
    )
    queries: str | None = option(
        None, units.text, "Your own Cypher, as [query.NAME] tables in a TOML file.", "FILE"
    )
    read_from: str = option(
        "uniform",
        units.choice("uniform", "active", "hubs"),
        "Which committed nodes the queries start from.",
        "uniform|active|hubs",
    )
    readers: int = option(4, units.count(1, 256), "Connections for reads.", "N")
    read_timeout: float = option(10.0, units.duration, "A query that takes longer is an error.", "DURATION")

    def check(self) -> None:
        if self.reads is None and (given := self.changed()):
            raise UsageError(f"{self.options()[next(iter(given))].flag} is for reads; add --reads RATE")

    @property
    def weights(self) -> dict[str, float]:
        return {name: float(weight) for name, weight in (each.split("=") for each in self.read)}


@dataclass(frozen=True, kw_only=True)
class LoadOptions(Spec):
    heading: ClassVar[str] = "Load test"

    thresholds: tuple[str, ...] = option(
        (),
        parse_thresholds,
        "Exit with 3 unless this holds: 'p99<50ms', 'two-hop.p95<200ms', 'errors<0.1%', 'delay<5s'. Repeatable.",
        "RULE",
        flag="--threshold",
    )
    find_rate: bool = option(
        False, units.switch, "Search for the highest rate that holds, starting from --rate or 1000."
    )
    step: float = option(15.0, units.duration, "How long --find-rate holds each rate.", "DURATION")
    warm_up: float | None = option(
        None, units.duration, "Leave this first stretch out of the figures.", "DURATION"
    )
    verify: bool = option(
        False, units.switch, "Check sampled answers during the run, and the whole graph at its end."
    )
    consumer_group: str | None = option(
        None, units.text, "On Kafka, follow this group's backlog and delay.", "GROUP"
    )
    report: str | None = option(None, units.text, "Draw the run and its verdict on this page.", "FILE.html")
    read_load: ReadLoad = group(ReadLoad)

    def check(self) -> None:
        if "step" in self.changed() and not self.find_rate:
            raise UsageError("--step is for a search; add --find-rate")
        if self.step < 1:
            raise UsageError(
                f"--step {units.plain_number(self.step)}s: too short to judge a rate; give 1s or more"
            )
