"""streamgen.load."""

from collections.abc import Mapping
from typing import Any

from streamgen.core.keywords import keywords_of
from streamgen.core.spec import check_names
from streamgen.loadtest.options import LoadOptions
from streamgen.loadtest.summary import LoadSummary
from streamgen.models.base import Model
from streamgen.pipeline.spec import StreamSpec
from streamgen.run.interrupts import deferred_interrupt
from streamgen.run.options import RunOptions


@keywords_of(StreamSpec, RunOptions, LoadOptions)
def load(model: Model, **options: Any) -> LoadSummary:
    """Test a database or a Kafka consumer, as `streamgen load` does. A miss raises nothing: look at `passed`.

    summary = streamgen.load(
        streamgen.TPA(), to="graph.lbug", rate=500, reads=50, duration="10s", thresholds=["p99<100ms"]
    )
    summary.passed, summary.operations["two-hop"]["p99_seconds"]
    """
    from streamgen.loadtest.run import LoadTest

    check_names(options, StreamSpec.options() | RunOptions.options() | LoadOptions.options())
    own, rest = StreamSpec.split(options)
    test = LoadTest(StreamSpec.from_options(own, model=model), *split_options(rest))
    with deferred_interrupt(test.drain):
        return test.execute()


def split_options(given: Mapping[str, Any]) -> tuple[RunOptions, LoadOptions]:
    own, rest = LoadOptions.split(given)
    return RunOptions.from_options(rest), LoadOptions.from_options(own)
