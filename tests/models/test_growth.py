"""Krapivsky's, Price's and Aiello's models, BA and DPA: corners, limits and a user's own preference."""

import json
import math
from collections import Counter

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import streamgen
from streamgen import BA, DPA, AielloA, AielloB, AielloC, AielloD, Krapivsky, Price, RunError, UsageError
from streamgen.core.memory import MemoryBudget, MemoryLimitReached
from streamgen.kernels.growth.linear import PAGE_EDGES
from streamgen.models.base import Setup
from streamgen.models.growth.counts import Counts, edge_count
from streamgen.models.initial import InitialGraph
from streamgen.models.registry import model_from_json
from tests.support import cli, columns, first_edges

ROUTES = [{}, {"power": 1.5}, {"sampler": "heap"}]


def name_of(model):
    return f"{model.name} {model.changed()}"


def graph_of(*edges, nodes=None):
    ends = np.array(edges).T
    return InitialGraph.scan(lambda: [ends], nodes or int(ends.max()) + 1, MemoryBudget())


@pytest.mark.parametrize("route", ROUTES, ids=repr)
class TestKrapivskyAtTheEdge:
    def test_p_0_stays_on_node_0(self, route):
        assert set(first_edges(Krapivsky(p=0, **route), 1, 100)) == {(0, 0)}

    def test_p_1_adds_a_node_with_every_edge(self, route):
        edges = first_edges(Krapivsky(p=1, **route), 1, 100)
        assert [src for src, _ in edges] == list(range(1, 101))
        assert all(dst < src for src, dst in edges)

    def test_lambda_0_gives_a_star(self, route):
        assert {dst for _, dst in first_edges(Krapivsky(lambda_=0, mu=0, **route), 1, 1000)} == {0}

    def test_reciprocity_1_pairs_every_edge_and_nodes_ends_with_the_reverse(self, route):
        edges = first_edges(Krapivsky(reciprocity=1, **route), 1, 10_000, nodes=100)
        assert edges[1::2] == tuple((dst, src) for src, dst in edges[::2])
        assert edges[-1][1] == 99

    def test_simple_stops_once_no_pair_is_free(self, route):
        model, graph = Krapivsky(p=0, simple=True, **route), graph_of((0, 1), (1, 2))
        assert set(first_edges(model, 1, 4, initial=graph)) == {(1, 0), (2, 1), (0, 2), (2, 0)}
        with pytest.raises(RunError, match="no free pair"):
            first_edges(model, 1, 5, initial=graph)


@pytest.mark.parametrize(
    ("make", "stops", "message"),
    [
        (lambda: Krapivsky(p=0), {"nodes": 5}, "--nodes 5 is never reached: --p 0"),
        (lambda: AielloB(alpha=1), {"nodes": 5}, "--nodes 5 is never reached: --alpha 1"),
        (BA, {"nodes": 1}, "--nodes 1: ba grows to between 2 and"),
        (Price, {"nodes": 2**32}, "--nodes 4294967296: price"),
        (lambda: Krapivsky(p=0, simple=True), {}, "--simple leaves no edge to add: with --p 0"),
        (lambda: AielloA(alpha=1, no_loops=True), {}, "--no-loops leaves no edge to add: with --alpha 1"),
        (lambda: AielloD(ne=0, simple=True), {}, "--simple leaves no edge to add"),
        (lambda: AielloA(alpha=0), {}, "--alpha 0: expected a number from"),
        (lambda: AielloC(ee=0, ne=0, en="uniform:0,0"), {}, "every count is 0"),
        (lambda: AielloD(ee=0, ne=0), {}, "every count is 0"),
        (lambda: AielloC(nn=1, no_loops=True), {}, "--nn 1 asks for loops"),
        (lambda: Price(fitness="pareto"), {}, "--lambda 1: --fitness pareto"),
        (lambda: Krapivsky(fitness="pareto", mu=0.5), {}, "--mu 0.5: --fitness pareto"),
        (lambda: BA(m=0), {}, "--m 0: must be at least 1"),
        (lambda: BA(m="uniform:3,2"), {}, "--m uniform:3,2: 3 is above the upper bound, 2"),
        (lambda: BA(m="poisson:5000"), {}, "above the upper bound, 1000"),
        (lambda: BA(m="normal:3"), {}, "expected a whole number, uniform:LOW,HIGH"),
        (lambda: DPA(m=50, aging="exp:100"), {}, "--aging exp:100: too steep"),
        (lambda: BA(power=2, preference=lambda d, f: d), {}, "give one of the two"),
        (lambda: Price(preference=math.hypot), {}, "expected a function of degree and fitness"),
        (lambda: Price(preference=lambda degree: degree), {}, "numba cannot compile it"),
        (lambda: BA(preference=lambda d, f: json.loads(d)), {}, "numba cannot compile it"),
        (lambda: Krapivsky(source_preference=lambda d, f: "heavy"), {}, "numba cannot compile it"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refused_before_any_edge(make, stops, message):
    with pytest.raises(UsageError, match=message):
        next(streamgen.stream(make(), seed=1, **stops))


@pytest.mark.parametrize(
    "model", [BA(m=50), BA(m=5000), BA(m=50, power=20), DPA(m=50, aging="exp:10")], ids=name_of
)
def test_m_above_the_node_count_gives_the_complete_graph(model):
    assert sorted(first_edges(model, 1, 10_000, nodes=30)) == [(v, u) for v in range(30) for u in range(v)]


@pytest.mark.parametrize("model", [BA(m=7), BA(m=7, power=3), DPA(m=7)], ids=name_of)
def test_each_new_node_links_to_m_distinct_older_ones(model):
    edges = first_edges(model, 1, 10**5, nodes=5000)
    assert len(set(edges)) == len(edges) == 7 * 5000 - 7 * 8 // 2
    assert Counter(src for src, _ in edges) == {node: min(node, 7) for node in range(1, 5000)}
    assert all(dst < src for src, dst in edges)


@pytest.mark.parametrize("model", [BA(m=3), BA(m=3, power=2), DPA(m=3)], ids=name_of)
def test_isolated_nodes_of_a_starting_graph_are_not_waited_for(model):
    edges = first_edges(model, 1, 5, initial=graph_of((1, 0), nodes=10))
    assert sorted(edges) == [(10, 0), (10, 1), (11, 0), (11, 1), (11, 10)]


def test_aiello_c_gives_each_step_its_edges_in_order():
    steps = np.array(first_edges(AielloC(ee=3, ne=2, en=2, nn=1), 1, 10**4, nodes=100)[1:]).reshape(99, 8, 2)
    is_new = steps == np.arange(1, 100)[:, None, None]
    assert (is_new == [[0, 0]] * 3 + [[1, 0]] * 2 + [[0, 1]] * 2 + [[1, 1]]).all()


def test_a_simple_undirected_graph_has_no_pair_in_both_orders():
    assert len({frozenset(edge) for edge in first_edges(AielloD(simple=True), 1, 20_000)}) == 20_000


def test_a_call_returns_even_if_no_step_brings_an_edge():
    source = AielloA(alpha=1e-6).start(Setup(1))
    assert source.fill(*np.empty((2, 1000), np.int64)) < 1000
    assert source.nodes < 10**8


def test_the_last_id_is_given_out_and_then_the_stream_stops():
    source = Price().start(Setup(1))
    source._growth["nodes"] = 2**32 - 4
    src, dst = np.empty((2, 10), np.int64)
    assert src[: source.fill(src, dst)].tolist() == [1, 2**32 - 4, 2**32 - 3, 2**32 - 2]
    with pytest.raises(RunError, match="limit of 2\\^32 nodes"):
        source.fill(src, dst)


def test_ends_are_copied_from_every_page_of_the_history():
    """Each target fills a page of its own, so a wrong page would show in their shares."""
    degrees = np.array([PAGE_EDGES, PAGE_EDGES, PAGE_EDGES // 2])
    graph = InitialGraph(degrees.sum(), degrees, degrees[::-1].copy(), np.zeros(3, np.int64), list)
    src, dst = np.array(first_edges(Krapivsky(p=0), 1, 50_000, initial=graph)).T
    assert np.bincount(dst) / 50_000 == pytest.approx([0.4, 0.4, 0.2], abs=0.01)
    assert np.bincount(src) / 50_000 == pytest.approx([0.2, 0.4, 0.4], abs=0.01)


@pytest.mark.parametrize(
    "model",
    [Krapivsky(), AielloD(simple=True), Price(power=0.5), Krapivsky(sampler="heap"), DPA(m=1)],
    ids=name_of,
)
def test_the_memory_limit_stops_a_run_between_edges(model):
    memory = MemoryBudget()
    source = model.start(Setup(1, memory=memory))
    memory.limit = memory._baseline + memory._claimed + 40_000_000
    with pytest.raises(MemoryLimitReached):
        source.skip_to(10**7, lambda _: None)
    assert source.position > 10**5


@given(st.sampled_from(["poisson", "power", "uniform"]), st.integers(1, 50), st.integers(0, 10_000 - 50))
def test_a_count_parses_to_itself_and_stays_in_its_bounds(name, first, extra):
    parsed = edge_count(1)(f" {name.upper()}:{first},{first + extra}")
    assert edge_count(1)(parsed) == parsed
    counts = Counts.of(parsed, least=1)
    assert 1 <= counts.least <= counts.most <= first + extra
    assert counts.cumulative[-1] == 1


class TestPreference:
    def test_it_gives_the_stream_of_the_built_in_function_that_it_equals(self):
        own = Krapivsky(fitness="pareto", preference=numba.njit(lambda degree, fitness: degree**2 + fitness))
        assert first_edges(own, 1, 5000) == first_edges(Krapivsky(fitness="pareto", power=2), 1, 5000)

    def test_it_can_cap_degrees(self):
        edges = columns(Price(preference=lambda degree, _: 1 if degree < 2 else 0), nodes=5000, seed=1)
        assert np.bincount(edges["dst"]).max() == 2

    @pytest.mark.parametrize("sampler", ["exact", "heap"])
    @pytest.mark.parametrize(
        ("weight", "message"),
        [(0.0, "no node is left"), (-1.0, "negative"), (math.nan, "not a number"), (math.inf, "above 1e")],
    )
    def test_weights_that_cannot_be_drawn_stop_the_run(self, sampler, weight, message):
        model = Krapivsky(sampler=sampler, preference=lambda _degree, _fitness: weight)
        with pytest.raises(RunError, match=message):
            first_edges(model, 1, 100)

    def test_an_exception_in_it_stops_the_run(self):
        def fussy(degree, fitness):
            if degree > 20:
                raise ValueError("too many")
            return degree

        with pytest.raises(RunError, match="not a number"):
            first_edges(BA(preference=fussy), 1, 10_000)

    def test_a_stored_spec_names_it_and_cannot_be_run(self):
        def flat(degree, fitness):
            return fitness

        stored = json.loads(json.dumps(Price(preference=flat).to_json()))
        with pytest.raises(UsageError, match="preference flat: a Python function cannot be stored"):
            model_from_json(stored)


def test_the_command_equals_the_library():
    flags = "--lambda 2 --mu 1 --p 0.3 --reciprocity 0.2 --no-loops --edges 500 --seed 1 --format edgelist"
    lines = cli("stream", "krapivsky", *flags.split()).stdout.splitlines()
    model = Krapivsky(lambda_=2, mu=1, p=0.3, reciprocity=0.2, no_loops=True)
    assert tuple(tuple(map(int, line.split()[:2])) for line in lines) == first_edges(model, 1, 500)
    refused = cli("stream", "krapivsky", "--p", 0, "--simple", status=2)
    assert refused.stdout == b""
    assert "--simple leaves no edge to add" in refused.stderr
