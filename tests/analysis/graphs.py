"""Ways to hand a graph to the analysis."""

import numpy as np

from streamgen.analysis.graph import Graph
from streamgen.analysis.measure import measure
from streamgen.inputs.table import EdgeTable


def ends_of(edges):
    return np.array(list(edges), np.int64).reshape(-1, 2).T.copy()


def graph_of(edges):
    return Graph.of(*ends_of(edges))


def measured(edges, charts=False, name="graph", **columns):
    table = EdgeTable(*ends_of(edges), **{key: np.array(values) for key, values in columns.items()})
    return measure(name, lambda: table, charts, lambda stage: None)


def stats_of(edges, **columns):
    return measured(edges, **columns).stats
