"""From an input's edges to the model and the options of its twin."""

from collections.abc import Callable
from typing import Any

import numpy as np

from streamgen.analysis.graph import Graph
from streamgen.api import stream
from streamgen.core import units
from streamgen.core.events import Doubles
from streamgen.fitting import times as clock
from streamgen.fitting.families import FAMILIES, Family
from streamgen.fitting.figures import misses
from streamgen.fitting.sample import Sample
from streamgen.fitting.search import CORRECTIONS, Search, Trial
from streamgen.models.base import Model, Setup

# Told the name of the stage, and the share of the search that is done.
Progress = Callable[[str, float], object]

# The search explores on this many edges at most. It then corrects on stretches that grow by a factor, to the whole.
_EXPLORED_EDGES, _GROWTH = 100_000, 10
_EDGES_A_CORRECTION, _MOST_RUNS = 700_000, 4
# Event time ends with the year 9999, which a slow input would pass within a billion edges.
_MAX_SPAN = "150000w"


def find_model(real: Sample, name: str, seed: int, progress: Progress) -> Model:
    sizes = [min(len(real), _EXPLORED_EDGES)]
    while sizes[-1] < len(real):
        sizes.append(len(real) if len(real) < 2 * _GROWTH * sizes[-1] else _GROWTH * sizes[-1])
    runs = [min(max(_EDGES_A_CORRECTION // size, 1), _MOST_RUNS) for size in sizes]
    simple, done = not real.graph_figures["repeats"], 0

    def trial_on(part: Sample) -> tuple[Family, Trial]:
        family = FAMILIES[name](part, simple)

        def trial(values: dict[str, float], seed: int) -> Doubles:
            nonlocal done
            twin = _grown(family.model(values), seed, part)
            done += len(part)
            progress("searching", done / work)
            return misses(part.graph_figures, twin.graph_figures)

        return family, trial

    family, trial = trial_on(real.first(sizes[0]))
    search = Search(family.knobs(), seed)
    work = search.runs_to_explore * sizes[0] + CORRECTIONS * int(np.dot(runs, sizes))
    search.explore(trial)
    for size, count in zip(sizes, runs, strict=True):
        family, trial = trial_on(real.first(size))
        search.carry_over(family.knobs())
        search.correct(trial, count)
    return family.model(search.values)


def find_timing(real: Sample, model: Model, seed: int) -> dict[str, Any]:
    """The stream's options for time."""
    if real.times is None:
        return {"start": clock.START}
    rate, part = clock.counted_rate(real.times), real.first(_EDGES_A_CORRECTION)
    if part.times is None or part.times[0] == part.times[-1]:
        part = real
    assert part.times is not None
    own_rate = rate if part is real else clock.counted_rate(part.times)
    twin = _grown(model, seed, part)
    arrivals = clock.searched_arrivals(
        part.times, part.time_figures(part.times), own_rate, seed, twin.time_figures
    )
    return {"start": clock.START, "rate": rate, "arrivals": arrivals, "max_span": _MAX_SPAN, "speed": "max"}


def make_twin(real: Sample, model: Model, options: dict[str, Any]) -> Sample:
    """The stream that the fitted file gives, with its times as coarse as the input's, down to whole seconds."""
    batches = list(stream(model, **options))
    src, dst, times = (np.concatenate([batch[name] for batch in batches]) for name in ("src", "dst", "ts"))
    if real.times is None:
        return Sample(Graph.of(src, dst), None, real.bipartite)
    tick = min(clock.tick_of(real.times), 1000)
    start = units.epoch_ms(clock.START)
    return Sample(Graph.of(src, dst), start + (times - start) // tick * tick, real.bipartite)


def _grown(model: Model, seed: int, like: Sample) -> Sample:
    source, (src, dst) = model.start(Setup(seed)), np.empty((2, len(like)), np.int64)
    while source.position < len(like):
        source.fill(src[source.position :], dst[source.position :])
    return Sample(Graph.of(src, dst), None, like.bipartite)
