"""The library's entry points. Their keywords are the CLI's options, with _ for -."""

import itertools
from collections import namedtuple
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import cache
from typing import Any

from streamgen.core import units
from streamgen.core.events import EdgeBatch
from streamgen.core.keywords import keywords_of
from streamgen.core.spec import Spec, check_names, group, option
from streamgen.core.typed import TypedBatch
from streamgen.models.base import Model
from streamgen.pipeline.spec import StreamSpec
from streamgen.pipeline.stages import Pipeline, Playback
from streamgen.planting.destination import make_truth
from streamgen.planting.options import TruthOptions
from streamgen.planting.truth import Truth
from streamgen.run.interrupts import deferred_interrupt
from streamgen.run.options import RunOptions
from streamgen.run.runner import Run
from streamgen.run.summary import Summary
from streamgen.run.truth import TruthKeeper
from streamgen.sinks.output import Output
from streamgen.timing.pacer import paced

_ROWS_AT_A_TIME = 4096


@dataclass(frozen=True, kw_only=True)
class _Reading(Spec):
    """The options of a stream that the caller reads."""

    playback: Playback = group(Playback)
    patterns: TruthOptions = group(TruthOptions)
    overwrite: bool = option(False, units.switch, "Replace the truth file if it exists.")


@keywords_of(StreamSpec, _Reading)
def stream(model: Model, **options: Any) -> Generator[EdgeBatch, None, None]:
    """Batches of events, as NumPy arrays that you may keep. Endless without `edges`, `nodes` or `duration`.

    With `rate`, each batch comes when it is due; add `speed="max"` for the same times and no waiting.
    Bad options raise UsageError here, not at the first batch.

        for batch in streamgen.stream(streamgen.TPA(alpha=50), edges=10**7, seed=1):
            batch.src, batch.dst, batch.ts, batch.id
    """
    spec, rest = _specs(model, options, _Reading)
    reading = _Reading.from_options(rest)
    reading.patterns.check_against(spec.planting)
    place = reading.patterns.truth
    pipeline = Pipeline(spec, reading.playback)
    truth = make_truth(place, Output(overwrite=reading.overwrite)) if place else None
    return _played(pipeline, truth)


@keywords_of(StreamSpec, _Reading)
def edges(model: Model, **options: Any) -> Generator[Any, None, None]:
    """The same events one at a time, as named tuples (src, dst, ts, id, ...) of plain Python values.

    Those of a typed graph have `type`, and then the fields of that type.
    """
    return _rows(stream(model, **options))


@keywords_of(StreamSpec, RunOptions)
def publish(model: Model, **options: Any) -> Summary:
    """Send a stream to any sink, as `streamgen stream` does, and return its summary.

    streamgen.publish(streamgen.TPA(), edges="1M", rate="100k", to="kafka://127.0.0.1:9092/edges")
    """
    spec, rest = _specs(model, options, RunOptions)
    run = Run(spec, RunOptions.from_options(rest))
    with deferred_interrupt(run.drain):
        return run.execute()


def _specs(model: Model, options: dict[str, Any], other: type[Spec]) -> tuple[StreamSpec, dict[str, Any]]:
    check_names(options, StreamSpec.options() | other.options())
    own, rest = StreamSpec.split(options)
    return StreamSpec.from_options(own, model=model), rest


def _played(pipeline: Pipeline, truth: Truth | None) -> Generator[EdgeBatch, None, None]:
    keeper, sent = TruthKeeper(pipeline, truth), 0
    with closing(pipeline.batches()) as batches, ExitStack() as stack:
        if truth:
            stack.callback(truth.release)
            truth.connect(resuming=False)
        first = next(filter(None, batches), None)
        if truth:
            truth.begin()
        if first:
            events = pipeline.begin(first, batches)
            pacer = pipeline.time.pacer(first)
            stack.callback(lambda: keeper.finish(sent, for_good=True))
            for batch in filter(None, paced(events, pacer) if pacer else events):
                sent += len(batch)
                keeper.reached(sent)
                yield batch


def _rows(batches: Generator[EdgeBatch, None, None]) -> Generator[Any, None, None]:
    with closing(batches):
        for batch in batches:
            for first in range(0, len(batch), _ROWS_AT_A_TIME):
                some = batch[first : first + _ROWS_AT_A_TIME]
                yield from _typed_tuples(some) if isinstance(some, TypedBatch) else _tuples("Edge", some)


def _tuples(name: str, batch: EdgeBatch, **constants: str) -> Iterator[Any]:
    names = tuple(field.name for field in batch.fields)
    columns = [*map(itertools.repeat, constants.values()), *(batch[each].tolist() for each in names)]
    return map(_tuple_type(name, (*constants, *names)), *columns)


def _typed_tuples(batch: TypedBatch) -> Iterator[Any]:
    by_type = {
        type.name: _tuples("Node" if type.is_node else "Edge", records, type=type.name)
        for type, _, records in batch.parts()
    }
    return (next(by_type[name]) for name in batch["type"])


@cache
def _tuple_type(name: str, fields: tuple[str, ...]) -> Any:
    return namedtuple(name, fields, rename=True)
