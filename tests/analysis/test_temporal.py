"""The figures that depend on order, against plain loops."""

import json
import math
import statistics
from collections import defaultdict

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamgen.analysis.communities import find_communities
from streamgen.cli.main import run
from tests.analysis.graphs import graph_of, stats_of


def plain_figures(edges, times):
    events = [(src, dst, time) for (src, dst), time in zip(edges, times, strict=True) if src != dst]
    sent, near, counts, last, gaps = set(), defaultdict(set), defaultdict(int), {}, defaultdict(list)
    for place, (src, dst, time) in enumerate(events):
        closes = "closure" if near[src] & near[dst] else None
        counts["repeat" if (src, dst) in sent else "reply" if (dst, src) in sent else closes] += 1
        sent.add((src, dst))
        near[src].add(dst)
        near[dst].add(src)
        for key in (("sender", src), ("pair", frozenset((src, dst)))):
            if key in last:
                gaps[key[0]].append((place - last[key][0], 1 + (time - last[key][1]) / 1000))
            last[key] = place, time
    figures = {
        f"{kind}_share": counts[kind] / len(events) if events else None
        for kind in ("repeat", "reply", "closure")
    }
    figures["reciprocity"] = nx.reciprocity(nx.DiGraph(list(sent))) if events else None
    for name in ("sender", "pair"):
        means = [statistics.geometric_mean(each) for each in zip(*gaps[name], strict=True)]
        figures |= {
            f"{name}_gap": means[0] if means else None,
            f"{name}_gap_seconds": means[1] - 1 if means else None,
        }
    return figures


@given(
    st.lists(st.tuples(st.integers(0, 7), st.integers(0, 7), st.integers(0, 10**5)), min_size=1, max_size=50)
)
def test_any_small_stream_agrees_with_plain_loops(rows):
    stats = stats_of([row[:2] for row in rows], ts=[row[2] for row in rows])
    rows = sorted(rows, key=lambda row: row[2])
    expected = plain_figures([row[:2] for row in rows], [row[2] for row in rows])
    assert {name: getattr(stats, name) for name in expected} == pytest.approx(expected, abs=1e-9)


def test_burstiness():
    def of(gaps):
        return stats_of([(0, 1)] * len(gaps), ts=np.cumsum(gaps).astype(int)).burstiness

    assert of([5] * 10) == -1
    assert of(np.random.default_rng(1).exponential(1e4, 5000)) == pytest.approx(0, abs=0.03)
    assert of([0, 0, 0, 0, 8]) == pytest.approx((math.sqrt(12) - 2) / (math.sqrt(12) + 2))
    assert of([0] * 10) is stats_of([(0, 1)] * 10).burstiness is None


def test_updates_are_not_edges():
    stats = stats_of([(0, 1), (0, 1), (1, 2)], id=[0, 0, 1], updated=[False, True, False])
    assert (stats.events, stats.edges, stats.repeat_share, stats.repeated_ids) == (3, 2, 0, 0)


def test_two_inputs_get_ratios(tmp_path, capfd):
    (one := tmp_path / "one.csv").write_text("src,dst\n1,2\n1,2\n2,3\n3,4\n")
    (other := tmp_path / "other.csv").write_text("src,dst\n1,2\n1,2\n1,2\n2,1\n")
    assert run(["stats", str(one), str(other), "--json"]) == 0
    ratios = json.loads(capfd.readouterr().out)[1]["ratios"]
    assert (ratios["repeat_share"], ratios["nodes"], ratios["reply_share"]) == (2, 0.5, None)
    assert run(["stats", str(one), str(other)]) == 0
    rows = {line.split()[0]: line.split()[-1] for line in capfd.readouterr().out.splitlines()}
    assert (rows["repeats"], rows["nodes"]) == ("2.00×", "0.50×")


def test_planted_communities_are_found():
    graph = nx.planted_partition_graph(8, 50, 0.3, 0.01, seed=1)
    found = find_communities(graph_of(graph.edges))
    assert found.effective_count == pytest.approx(8, abs=0.1)
    assert found.modularity == pytest.approx(
        nx.community.modularity(graph, graph.graph["partition"]), abs=0.005
    )
