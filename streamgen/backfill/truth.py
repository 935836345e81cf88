"""The truth of a backfill. Rank 0 writes it, part by part."""

import logging
import os
from dataclasses import replace

from streamgen.backfill.history import History
from streamgen.backfill.manifest import MANIFEST, UNFINISHED
from streamgen.backfill.options import BackfillSpec
from streamgen.backfill.planted import PlantedSource
from streamgen.core.errors import UsageError
from streamgen.core.memory import MemoryBudget
from streamgen.planting.destination import make_truth

log = logging.getLogger(__name__)


class BackfillTruth:
    """It owns the one source that the parts are written from. With no --truth, it only counts the planted edges."""

    def __init__(self, spec: BackfillSpec) -> None:
        place, destination = spec.patterns.truth, spec.destination
        output = replace(destination.sink_options(), overwrite=destination.overwrite)
        self._truth = make_truth(place, output) if place else None
        self._source: PlantedSource | None = None
        self._awaits_directory = False
        if (
            place
            and destination.out
            and os.path.realpath(os.path.dirname(place)) == os.path.realpath(destination.out)
        ):
            self._awaits_directory = not os.path.exists(destination.out)
            if os.path.basename(place) in (MANIFEST, UNFINISHED):
                raise UsageError(f"--truth {place}: that is a file of the backfill; name another")

    def connect(self, resuming: bool) -> None:
        """Call this before the directory is changed."""
        if self._truth and not self._awaits_directory:
            self._truth.connect(resuming)

    def source(self, history: History, memory: MemoryBudget) -> PlantedSource:
        if self._source is None:
            source = history.source(memory)
            assert isinstance(source, PlantedSource)
            self._source, source.planter.warn = source, log.warning
            if self._truth:
                self._truth.begin()
        return self._source

    def reached(self, history: History, events: int) -> None:
        assert self._source is not None
        patterns = self._source.ledger.whole(events)
        if self._truth:
            self._truth.write(patterns, history.start)

    def finish(self, history: History, memory: MemoryBudget, finished_earlier: bool) -> History:
        """Complete the truth, making again what an earlier run made. Returns the history with its counts."""
        assert history.planted is not None
        if finished_earlier and not self._truth:
            return history
        source = self.source(history, memory)
        source.skip_to(history.events + 1, lambda position: self.reached(history, position))
        self.reached(history, history.events)
        if self._truth:
            self._truth.flush()
        return replace(history, planted=replace(history.planted, counts=source.planter.counts))

    def release(self) -> None:
        if self._truth:
            self._truth.release()
