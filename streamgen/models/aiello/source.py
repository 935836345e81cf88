"""Aiello's models, all of which are linear."""

from streamgen.models.aiello.model import EdgeOrNodeModel, NodeWithEdgesModel
from streamgen.models.base import Setup, Source
from streamgen.models.growth.linear_source import LinearSource


def edge_or_node_source(model: EdgeOrNodeModel, setup: Setup) -> Source:
    model.check_a_pair_is_free(setup, model.adds_no_nodes())
    source = LinearSource(model, setup, opening=[])
    source.take_single_steps(1 - model.alpha, *model.gammas, node_links=False)
    return source


def node_with_edges_source(model: NodeWithEdgesModel, setup: Setup) -> Source:
    counts = model.counts()
    model.check_a_pair_is_free(setup, "" if any(count.most for count in counts[1:]) else "only --ee edges")
    source = LinearSource(model, setup, opening=[(0, 0)], undirected=model.undirected)
    source.take_node_steps(counts)
    return source
