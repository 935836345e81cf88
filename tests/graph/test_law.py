"""Each way of choosing an edge's ends, against its exact probabilities."""

import random

import numpy as np
import pytest
from scipy import stats

from streamgen import Graph
from tests.graph.support import events
from tests.reference.graph import next_edge_law

NODES = {"A": {"initial": 4, "adds": 1.2, "deletes": 0.6}, "B": {"initial": 3, "adds": 0.8, "deletes": 0.5}}


def p_values(keys, wrong):
    """How well streams fit the true law and a wrong one.

    Every edge is a draw from a law that is known exactly, given the edges before it. Its place in that law's
    cumulative distribution is then uniform. The pairs are ordered by how the two laws differ.
    """
    keys = {"from": "A", "to": "A", "adds": 10} | keys
    graph, rng, places = Graph(node=NODES, edge={"E": keys}), random.Random(1), ([], [])
    for seed in range(60):
        history, births = [], {"A": {}, "B": {}}
        for event in events(graph, edges=24, seed=seed):
            if event["type"] != "E":
                births[event["type"]][event["id"]] = len(history)
                if event["op"] == "delete":
                    del births[event["type"]][event["id"]]
                continue
            laws = [
                next_edge_law(each, history, births["A"], births[keys["to"]]) for each in (keys, keys | wrong)
            ]
            history.append(drawn := (event["src"], event["dst"]))
            assert laws[0][drawn] > 0
            order = sorted(
                laws[0].keys() | laws[1].keys(), key=lambda pair: laws[0][pair] / (laws[1][pair] or 1e-99)
            )
            for law, found in zip(laws, places, strict=True):
                found.append(
                    sum(law[pair] for pair in order[: order.index(drawn)]) + rng.random() * law[drawn]
                )
    return [stats.kstest(found, "uniform").pvalue for found in places]


@pytest.mark.parametrize(
    ("keys", "wrong"),
    [
        ({}, {"target": "popular:4"}),
        ({"to": "B", "source": "popular:0.5", "target": "popular:3"}, {"source": "popular:2"}),
        ({"source": "popular", "target": "popular:0.2"}, {"target": "popular:1"}),
        ({"source": "active", "target": "active"}, {"target": "popular"}),
        ({"target": "popular", "simple": True, "adds": 5}, {"target": "uniform"}),
        ({"to": "B", "repeat": 0.5, "source": "active"}, {"repeat": 0.2}),
        ({"repeat": 0.2, "reply": 0.5}, {"repeat": 0.4, "reply": 0.3}),
        ({"closure": 0.7, "target": "popular"}, {"closure": 0.3}),
        ({"closure": 0.9, "simple": True, "adds": 4}, {"closure": 0.2}),
        ({"to": "B", "closure": 0.8}, {"closure": 0.4}),
    ],
    ids=str,
)
def test_the_ends_follow_their_exact_law_and_not_another(keys, wrong):
    true, other = p_values(keys, wrong)
    assert true > 0.002
    assert other < 1e-4


@pytest.mark.parametrize(
    ("nodes", "gamma", "wrong"),
    [
        ({"initial": 8, "adds": 1, "deletes": 1}, 2, 3),  # units grow and shrink, and dead hubs leave tickets
        (
            {"initial": 300, "adds": 4, "deletes": 3.5},
            1,
            1.5,
        ),  # ranges have empty places, and slots are swept
        ({"initial": 3, "adds": 3, "deletes": 3}, 0.001, 0.3),  # the source often has all the weight
    ],
    ids=str,
)
def test_popular_keeps_its_law_in_a_long_stream(nodes, gamma, wrong):
    keys = {"from": "A", "to": "A", "adds": 40, "target": f"popular:{gamma}"}
    degrees, rng, places = {}, random.Random(1), {gamma: [], wrong: []}
    for event in events(Graph(node={"A": nodes}, edge={"E": keys}), edges=15_000, seed=1):
        if event["type"] == "E":
            others = np.array([degree for node, degree in degrees.items() if node != event["src"]])
            drawn = degrees[event["dst"]]
            lower, equal = others[others < drawn], np.count_nonzero(others == drawn)
            for each, found in places.items():
                below = lower.sum() + each * len(lower) + rng.random() * equal * (drawn + each)
                found.append(below / (others.sum() + each * len(others)))
            degrees[event["dst"]] += 1
        elif event["op"] == "add":
            degrees[event["id"]] = 0
        else:
            del degrees[event["id"]]
    assert stats.kstest(places[gamma], "uniform").pvalue > 0.002
    assert stats.kstest(places[wrong], "uniform").pvalue < 1e-4


@pytest.mark.parametrize("type", ["A", "E"])
def test_an_update_takes_any_living_node_or_edge_alike(type):
    nodes = {"A": {"initial": 6, "adds": 1, "deletes": 1, "updates": 6}}
    graph = Graph(node=nodes, edge={"E": {"from": "A", "to": "A", "adds": 6, "deletes": 1, "updates": 6}})
    living, rng, places = {"A": {}, "E": {}}, random.Random(1), []
    for event in events(graph, 8000, seed=1):
        own = living[event["type"]]
        if event["type"] == type and event["op"] == "update":
            places.append((list(own).index(event["id"]) + rng.random()) / len(own))
        own[event["id"]] = event
        if event["op"] == "delete":
            del own[event["id"]]
            living["E"] = {
                id: edge
                for id, edge in living["E"].items()
                if {edge["src"], edge["dst"]} <= living["A"].keys()
            }
    assert stats.kstest(places, "uniform").pvalue > 0.002
    assert stats.kstest(places, "beta", (1.2, 1)).pvalue < 1e-4
