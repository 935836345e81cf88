"""Turns a stretch of a running load test into figures and a verdict."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from streamgen.core.recorder import WRITE, Recorder, Span
from streamgen.loadtest.bottleneck import Effort
from streamgen.loadtest.options import LoadOptions
from streamgen.loadtest.reads import Reads
from streamgen.loadtest.summary import Step, operation_figures
from streamgen.loadtest.thresholds import Measured, read_threshold

if TYPE_CHECKING:
    from streamgen.loadtest.consumer import ConsumerGroup

# Together: 95% of each operation are done within a second of their due time.
_IN_TIME, _DONE = "p95<1s", "errors<5%"


class Judge:
    def __init__(
        self,
        load: LoadOptions,
        recorder: Recorder,
        reads: Reads | None,
        group: "ConsumerGroup | None",
        embedded: bool,
    ) -> None:
        self.recorder, self.reads, self.group, self._embedded = recorder, reads, group, embedded
        self.operations = [WRITE, *(query.name for query in (reads.mix if reads else ()))]
        rules = load.thresholds or ((_IN_TIME,) if load.find_rate else ())
        self.thresholds = [read_threshold(rule) for rule in rules]
        if load.find_rate and not any(each.metric == "errors" for each in self.thresholds):
            self.thresholds.append(read_threshold(_DONE))  # a query that fails at once is not keeping up
        for threshold in self.thresholds:
            threshold.check_against(self.operations, group is not None)
        self.write_effort = Effort()
        self._span: Span | None = None

    def restart(self, start: float) -> None:
        """Measure only what is due from this moment on."""
        earlier, self._span = self._span, self.recorder.open_span(start)
        if earlier:
            self.recorder.close_span(earlier)
        self.write_effort = Effort(start)
        if self.reads:
            self.reads.effort = Effort(start)
        if self.group:
            self.group.restart_figures(start)

    def step(
        self,
        rate: float,
        began: float,
        ended: float,
        fell_behind: Sequence[str] = (),
        write_error: str | None = None,
    ) -> Step:
        """The stretch up to `ended`, of a run that `began`. After a `write_error`, no unfinished write will finish."""
        assert self._span is not None
        now, seconds = max(ended, self.reads.finished_at if self.reads else 0), ended - self._span.start
        results = {name: self.recorder.total(name, now, self._span) for name in self.operations}
        errors = self.reads.first_errors if self.reads else {}
        if write_error:
            results[WRITE].failed, results[WRITE].unfinished = results[WRITE].unfinished, 0
            errors = errors | {WRITE: write_error}
        measured = Measured(results, dict(self.group.worst) if self.group else {})
        judged = [threshold.judge(measured) for threshold in self.thresholds]
        return Step(
            rate=rate,
            began_seconds=self._span.start - began,
            # A rare query may have no turn in a short step, which says nothing against the rate.
            held=not fell_behind and all(each["passed"] or each["value"] is None for each in judged),
            fell_behind=list(fell_behind),
            bottleneck="streamgen" if self._own_limit(seconds) else None,
            thresholds=judged,
            operations={
                name: operation_figures(each, seconds, errors.get(name)) for name, each in results.items()
            },
            consumer=dict(measured.group),
        )

    def _own_limit(self, seconds: float) -> bool:
        # An embedded database works on the reader's own thread, so their times cannot be told apart.
        readers = bool(self.reads and not self._embedded and self.reads.effort.was_the_limit(seconds))
        return readers or self.write_effort.was_the_limit(seconds)
