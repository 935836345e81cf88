import importlib
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial

import numpy as np

from benchmarks.contenders import bare_kernel, networkit_ba
from benchmarks.harness import Contender, Ratio, Result, Suite
from streamgen import BA, DPA, AielloA, AielloB, AielloC, AielloD, Krapivsky, Price

_LINKS = 5
_POWERS = (0.5, 1.5)
_LINEAR = {
    "krapivsky": Krapivsky(),
    "aiello-a": AielloA(),
    "aiello-b": AielloB(gamma_in=2, gamma_out=0.5),
    "aiello-c": AielloC(),
    "aiello-d": AielloD(),
}


def igraph_ba(edges: int, power: float) -> tuple[int, float]:
    import igraph

    igraph.set_random_number_generator(None)  # its own generator in C, and not calls to Python's
    began = time.perf_counter()
    graph = igraph.Graph.Barabasi(edges // _LINKS, _LINKS, power=power, zero_appeal=0, outpref=True)
    return graph.ecount(), time.perf_counter() - began


def on_backed_memory(size: int, contender: Contender) -> tuple[int, float]:
    """Touch and free this many bytes first. A virtual machine's host may have taken idle pages back."""
    importlib.import_module(
        "networkit"
    )  # slow imports come first, or the host would have time to do it again
    bare_kernel(Krapivsky(), 1)
    np.ones(size, np.uint8)
    return contender()


def _memory(results: Mapping[str, Result]) -> list[str]:
    most = max(results[name].peak_bytes / results[name].count for name in _LINEAR)
    return [
        f"Linear Krapivsky and Aiello peak at {most:.1f} bytes an edge at most, Python and numba included."
    ]


@contextmanager
def suite(scale: float) -> Iterator[Suite]:
    many, fewer = int(5e7 * scale), int(1e7 * scale)
    linear = _LINEAR | {
        "krapivsky --no-loops": Krapivsky(no_loops=True),
        "price": Price(),
        "ba": BA(m=_LINKS),
    }
    weighted = {
        "krapivsky --simple": Krapivsky(simple=True),
        "krapivsky --sampler heap": Krapivsky(sampler="heap"),
        "krapivsky --fitness pareto": Krapivsky(fitness="pareto"),
        "krapivsky --fitness pareto --sampler heap": Krapivsky(fitness="pareto", sampler="heap"),
        **{f"krapivsky --power {power}": Krapivsky(power=power) for power in (0.8, 1.05, 1.5)},
        **{f"ba --power {power}": BA(m=_LINKS, power=power) for power in _POWERS},
        "dpa": DPA(m=_LINKS),
    }
    yield Suite(
        "Krapivsky, Price, Aiello, BA and DPA",
        {
            "NetworKit BA": partial(networkit_ba, many, _LINKS),
            **{name: partial(bare_kernel, model, many) for name, model in linear.items()},
            "NetworKit BA, backed memory": partial(
                on_backed_memory, 50 * many, partial(networkit_ba, many, _LINKS)
            ),
            "krapivsky, backed memory": partial(
                on_backed_memory, 10 * many, partial(bare_kernel, Krapivsky(), many)
            ),
            **{name: partial(bare_kernel, model, fewer) for name, model in weighted.items()},
            **{f"igraph BA, power {power}": partial(igraph_ba, fewer, power) for power in _POWERS},
        },
        [
            *(Ratio(name, "NetworKit BA") for name in linear),
            Ratio("krapivsky, backed memory", "NetworKit BA, backed memory"),
            *(Ratio(f"ba --power {power}", f"igraph BA, power {power}") for power in _POWERS),
            Ratio("krapivsky", "krapivsky --sampler heap"),
            Ratio("krapivsky --fitness pareto", "krapivsky --fitness pareto --sampler heap"),
            Ratio("krapivsky --power 1.5", "krapivsky --power 1.05"),
        ],
        f"One thread each, and {_LINKS} edges a node for every BA and DPA. Ours fill two arrays of 65,536 edges "
        "over and over: the time includes starting the model and growing its memory, but no encoding. NetworKit's "
        "and igraph's times include building their graph objects, which they cannot leave out. At power 1.5 "
        "Krapivsky's graph is a star, and at 1.05 it is not. On a virtual machine, the first touch of a page costs "
        "far more if the host has taken it back, which varies from run to run. The rows with backed memory "
        "touch and free what they will need before the clock starts, so their peaks are not the model's.",
        findings=_memory,
    )
