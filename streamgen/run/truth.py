"""Writes the truth of a stream as its events are sent."""

from streamgen.pipeline.stages import Pipeline
from streamgen.planting.truth import Truth


class TruthKeeper:
    """With no `truth`, it only lets go of the patterns that have been sent."""

    def __init__(self, pipeline: Pipeline, truth: Truth | None) -> None:
        self._pipeline, self._truth = pipeline, truth

    def reached(self, sent: int) -> None:
        """This many events have been sent, those of earlier runs included."""
        ledger, start = self._pipeline.ledger, self._pipeline.time.planned_start
        if ledger and (patterns := ledger.whole(sent)) and self._truth:
            self._truth.write(patterns, start())

    def finish(self, sent: int, for_good: bool) -> None:
        """`for_good` says that no other run or shard will send the rest of the patterns that are under way."""
        self.reached(sent)
        if self._truth and (ledger := self._pipeline.ledger):
            if for_good:
                self._truth.write(ledger.cut_off(sent), self._pipeline.time.planned_start())
            self._truth.flush()
