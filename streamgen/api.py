"""The library's entry points. Their keywords are the CLI's options, with _ for -."""

from collections import namedtuple
from collections.abc import Generator
from contextlib import closing
from typing import Any

from streamgen.core.events import EdgeBatch
from streamgen.core.keywords import keywords_of
from streamgen.core.spec import Spec, check_names
from streamgen.models.base import Model
from streamgen.pipeline.spec import StreamSpec
from streamgen.pipeline.stages import Pipeline, Playback
from streamgen.run.options import RunOptions
from streamgen.run.runner import Run
from streamgen.run.summary import Summary
from streamgen.timing.pacer import paced

_ROWS_AT_A_TIME = 4096


@keywords_of(StreamSpec, Playback)
def stream(model: Model, **options: Any) -> Generator[EdgeBatch, None, None]:
    """Batches of events, as NumPy arrays that you may keep. Endless without `edges`, `nodes` or `duration`.

    With `rate`, each batch comes when it is due; add `speed="max"` for the same times and no waiting.
    Bad options raise UsageError here, not at the first batch.

        for batch in streamgen.stream(streamgen.TPA(alpha=50), edges=10**7, seed=1):
            batch.src, batch.dst, batch.ts, batch.id
    """
    spec, rest = _specs(model, options, Playback)
    return _played(Pipeline(spec, Playback.from_options(rest)))


@keywords_of(StreamSpec, Playback)
def edges(model: Model, **options: Any) -> Generator[Any, None, None]:
    """The same events one at a time, as named tuples (src, dst, ts, id, ...) of plain Python values."""
    return _rows(stream(model, **options))


@keywords_of(StreamSpec, RunOptions)
def publish(model: Model, **options: Any) -> Summary:
    """Send a stream to any sink, as `streamgen stream` does, and return its summary.

    streamgen.publish(streamgen.TPA(), edges="1M", rate="100k", to="kafka://127.0.0.1:9092/edges")
    """
    spec, rest = _specs(model, options, RunOptions)
    return Run(spec, RunOptions.from_options(rest)).execute()


def _specs(model: Model, options: dict[str, Any], other: type[Spec]) -> tuple[StreamSpec, dict[str, Any]]:
    check_names(options, StreamSpec.options() | other.options())
    own, rest = StreamSpec.split(options)
    return StreamSpec.from_options(own, model=model), rest


def _played(pipeline: Pipeline) -> Generator[EdgeBatch, None, None]:
    with closing(pipeline.batches()) as batches:
        if first := next(filter(None, batches), None):
            events = pipeline.begin(first, batches)
            pacer = pipeline.time.pacer(first)
            yield from filter(None, paced(events, pacer) if pacer else events)


def _rows(batches: Generator[EdgeBatch, None, None]) -> Generator[Any, None, None]:
    row: Any = None
    with closing(batches):
        for batch in batches:
            names = [field.name for field in batch.fields]
            row = row or namedtuple("Edge", names, rename=True)
            columns = [batch[name] for name in names]
            for first in range(0, len(batch), _ROWS_AT_A_TIME):
                yield from map(row, *(column[first : first + _ROWS_AT_A_TIME].tolist() for column in columns))
