"""The truth, checked against the stream by code that knows nothing of the planter."""

from collections import Counter
from itertools import pairwise

import numpy as np
import pytest

import streamgen
from streamgen import BA, GNM, TPA, Replay
from tests.planting.support import BANK, SHAPES, assert_true, planted, rows
from tests.reference.patterns import shortfalls
from tests.support import START, START_MS, columns

EVERY_SHAPE = [f"{shape}:size=5-8,every=4s,over=2-5s" for shape in SHAPES]


@pytest.fixture(scope="module")
def stream():
    """Over two of the planter's blocks."""
    return planted(TPA(), EVERY_SHAPE, decoys=0.4, edges=150_000, rate=1000)


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    """Bursty messages with times in whole seconds, and amounts in cents."""
    random = np.random.default_rng(1)
    times = 1_600_000_000 + np.cumsum(random.lognormal(3, 2, 8000).astype(int))
    src, dst = random.integers(300, size=(2, 8000))
    amounts = random.lognormal(4, 1, 8000).round(2)
    path = tmp_path_factory.mktemp("input") / "messages.csv"
    lines = (
        f"{a},{b},{ts},{amount},{'xy'[a % 2]}\n"
        for a, b, ts, amount in zip(src, dst, times, amounts, strict=True)
    )
    path.write_text("src,dst,ts,amount,kind\n" + "".join(lines))
    return path


def test_every_pattern_is_there_and_every_decoy_falls_short(stream):
    assert_true(stream.truth, stream.columns(), over=5000)
    real = [record for record in stream.truth if not record["decoy"]]
    assert {(record["shape"], len(record["nodes"])) for record in real} >= {(s, 5) for s in SHAPES}
    assert {len(record["nodes"]) for record in real} == {5, 6, 7, 8}
    assert min(record["last_ts"] - record["first_ts"] for record in real) >= 2000
    assert {record.get("flaw") for record in stream.truth} == {None, "missing", "order", "slow"}
    assert 1 - len(real) / len(stream.truth) == pytest.approx(0.4, abs=0.08)
    assert all(33 <= count <= 38 for count in Counter(record["shape"] for record in stream.truth).values())


def test_the_check_itself_can_fail(stream):
    found = stream.columns()
    edges = dict(enumerate(rows(found, "src", "dst", "ts")))
    for shape in SHAPES:
        # Of a size at which no two shapes are alike.
        record = next(
            each
            for each in stream.truth
            if (each["shape"], each["decoy"], len(each["nodes"])) == (shape, False, 8)
        )
        assert shortfalls(record, edges, 1000) == {"slow"}
        src, _, ts = edges[id := record["edges"][1]]
        assert shortfalls(record, edges | {id: (src, -1, ts)}, 5000) == {"missing"}
        assert all(shortfalls(record | {"shape": other}, edges, 5000) for other in SHAPES if other != shape)


def test_the_rate_is_exact_and_the_other_edges_are_the_models(stream):
    found, model = stream.columns(), columns(TPA(), seed=1, edges=150_000)
    assert list(found) == ["src", "dst", "ts", "id"]
    assert (found["id"] == np.arange(150_000)).all() and (found["ts"] == START_MS + found["id"]).all()
    ordinary = ~np.isin(found["id"], stream.ids())
    for end in ("src", "dst"):
        assert (found[end][ordinary] == model[end][: ordinary.sum()]).all()


@pytest.mark.parametrize("model", [TPA(), streamgen.RMAT(scale=30)], ids=["growing", "sparse"])
def test_a_patterns_nodes_have_been_shown(model):
    stream = planted(model, "chain:every=100ms,over=1s", edges=5000)
    ids, seen = set(stream.ids()), set()
    for id, *ends in rows(stream.columns(), "id", "src", "dst"):
        assert id not in ids or seen.issuperset(ends)
        seen.update(ends)
    assert len(ids) > 100


@pytest.mark.parametrize(
    ("model", "stop"),
    [(BA(), {"nodes": 1500}), (GNM(nodes=500, edges=6000), {}), (TPA(), {"duration": "7s"})],
    ids=["nodes", "finite", "duration"],
)
def test_the_end_leaves_no_pattern_half_made(model, stop):
    stream = planted(model, "fan-in:every=100ms,over=1s", **stop)
    found, own = stream.columns(), rows(columns(model, seed=1, **stop), "src", "dst")
    assert_true(stream.truth, found, over=1000)
    ids = set(stream.ids())
    ordinary = [(src, dst) for id, src, dst in rows(found, "id", "src", "dst") if id not in ids]
    assert ordinary == (own[: 7000 - len(ids)] if "duration" in stop else own)


@pytest.mark.parametrize("rate", ["burst:50,5k,1s,10s", "sine:500,500,20s", "ramp:100,2k,20s"])
def test_any_rate_keeps_its_schedule_and_its_count_of_patterns(rate):
    options = {"rate": rate, "arrivals": "poisson", "duration": "40s", "seed": 1}
    stream = planted(TPA(), "cycle:every=500ms,over=1s", **options)
    assert_true(stream.truth, stream.columns(), over=1000)
    assert (stream.columns()["ts"] == columns(TPA(), **options)["ts"]).all()
    assert 70 <= len(stream.truth) <= 81


@pytest.mark.parametrize("law", ["lognormal:4,1,2", "uniform:100,101", "normal:-50,5,1", "int:1,100000"])
def test_a_carried_value_falls_a_little_at_each_step_and_stays_within_its_law(law):
    options = {"edges": 10_000, "properties": [f"amount={law}", "memo=template:{amount}", "other=int:0,999"]}
    stream = planted(TPA(), "chain:every=100ms,over=1s,carry=amount", **options)
    found, plain = stream.columns(), columns(TPA(), seed=1, **options)
    flows = [found["amount"][record["edges"]] for record in stream.truth]
    assert all(0 <= a - b <= 0.021 * abs(a) for flow in flows for a, b in pairwise(flow))
    assert np.mean([flow[-1] < flow[0] for flow in flows]) > 0.9
    assert min(map(min, flows)) >= {"uniform:100,101": 100, "int:1,100000": 1}.get(law, -np.inf)
    assert (found["memo"].astype(float) == found["amount"]).all()
    assert (found["other"] == plain["other"]).all()
    assert set(np.flatnonzero(found["amount"] != plain["amount"])) <= set(stream.ids())


def test_effects_treat_planted_edges_as_any_other():
    options = {"edges": 10_000, "properties": "amount=lognormal:4,1,2"}
    plant = "cycle:every=200ms,over=1s,carry=amount"
    calm = planted(TPA(), plant, **options)
    stream = planted(TPA(), plant, ttl="2s", late="0.3,3s", duplicates=0.2, batch_size=500, **options)
    found = stream.columns()
    assert (found["amount"] == calm.columns()["amount"][found["id"]]).all()
    assert sorted(stream.truth, key=lambda each: each["pattern"]) == sorted(
        calm.truth, key=lambda each: each["pattern"]
    )
    first_sent = {id: row for row, id in reversed(list(enumerate(found["id"].tolist())))}
    whole_at = [max(first_sent[id] for id in record["edges"]) for record in stream.truth]
    assert whole_at == sorted(whole_at)


@pytest.fixture(scope="module")
def typed():
    plant = ["cycle:type=PAYS,every=200ms,over=150ms,carry=amount", "fan-in:type=BUYS,every=1s,over=150ms"]
    return planted(BANK, plant, decoys=0.2, edges=70_000)


def test_a_typed_graph_has_its_patterns_and_ids_that_count_within_each_type(typed):
    for type in ("PAYS", "BUYS"):
        found = typed.columns(type)
        assert (found["id"] == np.arange(len(found["id"]))).all()
        assert_true([record for record in typed.truth if record["type"] == type], found, over=150)
    pays = typed.columns("PAYS")
    flows = [
        pays["amount"][each["edges"]] for each in typed.truth if each["type"] == "PAYS" and not each["decoy"]
    ]
    assert len(flows) > 250 and all(0.97 * a < b <= a for flow in flows for a, b in pairwise(flow))
    assert [float(memo.split()[1]) for memo in pays["memo"]] == pays["amount"].tolist()


def test_a_typed_graph_keeps_its_own_events_and_mentions_only_living_nodes(typed):
    events = rows(typed.columns(), "type", "op", "id", "src", "dst")
    living = {"Account": set(), "Shop": set()}
    for type, op, id, src, dst in events:
        if type in living:
            {"add": living[type].add, "delete": living[type].remove, "update": int}[op](id)
        else:
            assert src in living["Account"] and dst in living["Account" if type == "PAYS" else "Shop"]
    assert sum(type not in living and op == "add" for type, op, *_ in events) == 70_000
    ours = {(type, id) for type in ("PAYS", "BUYS") for id in typed.ids(type)}
    ordinary = [(type, op, src, dst) for type, op, id, src, dst in events if (type, id) not in ours]
    assert ordinary == rows(columns(BANK, seed=1, edges=70_000 - len(ours)), "type", "op", "src", "dst")


def test_a_replay_keeps_its_own_times_and_columns(recording):
    model = Replay(input=recording, keep="amount,kind")
    stream = planted(model, "cycle:every=4h,over=6h,carry=amount", decoys=0.3, start=None)
    found, names = stream.columns(), ("src", "dst", "ts", "amount", "kind")
    assert_true(stream.truth, found, over=6 * 3600_000)
    assert len(stream.truth) > 60 and (np.diff(found["ts"]) >= 0).all() and not (found["ts"] % 1000).any()
    assert (found["amount"] == found["amount"].round(2)).all()
    ids = set(stream.ids())
    ordinary = [row for id, row in enumerate(rows(found, *names)) if id not in ids]
    assert ordinary == rows(columns(model, start=None), *names)


@pytest.mark.parametrize("options", [{}, {"rate": 10}], ids=["recorded", "at a rate"])
def test_a_looped_replay_stops_at_its_count_of_edges(recording, options):
    plant, over = ("stack:every=1m,over=1m", 60_000) if options else ("stack:every=1d,over=1d", 86_400_000)
    stream = planted(Replay(input=recording, loop=True), plant, edges=70_000, **options)
    assert len(stream.columns()["id"]) == 70_000
    assert_true(stream.truth, stream.columns(), over)


def test_a_stream_with_no_rate_gets_a_schedule():
    stream = planted(TPA(), "cycle:every=1s,over=1s", edges=5000, start=None, speed=None)
    assert (np.diff(stream.columns()["ts"]) == 1).all()
    assert_true(stream.truth, stream.columns(), over=1000)


def test_a_reader_that_stops_early_gets_the_patterns_under_way_as_cut_off(tmp_path):
    options = {"seed": 1, "start": START, "batch_size": 1000, "truth": tmp_path / "truth.jsonl"}
    batches = streamgen.stream(TPA(), plant="fan-in:size=9,every=500ms,over=2s", edges=20_000, **options)
    sent = sum(len(next(batches)) for _ in range(6))
    batches.close()
    whole = planted(TPA(), "fan-in:size=9,every=500ms,over=2s", edges=20_000).truth
    seen = [{"edges": ids} for each in whole if (ids := [id for id in each["edges"] if id < sent])]
    result = streamgen.score(options["truth"], seen)
    assert (result.recall, result.precision) == (1, 1)
    assert result.planted == sum(each["edges"][-1] < sent for each in whole)
    assert result.cut_off == len(seen) - result.planted > 1
