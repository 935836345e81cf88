import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

from benchmarks.contenders import bare_kernel
from benchmarks.harness import Ratio, Result, Suite
from streamgen import GNM, RMAT, Copy, Kronecker, WattsStrogatz


def kagen_graph(generator: str, *arguments: Any) -> tuple[int, float]:
    import kagen

    generate = getattr(kagen.KaGen(), generator)
    began = time.perf_counter()
    graph = generate(*arguments)
    return graph.num_edges(), time.perf_counter() - began


def kagen_ba(nodes: int, links: int) -> tuple[int, float]:
    """KaGen lists each of these edges in both directions, even when it is asked for a directed graph."""
    return nodes * links, kagen_graph("generate_ba", nodes, links)[1]


def findings(results: Mapping[str, Result]) -> list[str]:
    ratio = results["copy"].rate / results["KaGen BA"].rate
    return [
        "KaGen's BA lists every edge in both directions, and the table counts it once. Counted twice, "
        f"`copy` is {ratio / 2:.3g}× as fast."
    ]


@contextmanager
def suite(scale: float) -> Iterator[Suite]:
    edges = int(2e7 * scale)
    directed = True
    yield Suite(
        "The copy model and the fixed-size models",
        {
            "copy": partial(bare_kernel, Copy(x=4), edges=10 * edges),
            "copy --simple": partial(bare_kernel, Copy(x=4, simple=True), nodes=edges // 4),
            "KaGen BA": partial(kagen_ba, edges // 8, 4),
            "rmat": partial(bare_kernel, RMAT(scale=24), edges=5 * edges),
            "KaGen R-MAT": partial(
                kagen_graph, "generate_rmat", 2**24, edges // 4, 0.57, 0.19, 0.19, directed
            ),
            "gnm": partial(bare_kernel, GNM(nodes=2**24, edges=edges, directed=directed)),
            "KaGen G(n,m)": partial(kagen_graph, "generate_directed_gnm", 2**24, edges),
            "watts-strogatz": partial(bare_kernel, WattsStrogatz(nodes=edges // 5, k=10)),
            "kronecker": partial(bare_kernel, Kronecker(scale=24), edges=edges // 10),
        },
        [Ratio("copy", "KaGen BA"), Ratio("rmat", "KaGen R-MAT"), Ratio("gnm", "KaGen G(n,m)")],
        "One core. Ours fill the same two arrays over and over. KaGen's time is its call that returns an "
        "edge list in memory, so it includes allocating the list and any sorting or removal of "
        "repeats that KaGen does. BA and `copy` have 4 edges a node; R-MAT, G(n,m) and `kronecker` have "
        "2^24 nodes.",
        findings=findings,
    )
