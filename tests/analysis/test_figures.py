"""The figures against NetworkX, LAPACK and closed forms."""

from collections import Counter

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import streamgen
from streamgen.analysis import distances, measure, structure
from streamgen.analysis.spectrum import lanczos_estimate, leading_eigenvalues
from tests.analysis.graphs import graph_of, measured, stats_of
from tests.support import columns


def simple_graph(edges):
    graph = nx.Graph(list(edges))
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    return graph


def plain_effective_diameter(graph):
    counts = Counter(d for _, row in nx.all_pairs_shortest_path_length(graph) for d in row.values() if d)
    left = 0.9 * counts.total()
    for distance in sorted(counts):
        if counts[distance] >= left:
            return distance - 1 + left / counts[distance]
        left -= counts[distance]
    return None


def true_eigenvalues(graph):
    return np.linalg.eigvalsh(nx.to_numpy_array(graph))[::-1][:5].tolist()


def model_edges(model, count):
    stream = columns(model, edges=count, seed=1)
    return list(zip(stream["src"].tolist(), stream["dst"].tolist(), strict=True))


def assert_as_networkx(edges):
    stats, multi, simple = stats_of(edges), nx.MultiDiGraph(edges), simple_graph(edges)
    eigenvalues = true_eigenvalues(simple)
    expected = {
        "edges": len(edges),
        "nodes": len(simple),
        "pairs": simple.number_of_edges(),
        "loops": nx.number_of_selfloops(multi),
        "avg_degree": np.mean([degree for _, degree in multi.degree]),
        "max_degree": max(degree for _, degree in multi.degree),
        "max_in_degree": max(degree for _, degree in multi.in_degree),
        "max_out_degree": max(degree for _, degree in multi.out_degree),
        "components": nx.number_connected_components(simple),
        "largest_component": max(map(len, nx.connected_components(simple))),
        "triangles": sum(nx.triangles(simple).values()) // 3,
        "avg_clustering": nx.average_clustering(simple),
        "transitivity": nx.transitivity(simple),
        "effective_diameter": plain_effective_diameter(simple),
        "spectral_gap": eigenvalues[0] - eigenvalues[1] if len(simple) > 1 else None,
    }
    assert {name: getattr(stats, name) for name in expected} == pytest.approx(expected, abs=1e-7)
    assert stats.eigenvalues == pytest.approx(eigenvalues, abs=1e-7)
    assert stats.sampled == stats.estimated == []


node_ids = st.integers(0, 12) | st.sampled_from([-(2**63), -1, 2**32, 2**63 - 1])


@given(st.lists(st.tuples(node_ids, node_ids), min_size=1, max_size=60))
def test_any_small_multigraph_agrees_with_networkx(edges):
    assert_as_networkx(edges)


@pytest.mark.parametrize(
    "graph",
    [
        nx.gnm_random_graph(400, 420, seed=1),
        nx.powerlaw_cluster_graph(300, 4, 0.6, seed=1),
        nx.path_graph(200),
        nx.star_graph(200),
        nx.complete_graph(70),
        nx.disjoint_union(nx.karate_club_graph(), nx.karate_club_graph()),
    ],
    ids=["sparse", "clustered", "path", "star", "complete", "twins"],
)
def test_graphs_of_several_shapes_agree_with_networkx(graph, monkeypatch):
    monkeypatch.setattr(structure, "_STEPS_A_CALL", 50)
    monkeypatch.setattr("streamgen.analysis.graph._BATCH", 64)
    assert_as_networkx(list(graph.edges))


def test_earlier_diameters_are_those_of_the_earlier_graphs():
    edges = model_edges(streamgen.Krapivsky(), 1000)
    diameters = measured(edges, charts=True).charted.diameters
    assert len(diameters) == 8
    for percent, diameter in diameters.items():
        earlier = simple_graph(edges[: round(10 * percent)])
        assert diameter == pytest.approx((plain_effective_diameter(earlier), len(earlier), len(earlier)))


@pytest.mark.parametrize(
    "graph", [nx.barabasi_albert_graph(3000, 2, seed=1), nx.grid_2d_graph(30, 100)], ids=["shallow", "deep"]
)
def test_a_sampled_diameter_is_labelled_and_near(graph, monkeypatch):
    edges = list(nx.convert_node_labels_to_integers(graph).edges)
    exact = stats_of(edges)
    monkeypatch.setattr(distances, "_VISITS", 1)
    sampled = stats_of(edges)
    assert (exact.sampled, exact.effective_diameter_sources) == ([], 3000)
    assert sampled.sampled == ["effective_diameter"]
    assert sampled.effective_diameter_sources <= 64
    assert sampled.effective_diameter == pytest.approx(exact.effective_diameter, rel=0.05)


def test_arpack_finds_an_eigenvalue_twice():
    half = nx.barabasi_albert_graph(700, 3, seed=1)
    spectrum = leading_eigenvalues(graph_of(nx.disjoint_union(half, half).edges))
    assert spectrum.error is None
    assert spectrum.values == pytest.approx(np.repeat(true_eigenvalues(half), 2)[:5])


def test_the_estimate_shows_no_echo_of_a_dominant_eigenvalue():
    graph = nx.gnp_random_graph(800, 0.2, seed=1)
    spectrum = lanczos_estimate(graph_of(graph.edges))
    assert spectrum.values == pytest.approx(true_eigenvalues(graph), abs=1e-3)
    assert spectrum.error < 0.01


@pytest.mark.parametrize(
    ("edges", "expected"),
    [
        (nx.star_graph(10_000).edges, [100, 0, 0, 0, 0]),
        (nx.complete_graph(500).edges, [499, -1, -1, -1, -1]),
        ([(2 * pair, 2 * pair + 1) for pair in range(5000)], [1] * 5),
    ],
    ids=["star", "complete", "matching"],
)
def test_the_estimate_copes_with_few_distinct_eigenvalues(edges, expected):
    assert lanczos_estimate(graph_of(edges)).values == pytest.approx(expected, abs=1e-6)


def test_eigenvalues_too_close_to_tell_apart_are_labelled_estimates():
    stats = stats_of(nx.cycle_graph(5000).edges)
    assert stats.estimated == ["eigenvalues", "spectral_gap"]
    assert stats.eigenvalue_error < 0.01
    assert stats.eigenvalues == pytest.approx([2] * 5, abs=0.01)


def test_more_events_than_fit_are_refused(monkeypatch):
    monkeypatch.setattr(measure, "available_memory", lambda: 1200)
    with pytest.raises(streamgen.UsageError, match="graph has 11 events, and stats can hold 10 here"):
        stats_of([(0, 1)] * 11)
