from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial

from benchmarks.contenders import bare_kernel, networkit_ba
from benchmarks.harness import Ratio, Result, Suite
from streamgen import Contacts

_PEER, _LONG, _SHORT = "NetworKit BA", "contacts", "contacts, a tenth of the edges"
_VARIANTS = {
    "contacts --communities 20": Contacts(communities=20),
    "contacts --bipartite": Contacts(bipartite=True),
    "contacts --simple": Contacts(simple=True),
    "contacts --active 1M": Contacts(active=10**6),
}


def _memory(results: Mapping[str, Result]) -> list[str]:
    growth = results[_LONG].peak_bytes / results[_SHORT].peak_bytes
    return [f"With ten times the edges, the peak memory of `contacts` is {growth:.2f} times as high."]


@contextmanager
def suite(scale: float) -> Iterator[Suite]:
    edges = int(1e8 * scale)
    bare_kernel(Contacts(), 1)  # fills numba's cache, so that no peak is the compiler's
    yield Suite(
        "Contacts",
        {
            _PEER: partial(networkit_ba, edges),
            _LONG: partial(bare_kernel, Contacts(), edges),
            _SHORT: partial(bare_kernel, Contacts(), edges // 10),
            **{name: partial(bare_kernel, model, edges // 10) for name, model in _VARIANTS.items()},
        },
        [Ratio(name, _PEER) for name in (_LONG, *_VARIANTS)],
        "One thread each. Ours fill two arrays of 65,536 edges over and over, with no encoding. NetworKit's time "
        "includes building its graph object, which it cannot leave out.",
        findings=_memory,
    )
