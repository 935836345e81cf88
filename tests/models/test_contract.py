"""What every registered model promises."""

import json
import shlex

import numpy as np
import pytest

import streamgen
from streamgen.core.errors import UsageError
from streamgen.core.memory import MemoryBudget
from streamgen.models.base import Setup
from streamgen.models.feed import Feed
from streamgen.models.initial import InitialGraph
from streamgen.models.registry import model_from_json
from streamgen.pipeline.spec import StreamSpec
from tests.support import columns, first_edges

# Each model runs with the options of its example. These add the ones that take another path through it.
VARIANTS = [
    "tpa --simple",
    "tpa --sampler tiered",
    "tpa --sampler sa",
    "tpa --sampler hybrid",
    "contacts --simple --reply 0.4 --prompt 0.5 --active 150",
    "contacts --communities 4 --streak 0.3 --launch 2000 --rush 0.5 --active 250",
    "krapivsky --simple --reciprocity 0.5",
    "krapivsky --no-loops --power 1.3 --fitness pareto --reciprocity 0.5",
    "krapivsky --simple --sampler heap --fitness normal --reciprocity 0.5",
    "price --power 0.5",
    "aiello-b --alpha 0.2 --simple",
    "aiello-c --ee uniform:0,3 --ne poisson:1 --en power:2 --nn uniform:0,1",
    "aiello-d --ee 20 --simple",
    "ba --m 30",
    "ba --m poisson:3 --power 1.5",
    "copy --simple",
    "gnp --nodes 300 --p 0.1 --directed",
    "watts-strogatz --nodes 500 --beta 0.5",
    "kronecker --scale 10",
]
LENGTH = 3000


def build(command):
    """The model of a command, without its stop conditions."""
    name, _, words = command.partition(" ")
    kind, given = streamgen.MODELS[name], {}
    names = {option.flag: option.name for option in kind.options().values()}
    for word in shlex.split(f"{kind.example} {words}"):
        if word.startswith("--"):
            flag = word
        if flag in names:
            given[names[flag]] = word == flag or word
    return kind.from_options(given)


def each(wanted=lambda model: True):
    models = {command: build(command) for command in (*streamgen.MODELS, *VARIANTS)}
    cases = [pytest.param(model, id=command) for command, model in models.items() if wanted(model)]
    return pytest.mark.parametrize("model", cases)


def pairs(model, **options):
    edges = columns(model, **{"seed": 1} | options)
    assert (edges["id"] == np.arange(len(edges["id"]))).all()
    return list(zip(edges["src"].tolist(), edges["dst"].tolist(), strict=True))


@each()
def test_the_seed_decides_the_stream(model):
    streams = [first_edges(model, seed, LENGTH) for seed in (0, 1, 2**64 - 1, 1)]
    assert streams[1] == streams[3]
    assert len(set(streams)) == 3


@each()
def test_a_shorter_run_is_a_prefix_with_exactly_the_edges_asked_for(model):
    whole = pairs(model, edges=LENGTH)
    assert len(whole) == LENGTH or not model.grows
    assert whole == list(first_edges(model, 1, LENGTH))
    for count in {1, 2, 3, 7, len(whole) - 1}:
        assert pairs(model, edges=count) == whole[:count]


@each()
def test_batch_size_changes_nothing(model):
    whole = pairs(model, edges=LENGTH)
    assert pairs(model, edges=400, batch_size=1) == whole[:400]
    for size in (7, 1000):
        assert pairs(model, edges=LENGTH, batch_size=size) == whole


@each()
def test_skipping_ahead_gives_the_same_edges(model):
    whole = first_edges(model, 1, LENGTH)
    feed, middle = Feed(model, Setup(1)), len(whole) // 2
    feed.source.skip_to(middle, lambda _: None)
    rest = [pair for chunk in feed.chunks(len(whole), 100) for pair in zip(chunk.src, chunk.dst, strict=True)]
    assert tuple(rest) == whole[middle:]


@each(lambda model: model.grows)
def test_a_stop_by_nodes_is_exact_and_a_prefix(model):
    for nodes in (60, 301):
        edges = pairs(model, nodes=nodes)
        assert edges == pairs(model, nodes=nodes, batch_size=5)
        assert edges == pairs(model, edges=len(edges))
        assert min(map(min, edges)) >= 0
        assert max(map(max, edges)) < nodes
        summary = streamgen.publish(model, nodes=nodes, seed=1, to="/dev/null")
        assert (summary.nodes, summary.edges) == (nodes, len(edges))


@each(lambda model: not model.grows)
def test_ids_stay_within_a_fixed_set_of_nodes(model):
    edges = np.array(first_edges(model, 1, LENGTH))
    assert 0 <= edges.min() <= edges.max() < model.start(Setup(1)).nodes


@each(lambda model: model.takes_initial and not (model.name == "tpa" and model.sampler != "exact"))
def test_growth_carries_on_from_a_starting_graph(model):
    ring = np.arange(200), np.roll(np.arange(200), 1)
    graph = InitialGraph.scan(lambda: [ring], 200, MemoryBudget())
    source = model.start(Setup(1, initial=graph))
    assert (source.position, source.nodes) == (200, 200)
    edges = first_edges(model, 1, LENGTH, initial=graph)
    assert any(50 < node < 200 for edge in edges[:10] for node in edge)
    assert max(map(max, edges)) >= 200
    if getattr(model, "simple", False):
        assert not set(edges) & set(zip(*ring, strict=True))


@each(lambda model: getattr(model, "simple", False))
def test_a_simple_graph_has_no_loops_or_repeats(model):
    edges = first_edges(model, 1, LENGTH)
    assert len(set(edges)) == LENGTH
    assert all(src != dst for src, dst in edges)


@each()
def test_the_spec_round_trips_through_json(model):
    assert model_from_json(json.loads(json.dumps(model.to_json()))) == model
    spec = StreamSpec(model=model, edges=5, seed=1)
    assert StreamSpec.from_json(json.loads(json.dumps(spec.to_json()))) == spec


@pytest.mark.parametrize("name", streamgen.MODELS)
def test_it_is_exported_and_refuses_nonsense_for_every_option(name):
    model = build(name)
    assert getattr(streamgen, type(model).__name__) is type(model)
    for option in model.options().values():
        for nonsense in ("nonsense", -1, float("nan")):
            with pytest.raises(UsageError, match=option.flag):
                model.from_options(model.to_options() | {option.name: nonsense})
