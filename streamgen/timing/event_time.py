"""A stream's event time: which clock it follows, when it starts, and whether it is waited for."""

import logging
import time
from dataclasses import replace

import numpy as np

from streamgen.core import units
from streamgen.core.errors import RunError, UsageError
from streamgen.core.events import EdgeBatch, Longs
from streamgen.timing.arrivals import Arrivals, start_arrivals
from streamgen.timing.clocks import Clock, RecordedClock, ScheduledClock, WallClock, now_ms
from streamgen.timing.options import Pace, Timing
from streamgen.timing.pacer import Pacer
from streamgen.timing.rates import Constant, Hastened, Rate, read_rate

log = logging.getLogger(__name__)


class EventTime:
    """The clock is chosen by the first edges, and "now" is read when the sink is ready for them."""

    def __init__(
        self,
        timing: Timing,
        pace: Pace,
        seed: int,
        not_before: int | None,
        edges: int | None = None,
        after: int = 0,
    ) -> None:
        """The stream has `edges` edges, if that is known, and follows `after` earlier ones of the same model."""
        self._edges, self._after = edges, after
        self._timing, self._pace, self._seed, self._not_before = timing, pace, seed, not_before
        # Epoch milliseconds of offset 0. Unless an option or a checkpoint gives it, None until `begin`.
        self.start = None if timing.start in (None, "now") else units.epoch_ms(str(timing.start))
        if self.start is not None and not_before is not None and self.start < not_before:
            raise UsageError(f"--start {timing.start}: the backfill runs until {units.iso_time(not_before)}")
        # The time of a replay's first edge, where a resumed run skips past it.
        self.first_recorded: int | None = None
        self._clock: Clock | None = None
        self._needs_schedule = False
        self._resumed = False
        self._skipped = self._elapsed = 0

    def resume(self, start: int, skipped: int, elapsed: int) -> None:
        """Carry on after `skipped` edges, the last of which was due at the offset `elapsed`."""
        self.start, self._skipped, self._elapsed, self._resumed = start, skipped, elapsed, True

    @property
    def on_wall_clock(self) -> bool:
        return isinstance(self._clock, WallClock)

    @property
    def slowest_rate(self) -> float | None:
        return self._clock.slowest_rate if self._clock else None

    def offsets(self, count: int, recorded: Longs | None) -> Longs:
        """Microseconds from the start, for the next edges."""
        self._clock = self._clock or self._chosen_clock(recorded)
        return self._clock.offsets(count, recorded)

    def mean_rate(self, recorded: Longs | None, events: int | None, seconds: float | None) -> float | None:
        """Events a second, up to the first of two limits; or None if the first events' recorded times are kept.

        Whoever asks plans ahead, so the stream then has a schedule even where it would follow the wall clock.
        """
        self._needs_schedule = True
        clock = self._clock = self._clock or self._chosen_clock(recorded)
        return clock.rate.mean_within(events, seconds) if isinstance(clock, ScheduledClock) else None

    def planned_start(self) -> int:
        """The start, in epoch milliseconds, if the stream were to begin at this moment."""
        if self.start is not None:
            return self.start
        if isinstance(self._clock, RecordedClock) and self._timing.start is None:
            return self._clock.first
        return self._now()

    def begin(self, first: EdgeBatch | None) -> int:
        """Settle the start, and return it. Call this once the sink is ready.

        Were "now" read before a slow set-up, `ts` would trail the clock for ever, and spoil any latency that
        is measured from it.
        """
        if self.start is None:
            self.start = self.planned_start()
            if self.on_wall_clock and first and first.due is not None:
                self._clock = WallClock(self.start, int(first.due[-1]))
        return self.start

    def pacer(self, first: EdgeBatch) -> Pacer | None:
        """A pacer whose schedule starts now, or None where nothing waits."""
        assert self._clock is not None and first.due is not None
        speed = self._pace.speed
        if speed == "max" or self.on_wall_clock or (speed is None and not self._clock.paces):
            return None
        catch_up = 1e12 if self._pace.catch_up == "max" else float(self._pace.catch_up)
        return Pacer(float(speed or 1), catch_up, int(first.due[0]) if self._resumed else 0, time.monotonic())

    def _now(self) -> int:
        return max(now_ms(), self._not_before or 0)

    def _chosen_clock(self, recorded: Longs | None) -> Clock:
        timing, speed = self._timing, self._pace.speed
        if timing.rate is not None:
            arrivals = start_arrivals(timing.arrivals, self._seed, self._after)
            return ScheduledClock(
                self._within_span(read_rate(timing.rate)), arrivals, self._skipped, paces=True
            )
        if recorded is not None:
            clock = RecordedClock(int(recorded[0]) if self.first_recorded is None else self.first_recorded)
            clock.slowest_rate = None if speed == "max" else 0.0
            return clock
        if timing.start is not None or self._needs_schedule:
            if timing.start is None:
                log.info("with no --rate, event time runs at 1,000 events a second, and nothing waits for it")
            return ScheduledClock(Constant(1000), Arrivals(), self._skipped, paces=False)
        if speed not in (None, "max"):
            raise UsageError(
                "--speed: the input has no times to play faster; add --rate, or name them in --columns"
            )
        return WallClock(self.start or self._now(), self._elapsed)

    def _within_span(self, rate: Rate) -> Rate:
        """The rate, times the least power of two with which the last edge is due within --max-span."""
        span, factor = self._timing.max_span, 1
        if span is None or self._edges is None:
            return rate
        while factor < self._edges and rate.seconds(np.array([self._edges / factor]))[0] > span:
            factor *= 2
        if factor == 1:
            return rate
        log.warning(
            f"{self._edges:,} edges would take longer than --max-span, so the rate is {factor:,} times as high"
        )
        return Hastened(rate, factor)


def dated(batch: EdgeBatch, start: int) -> EdgeBatch:
    """The batch with `ts` in epoch milliseconds, from one whose `ts` counts from the start."""
    if not batch:
        return batch
    ts = batch.ts + start
    if ts[-1] > units.LAST_MILLISECOND:
        raise RunError("event time has passed the year 9999; raise --rate or choose an earlier --start")
    return replace(batch, ts=ts)
