"""Seeds keep their streams where most trials scan, or the alias table is rebuilt all the time."""

import hashlib

import numpy as np
import pytest

from streamgen import TPA
from tests.support import first_edges

# The exact sampler's digests come from the first release, whose scan walked every class.
DIGESTS = [
    ({"alpha": 1e4, "clock": "nodes"}, "bced0bd11bf6ba39"),
    ({"alpha": 1e6}, "d33bcd5d0441a83d"),
    ({"alpha": 1e18}, "e157b4d4f5a6ae3c"),
    ({"alpha": 1, "aging": "power:2"}, "9b4a95e3e2e78d7e"),
    ({"alpha": 1e6, "aging": "exp:0.01"}, "3e39e348be7270e4"),
    ({"alpha": 1, "aging": "exp:1"}, "8adf19bf1cbc88de"),
    ({"alpha": 10, "aging": "lognormal:1", "clock": "nodes"}, "88853fbb5ad135e0"),
    ({"alpha": 1e3, "aging": "lognormal:0.1", "simple": True}, "e6b4b951d9cdc890"),
    ({"alpha": 1e-9, "aging": "exp:500"}, "903e5ee01a6e94da"),
    ({"sampler": "tiered"}, "2ac604d9d3477ffc"),
    ({"sampler": "tiered", "alpha": 1e4, "clock": "nodes"}, "8ecc79243273d1c6"),
    ({"sampler": "tiered", "alpha": 1, "aging": "exp:0.1"}, "e7ab88b3461361ef"),
]


@pytest.mark.parametrize(("options", "digest"), DIGESTS, ids=str)
def test_a_seed_keeps_its_stream(options, digest):
    edges = np.array(first_edges(TPA(**options), 1, 50_000), "<i8")
    assert hashlib.sha256(edges.tobytes()).hexdigest()[:16] == digest
