"""What a planted pattern must look like, and whether one feature gives planted edges away.

It reads only a stream's records and the truth, and shares no code with the planter.
"""

from itertools import pairwise

import networkx as nx
import numpy as np
from scipy.stats import rankdata


def _layers(graph):
    """The widths of its layers, if every node of each pays every node of the next and no other."""
    if not nx.is_directed_acyclic_graph(graph):
        return None
    layers = list(nx.topological_generations(graph))
    full = {(a, b) for first, second in pairwise(layers) for a in first for b in second}
    return [len(layer) for layer in layers] if set(graph.edges) == full else None


def has_shape(shape, nodes, pairs):
    graph, size = nx.DiGraph(pairs), len(nodes)
    if set(graph) != set(nodes) or len(graph) != size or graph.size() != len(pairs):
        return False
    if shape == "cycle":
        return len(pairs) == size and nx.is_strongly_connected(graph)
    widths = _layers(graph)
    if widths is None:
        return False
    return {
        "fan-in": widths == [size - 1, 1],
        "fan-out": widths == [1, size - 1],
        "chain": widths == [1] * size,
        "scatter-gather": widths == [1, size - 2, 1],
        "gather-scatter": len(widths) == 3 and widths[1] == 1 and min(widths[0], widths[2]) >= 2,
        "bipartite": len(widths) == 2 and min(widths) >= 2,
        "stack": len(widths) == 3 and max(widths) - min(widths) <= 1,
    }[shape]


def flows(shape, edges):
    """Whether every node is paid before it pays. `edges` are (src, dst, ts). A cycle may start anywhere."""
    early = sum(paid[1] == pays[0] and paid[2] >= pays[2] for paid in edges for pays in edges)
    return early == (shape == "cycle")


def shortfalls(record, edges, over):
    """How a record of the truth falls short of its shape, given the (src, dst, ts) of each id and `over` in ms."""
    own = [edges[id] for id in record["edges"]]
    times = [ts for _, _, ts in own]
    assert record["edges"] == sorted(record["edges"]) and times == sorted(set(times))
    assert (record["first_ts"], record["last_ts"]) == (times[0], times[-1])
    if not has_shape(record["shape"], record["nodes"], [edge[:2] for edge in own]):
        return {"missing"} | ({"slow"} if times[-1] - times[0] > over else set())
    checks = {"order": flows(record["shape"], own), "slow": times[-1] - times[0] <= over}
    return {name for name, holds in checks.items() if not holds}


def auc(values, planted):
    """The chance that a planted edge has a higher value than an ordinary one, or a lower if that is greater."""
    ranks, count = rankdata(values), planted.sum()
    higher = (ranks[planted].sum() - count * (count + 1) / 2) / (count * (len(values) - count))
    return max(higher, 1 - higher)


def _so_far(nodes, counted):
    """For each entry, how many earlier entries of its node are `counted`."""
    order = np.argsort(nodes, kind="stable")
    totals = np.cumsum(counted[order]) - counted[order]
    firsts = np.searchsorted(nodes[order], nodes[order])
    result = np.empty(len(nodes), np.int64)
    result[order] = totals - totals[firsts]
    return result


def features(columns):
    """Every single feature of the edges, from their columns in the stream's order."""
    ts = columns["ts"]
    found = {name: values for name, values in columns.items() if values.dtype.kind in "ifb"}
    for name, values in columns.items():
        if values.dtype.kind == "O":
            found |= {f"{name} is {label}": values == label for label in set(values.tolist())}
    found["gap before"], found["gap after"] = np.diff(ts, prepend=ts[0]), np.diff(ts, append=ts[-1])
    found["ts within its second"] = ts % 1000
    _, first, nodes = np.unique(
        np.stack([columns["src"], columns["dst"]], 1).ravel(), return_index=True, return_inverse=True
    )
    sends = np.arange(len(nodes)) % 2 == 0
    of_ends = {
        "degree": _so_far(nodes, np.ones(len(nodes), np.int64)),
        "out-degree": _so_far(nodes, sends.astype(np.int64)),
        "in-degree": _so_far(nodes, (~sends).astype(np.int64)),
        "final degree": np.bincount(nodes)[nodes],
        "age": ts.repeat(2) - ts[first // 2][nodes],
    }
    for name, values in of_ends.items():
        found[f"{name} of src"], found[f"{name} of dst"] = values[0::2], values[1::2]
    return found


def leaks(columns, planted_ids):
    """The AUC of each feature, highest first."""
    planted = np.isin(columns["id"], planted_ids)
    scores = {name: auc(values, planted) for name, values in features(columns).items()}
    return dict(sorted(scores.items(), key=lambda item: -item[1]))
