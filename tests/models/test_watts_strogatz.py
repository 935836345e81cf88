import networkx as nx
import pytest

from streamgen import UsageError, WattsStrogatz
from tests.reference.ranged import watts_strogatz_law
from tests.support import first_edges, law_p_value


@pytest.mark.parametrize(("nodes", "k"), [(5, 2), (4, 2), (6, 4)])
def test_follows_the_exact_law(nodes, k):
    samples = [first_edges(WattsStrogatz(nodes=nodes, k=k, beta=0.3), seed, 20) for seed in range(15_000)]
    assert law_p_value(samples, watts_strogatz_law(nodes, k, 0.3)) > 1e-3
    assert law_p_value(samples, watts_strogatz_law(nodes, k, 0.35)) < 1e-6


@pytest.mark.parametrize(("nodes", "k", "beta"), [(3, 2, 1), (11, 10, 1), (200, 198, 1), (5000, 6, 0.5)])
def test_is_simple_and_ends_even_on_a_complete_lattice(nodes, k, beta):
    edges = first_edges(WattsStrogatz(nodes=nodes, k=k, beta=beta), 1, nodes * k)
    assert len({frozenset(edge) for edge in edges if edge[0] != edge[1]}) == len(edges) == nodes * k // 2


@pytest.mark.parametrize("beta", [0, 0.2])
def test_clustering_matches_networkx(beta):
    ours = nx.Graph(first_edges(WattsStrogatz(nodes=5000, k=8, beta=beta), 1, 20_000))
    theirs = nx.watts_strogatz_graph(5000, 8, beta, seed=1)
    assert nx.average_clustering(ours) == pytest.approx(nx.average_clustering(theirs), abs=0.015)


@pytest.mark.parametrize("k", [3, 10])
def test_refuses_a_lattice_that_does_not_exist(k):
    with pytest.raises(UsageError, match=f"--k {k}: must be even, and less than"):
        WattsStrogatz(nodes=10, k=k)
