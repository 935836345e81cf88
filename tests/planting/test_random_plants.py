"""The planter's kernels check no index, so they are run on streams and plants that are drawn at random."""

import random

import numpy as np
import pytest

from streamgen import RMAT, TPA, Graph, Replay, UsageError
from tests.planting.support import BANK, SHAPES, assert_true, planted, rows

RARE = Graph(
    node={"A": {"initial": 30, "adds": 20, "deletes": 19}},
    edge={"PAYS": {"from": "A", "to": "A", "adds": 0.3}, "X": {"from": "A", "to": "A", "adds": 60}},
)
RATES = [1000, 50_000, "burst:10,20k,1s,5s", "sine:800,800,7s", "ramp:3k,0,60s"]


def recording(rng, path, edges):
    """With ties, long silences and ids of any size."""
    draw = np.random.default_rng(rng.getrandbits(32))
    times = 1_600_000_000_000 + np.cumsum(draw.lognormal(0, 2, edges).astype(int))
    ends = draw.integers(2 ** rng.choice([6, 40, 62]), size=500)[draw.integers(500, size=(edges, 2))]
    np.savetxt(path, np.column_stack([ends, times]), "%d", ",", header="src,dst,ts", comments="")
    return Replay(input=path)


def check(seed, folder, sizes):
    """Returns how many patterns were planted."""
    rng, edges = random.Random(seed), sizes[seed % len(sizes)]
    options = {"edges": edges, "decoys": rng.choice([0, 0.3, 1]), "seed": seed}
    if (model := rng.choice([TPA(), RMAT(scale=rng.choice([4, 45])), BANK, RARE, None])) is None:
        model, options["start"] = recording(rng, folder / f"{seed}.csv", edges), None
    else:
        options |= {"rate": rng.choice(RATES), "arrivals": rng.choice(["even", "poisson"])}
    type, over = "PAYS" if isinstance(model, Graph) else None, rng.choice([60, 500, 4000])
    plants = [
        {"shape": shape, "size": rng.choice([5, "5-9", 14]), "every": rng.choice([0.1, 0.5, 3])}
        | {"over": [rng.choice([over, 50]) / 1000, over / 1000]}
        | ({"type": type} if type else {})
        for shape in rng.sample(SHAPES, rng.randint(1, 3))
    ]
    try:
        stream = planted(model, plants, **options)
    except UsageError as refusal:
        assert "--plant" in str(refusal)
        return 0
    if stream.truth:
        assert_true(stream.truth, stream.columns(type), over)
    ours, living = set(stream.ids(type)), set()
    if type:
        for kind, op, id, *ends in rows(stream.columns(), "type", "op", "id", "src", "dst"):
            if kind in ("A", "Account") and op != "update":
                living ^= {id}
            assert kind != type or living.issuperset(ends)
    else:
        for id, *ends in rows(stream.columns(), "id", "src", "dst"):
            assert id not in ours or living.issuperset(ends)
            living.update(ends)
    return len(stream.truth)


def test_short_streams(tmp_path):
    assert sum(check(seed, tmp_path, [1, 3000, 9000]) for seed in range(24)) > 50


@pytest.mark.slow
def test_streams_of_several_blocks(tmp_path):
    assert sum(check(seed, tmp_path, [65_536, 65_537, 210_000]) for seed in range(12)) > 1000
