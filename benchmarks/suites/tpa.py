from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial

from benchmarks.contenders import bare_kernel, networkit_ba
from benchmarks.harness import Ratio, Result, Suite, timed
from streamgen import TPA

NETWORKIT = "NetworKit BA"


def igraph_ba(edges: int) -> tuple[int, float]:
    import igraph

    return timed(lambda: igraph.Graph.Barabasi(edges // 5, 5).ecount())


def networkx_ba(edges: int) -> tuple[int, float]:
    import networkx

    return timed(lambda: networkx.barabasi_albert_graph(edges // 5, 5, seed=1).number_of_edges())


@contextmanager
def suite(scale: float) -> Iterator[Suite]:
    nodes = int(1e7 * scale)

    def memory(results: Mapping[str, Result]) -> list[str]:
        peak = results["exact"].peak_bytes
        return [f"`exact` peaks at {peak / 1e6:,.0f} MB, Python and numba included."]

    yield Suite(
        "TPA",
        {
            "exact": partial(bare_kernel, TPA(), nodes=nodes),
            "exact, 10^6 edges": partial(bare_kernel, TPA(), edges=int(1e6 * scale)),
            "exact, 10^7 edges": partial(bare_kernel, TPA(), edges=int(1e7 * scale)),
            "exact, 10^8 edges": partial(bare_kernel, TPA(), edges=int(1e8 * scale)),
            "hybrid": partial(bare_kernel, TPA(sampler="hybrid"), edges=int(8.5e7 * scale)),
            "sa, 10^6 edges": partial(bare_kernel, TPA(sampler="sa"), edges=int(1e6 * scale)),
            NETWORKIT: partial(networkit_ba, 5 * nodes),
            "igraph BA": partial(igraph_ba, int(5e6 * scale)),
            "NetworkX BA": partial(networkx_ba, int(5e5 * scale)),
        },
        [
            Ratio("exact", NETWORKIT),
            Ratio("exact", "hybrid"),
            Ratio("exact, 10^6 edges", "sa, 10^6 edges"),
            Ratio("exact, 10^7 edges", "igraph BA"),
            Ratio("exact, 10^6 edges", "NetworkX BA"),
        ],
        "Default parameters, one thread. `exact` grows 10^7 nodes, and `hybrid` about as many edges as that takes. "
        "Our times cover set-up and filling arrays of edges. The peers run the far simpler Barabási–Albert model "
        "with 5 links a node (NetworKit to 10^7 nodes), and their times include building their own graph object, "
        "which is the only output they offer.",
        findings=memory,
    )
