"""The thread that takes batches from the backlog to the brokers, and keeps the time."""

import asyncio
import concurrent.futures
import contextlib
import math
import threading
import time
from collections.abc import Awaitable, Callable, Mapping
from functools import partial
from typing import Any, TypeVar

from streamgen.sinks.kafka.batches.backlog import Backlog
from streamgen.sinks.kafka.batches.failures import failure_of, timeout_failure
from streamgen.sinks.kafka.batches.producer import Producer
from streamgen.sinks.kafka.batches.record_batch import RecordBatch
from streamgen.sinks.kafka.batches.settings import Limits
from streamgen.sinks.kafka.stalls import StallWatch
from streamgen.sinks.kafka.transport import Failure

Result = TypeVar("Result")

POLL_SECONDS = 0.05
# How long to wait for the batches in flight after a failure, and for the connections to close.
_ABANDONING_SECONDS = _CLOSING_SECONDS = 2


class Sender:
    """Its public methods are for the stream's thread, and its coroutines run on its own."""

    _producer: Producer

    def __init__(self, arguments: Mapping[str, Any], limits: Limits, stalls: StallWatch) -> None:
        self._arguments, self._limits, self._stalls = arguments, limits, stalls
        self.backlog = Backlog(limits)
        # Guards the backlog, and tells of each acknowledgement or failure.
        self.changed = threading.Condition()
        self.failure: Failure | None = None
        self.acknowledged = 0
        self._thread = threading.Thread(target=self._run, name="streamgen-kafka", daemon=True)
        self._running = threading.Event()
        self._work, self._closing = asyncio.Event(), asyncio.Event()
        self._hurried_at = 0.0
        self._opened_when_hurried = 0
        self._call_deadline: float | None = None
        self._abandoned = False

    @property
    def started(self) -> bool:
        return self._running.is_set()

    def start(self, seconds: float) -> None:
        self._thread.start()
        self._running.wait()
        self.call(Producer.start, seconds)

    def call(self, work: Callable[[Producer], Awaitable[Result]], seconds: float) -> Result | None:
        """Do the work within this time, or at 0 without a limit. It does nothing after a failure."""

        async def guarded() -> Result | None:
            try:
                return await work(self._producer)
            except Exception as error:
                self.fail(error)
                return None
            finally:
                self._call_deadline = None
                self._stalls.reset()

        if self.failure:
            return None
        self._call_deadline = time.monotonic() + (seconds or math.inf)
        outcome = asyncio.run_coroutine_threadsafe(guarded(), self._loop)
        while self.failure is None and not outcome.done():
            concurrent.futures.wait([outcome], POLL_SECONDS)
        return None if self.failure else outcome.result()

    def wake(self) -> None:
        """The backlog has a new batch."""
        if self.failure is None:
            self._loop.call_soon_threadsafe(self._work.set)

    def hurry(self) -> None:
        """Send the open batches without lingering."""
        if self.backlog.opened > self._opened_when_hurried:
            self._hurried_at, self._opened_when_hurried = time.monotonic(), self.backlog.opened
            self.wake()

    def fail(self, error: BaseException | Failure) -> None:
        """Only the first failure is kept."""
        with self.changed:
            self.failure = self.failure or (error if isinstance(error, Failure) else failure_of(error))
            self.changed.notify_all()

    def abandon(self) -> None:
        with self.changed:
            self.changed.wait_for(lambda: self._abandoned or not self.backlog.in_flight, _ABANDONING_SECONDS)
            self._abandoned = True

    def close(self) -> None:
        self._abandoned = True
        if self.started:
            with contextlib.suppress(RuntimeError):  # the loop has closed already
                self._loop.call_soon_threadsafe(self._closing.set)
            self._thread.join(_CLOSING_SECONDS)

    def _run(self) -> None:
        try:
            asyncio.run(self._serve())
        except Exception as error:
            self.fail(error)
        finally:
            self._running.set()

    async def _serve(self) -> None:
        self._loop = asyncio.get_running_loop()
        self._loop.set_exception_handler(lambda *_: None)  # whatever costs a batch also fails that batch
        self._producer = Producer(self._arguments, self.fail)
        self._running.set()
        tasks = [asyncio.create_task(self._until_failure(step)) for step in (self._send_due, self._watch)]
        await self._closing.wait()
        for task in tasks:
            task.cancel()
        await self._producer.close()

    async def _until_failure(self, step: Callable[[], Awaitable[None]]) -> None:
        try:
            while self.failure is None:
                await step()
        except Exception as error:
            self.fail(error)

    async def _send_due(self) -> None:
        self._work.clear()
        with self.changed:
            wait = self.backlog.next_due(self._hurried_at) - time.monotonic()
            batches = self.backlog.take() if wait <= 0 else []
        for batch in batches:
            batch.compress(self._limits.codec, self._limits.level)
            answer = await self._producer.submit(batch)
            answer.add_done_callback(partial(self._settle, batch))
        timer = self._loop.call_later(wait, self._work.set) if 0 < wait < math.inf else None
        await self._work.wait()
        if timer:
            timer.cancel()

    def _settle(self, batch: RecordBatch, answer: asyncio.Future[Any]) -> None:
        error = asyncio.CancelledError() if answer.cancelled() else answer.exception()
        with self.changed:
            if self._abandoned:
                return
            if error:
                self.fail(error)
            else:
                self.acknowledged += batch.count
            self.backlog.settle(batch)
            self.changed.notify_all()
        self._stalls.reset()
        self._work.set()

    async def _watch(self) -> None:
        await asyncio.sleep(POLL_SECONDS)
        oldest = next(iter(self.backlog.in_flight.items()), None)  # only this thread changes them
        deadline, now = self._call_deadline, time.monotonic()
        if oldest is None and deadline is None:
            self._stalls.reset()
            self._producer.complaint = ""
            return
        cause = self._stalls.check()
        if oldest and 0 < self._limits.timeout < now - oldest[1]:
            cause = "Message timed out"
        elif deadline and now > deadline:
            cause = "Timed out"
        if cause:
            self.fail(timeout_failure(cause, self._producer.complaint))
