"""Which charts a report has. One run gets a line for each figure, and several get a line each."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from streamgen.core.recorder import WRITE
from streamgen.loadtest.report.svg import Line, bar_chart, count_label, line_chart
from streamgen.loadtest.summary import LoadSummary
from streamgen.loadtest.thresholds import read_threshold
from streamgen.loadtest.wording import seconds_text

COLOURS = 6
_FROM_DUE = "From when each was due, on a logarithmic scale."

Named = tuple[str, LoadSummary]
Pick = Callable[[Mapping[str, Any]], Any]


class Chart(NamedTuple):
    title: str
    caption: str
    svg: str
    # Each name, and the class of its mark.
    legend: Sequence[tuple[str, str]]


def charts(runs: Sequence[Named]) -> Iterator[Chart]:
    for name, run in runs:
        if run.steps:
            bars = bar_chart([(step["rate"], step["held"]) for step in run.steps])
            title = "The search" if len(runs) == 1 else f"The search of {name}"
            yield Chart(
                title, "Each rate that was tried, in order.", bars, [("held", "held"), ("missed", "missed")]
            )
    plot = _Plotter(runs)
    yield from plot.counts(
        "Writes a second", "Those that were acknowledged.", plot.each_run(_of(WRITE, "rate"))
    )
    if len(runs) == 1:
        lines = plot.each_figure({name: _of(WRITE, f"{name}_seconds") for name in ("p50", "p99")})
        yield from plot.latencies("Latency of writes", lines, WRITE)
    else:
        yield from plot.latencies("p99 of writes", plot.each_run(_of(WRITE, "p99_seconds")), WRITE)
    yield from _read_charts(plot)
    backlog, delay = (plot.each_run(_path("consumer", key)) for key in ("backlog", "delay"))
    yield from plot.counts("The consumer's backlog", "Events that its group has not committed.", backlog)
    yield from plot.counts("The consumer's delay", "The age of the oldest such event.", delay, seconds_text)


def _read_charts(plot: "_Plotter") -> Iterator[Chart]:
    names = (name for _, run in plot.runs for name in run.timeline.get("operations", ()))
    queries = [name for name in dict.fromkeys(names) if name != WRITE]
    yield from plot.counts(
        "Reads a second", "Those that were answered.", plot.each_run(_path("reads", "rate"))
    )
    if len(plot.runs) == 1 and len(queries) <= COLOURS:
        lines = plot.each_figure({name: _of(name, "p99_seconds") for name in queries})
        yield from plot.latencies("p99 of reads", lines, None)
    else:
        for name in queries:
            yield from plot.latencies(f"p99 of {name}", plot.each_run(_of(name, "p99_seconds")), name)
    errors = plot.each_run(_path("reads", "errors"))
    if any(any(line.values) for line in errors):
        rates = [
            line._replace(values=[(each or 0) / line.window_seconds for each in line.values])
            for line in errors
        ]
        yield from plot.counts(
            "Errors a second", "Reads that failed or timed out, by when they were due.", rates
        )


class _Plotter:
    """A chart without a line is left out."""

    def __init__(self, runs: Sequence[Named]) -> None:
        self.runs = runs
        self._warm_up = min(run.warm_up_seconds for _, run in runs)

    def each_run(self, pick: Pick) -> list[Line]:
        alone = len(self.runs) == 1
        return [
            Line("" if alone else name, colour, run.timeline["window_seconds"], values)
            for colour, (name, run) in enumerate(self.runs)
            if (values := pick(run.timeline))
        ]

    def each_figure(self, picks: Mapping[str, Pick]) -> list[Line]:
        return [
            line._replace(name=name, colour=colour)
            for colour, (name, pick) in enumerate(picks.items())
            for line in self.each_run(pick)
        ]

    def counts(
        self, title: str, caption: str, lines: Sequence[Line], label: Callable[[float], str] = count_label
    ) -> Iterator[Chart]:
        if lines:
            yield Chart(title, caption, line_chart(lines, label, warm_up=self._warm_up), _legend(lines))

    def latencies(self, title: str, lines: Sequence[Line], operation: str | None) -> Iterator[Chart]:
        rules = [read_threshold(each["rule"]) for _, run in self.runs for each in run.thresholds]
        limits = {rule.limit for rule in rules if rule.percent == 99 and rule.operation in (None, operation)}
        if lines:
            svg = line_chart(
                lines, seconds_text, True, limits.pop() if len(limits) == 1 else None, self._warm_up
            )
            yield Chart(title, _FROM_DUE, svg, _legend(lines))


def _path(part: str, key: str) -> Pick:
    return lambda timeline: timeline.get(part, {}).get(key)


def _of(operation: str, key: str) -> Pick:
    return lambda timeline: timeline.get("operations", {}).get(operation, {}).get(key)


def _legend(lines: Sequence[Line]) -> list[tuple[str, str]]:
    return [(line.name, f"colour-{line.colour}") for line in lines if line.name]
