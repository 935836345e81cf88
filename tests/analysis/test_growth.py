import math
from collections import Counter, defaultdict

import numpy as np
import pytest

import streamgen
from streamgen.analysis import growth
from streamgen.analysis.graph import Graph
from tests.analysis.graphs import graph_of, stats_of
from tests.support import columns


def model_graph(model, edges):
    stream = columns(model, edges=edges, seed=1)
    return Graph.of(stream["src"], stream["dst"])


@pytest.mark.parametrize("exponent", [1.0, 1.3, 1.6])
def test_densification_of_a_graph_built_to_a_law(exponent):
    edges = []
    for node in range(1, 2000):
        edges += [(node, 0)] * (round(3 * (node + 1) ** exponent) - len(edges))
    assert stats_of(edges).densification_exponent == pytest.approx(exponent, abs=0.02)


def test_a_fixed_set_of_nodes_has_no_densification():
    assert stats_of([(0, 1), (2, 1)] * 200).densification_exponent is None


def test_birth_goes_by_time_not_by_id_or_row():
    edges = [(5, 9), (7, 9), (9, 8)]
    graph = Graph.of(*np.array(edges).T.copy(), order=np.array([2, 0, 1]))
    assert growth.degree_by_birth(graph).y.tolist() == [1, 3, 1, 1]


def test_attachment_equals_a_count_of_every_node_at_every_edge(monkeypatch):
    monkeypatch.setattr(growth, "_FEWEST_GAINS", 1)
    stream = columns(streamgen.Krapivsky(), edges=600, seed=1)
    edges = list(zip(stream["src"].tolist(), stream["dst"].tolist(), strict=True))
    edges[500] = (edges[500][1],) * 2
    degree, born, by_degree, by_age = Counter(), {}, defaultdict(list), defaultdict(list)
    for now, edge in enumerate(edges):
        for node in born if now >= 450 else ():
            age, pool = now - born[node], 2 ** int(math.log2(degree[node]))
            by_degree[pool].append((degree[node], node in edge))
            by_age[pool, int(math.log2(age))].append((age, node in edge))
        degree.update(edge)
        born = dict.fromkeys(edge, now) | born

    def means(pools):
        return np.array([np.mean(pool, axis=0) for pool in pools if any(hit for _, hit in pool)]).T

    found = growth.Attachment.of(graph_of(edges))
    assert np.array(found.by_degree) == pytest.approx(means(by_degree[key] for key in sorted(by_degree)))
    assert list(found.by_age) == [1, 2, 4, 8]
    for pool, curve in found.by_age.items():
        assert np.array(curve) == pytest.approx(
            means(by_age[key] for key in sorted(by_age) if key[0] == pool)
        )


@pytest.mark.parametrize("aging", [0.8, 1.1])
def test_attachment_finds_the_aging_that_a_stream_was_made_with(aging):
    graph = model_graph(streamgen.TPA(aging=f"power:{aging}", fitness="none", alpha=10), 200_000)
    slope, _ = growth.Attachment.of(graph).by_age[1].power()
    assert slope == pytest.approx(-aging, abs=0.05)


def test_event_rate_of_two_steps():
    ts = np.concatenate([np.arange(0, 10_000, 10), np.arange(10_000, 20_100, 2)]) - 5000
    starts, rates = growth.event_rate(ts[::-1])
    assert set(rates[starts < 10_000]) == {100}
    assert set(rates[starts >= 10_000]) == {500}
