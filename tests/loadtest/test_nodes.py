from collections import Counter

import numpy as np
import pytest
from scipy.stats import chisquare

import streamgen
from streamgen.formats.graph_names import GraphNames, graph_tables
from streamgen.loadtest.nodes import Nodes, Population
from streamgen.pipeline.spec import StreamSpec


def after(model, read_from, **options):
    spec = StreamSpec(model=model)
    nodes = Nodes(graph_tables(GraphNames(), spec.fields, model.record_types()), read_from)
    for batch in streamgen.stream(model, seed=1, batch_size=500, **options):
        nodes.committed(batch)
    return nodes.by_label, list(streamgen.edges(model, seed=1, **options))


def drawn(population, count=20_000):
    return population.draw(np.random.default_rng(1), count).tolist()


def test_uniform_draws_each_living_node_alike_whatever_its_degree_or_id():
    populations, edges = after(streamgen.RMAT(scale=30), "uniform", edges=300)
    ends = {edge.src for edge in edges} | {edge.dst for edge in edges}
    populations["Node"].add(np.repeat(min(ends), 500))
    counts = Counter(drawn(populations["Node"]))
    assert set(counts) == ends and chisquare(list(counts.values())).pvalue > 0.001


def test_active_nodes_are_the_ends_of_the_latest_edges():
    populations, edges = after(streamgen.TPA(), "active", edges=5000)
    assert set(drawn(populations["Node"], 50_000)) == {end for edge in edges[-1000:] for end in edge[:2]}


def test_hubs_have_the_highest_degrees():
    populations, edges = after(streamgen.Copy(x=2), "hubs", nodes=12_000)
    degrees = Counter(end for edge in edges for end in edge[:2])
    hubs = set(drawn(populations["Node"]))
    assert len(hubs) == 100 and {node for node, _ in degrees.most_common(50)} <= hubs


@pytest.mark.parametrize("read_from", ["uniform", "active", "hubs"])
def test_a_deleted_node_is_never_drawn(read_from):
    model = streamgen.Graph(
        node={"A": {"initial": 30, "adds": 2, "deletes": 2}, "B": {"initial": 3}},
        edge={"E": {"from": "A", "to": "B", "adds": 5}},
    )
    populations, events = after(model, read_from, edges=2000)
    ids = {op: {each.id for each in events if each.type == "A" and each.op == op} for op in ("add", "delete")}
    assert set(drawn(populations["A"])) <= ids["add"] - ids["delete"]
    assert len(populations["A"]) == len(ids["add"] - ids["delete"])
    assert set(drawn(populations["B"])) <= {0, 1, 2}


def test_a_delete_of_an_unknown_node_is_not_counted():
    population = Population("uniform")
    population.add(np.array([4]))
    population.delete(np.array([7]))
    assert len(population) == 1 and set(drawn(population, 5)) == {4}
