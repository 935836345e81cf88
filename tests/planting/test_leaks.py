"""No single feature tells planted edges from ordinary ones with an AUC above 0.6."""

import numpy as np
import pytest

import streamgen
from streamgen import BA, GNM, TPA, Contacts, Graph, Krapivsky, Replay
from streamgen.planting import carry
from tests.planting.support import SHAPES, planted
from tests.reference.patterns import leaks
from tests.support import START

AMOUNT = ["amount=lognormal:3,1,2", "method=choice:card=7,wire=2,cash=1"]


def worst(stream, type=None):
    assert len(stream.ids(type)) > 800
    return next(iter(leaks(stream.columns(type), stream.ids(type)).items()))


@pytest.fixture(scope="module")
def mixed():
    plant = [f"{shape}:every=3s,over=5s,carry=amount" for shape in SHAPES]
    return planted(
        Contacts(), plant, decoys=0.2, edges=80_000, rate=1000, arrivals="poisson", properties=AMOUNT
    )


def test_nothing_leaks_in_a_mix_of_all_shapes(mixed):
    assert worst(mixed)[1] <= 0.6, worst(mixed)


@pytest.mark.parametrize("feature", ["amount", "method is wire", "ts within its second", "age of dst"])
def test_the_measure_catches_a_leak(mixed, feature):
    found, ids = mixed.columns(), mixed.ids()
    if feature == "amount":
        found["amount"][ids] *= 2
    elif feature == "method is wire":
        found["method"][ids] = "wire"
    elif feature == "age of dst":
        found["dst"][ids] = np.arange(len(ids)) + found["dst"].max() + 1
    else:
        found["ts"][ids] -= found["ts"][ids] % 1000
    assert leaks(found, ids)[feature] > 0.65


def test_a_cut_that_ignored_the_laws_spread_would_leak(monkeypatch):
    options = {"edges": 30_000, "properties": "amount=normal:1000,10,2"}
    plant = "chain:size=8,every=200ms,over=1s,carry=amount"
    stream = planted(TPA(), plant, **options)
    assert leaks(stream.columns(), stream.ids())["amount"] < 0.56
    monkeypatch.setattr(carry, "_MOST_SHIFT", 100)
    stream = planted(TPA(), plant, **options)
    assert leaks(stream.columns(), stream.ids())["amount"] > 0.6


def test_a_bursty_rate_does_not_leak_by_gap():
    stream = planted(
        Contacts(), "fan-in:every=400ms,over=2s", rate="burst:50,2k,2s,10s", arrivals="poisson", duration="2m"
    )
    assert worst(stream)[1] <= 0.6, worst(stream)


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES)
def test_nothing_leaks_in_payments(shape):
    plant = f"{shape}:type=TRANSFER,every=1s,over=30s,carry=amount"
    stream = planted(Graph.from_file("payments"), plant, edges=250_000, rate=1000)
    assert worst(stream, "TRANSFER")[1] <= 0.6, worst(stream, "TRANSFER")


@pytest.mark.slow
@pytest.mark.parametrize("shape", ["cycle", "fan-out"])
@pytest.mark.parametrize("model", [TPA(), Krapivsky()], ids=lambda model: model.name)
def test_nothing_leaks_where_many_senders_are_new(model, shape, caplog):
    stream = planted(model, f"{shape}:every=1s", edges=300_000, rate=1000)
    assert worst(stream)[1] <= 0.6, worst(stream)
    assert "stand out" not in caplog.text


@pytest.mark.slow
def test_a_replay_does_not_leak_by_time_or_gap(tmp_path):
    path = tmp_path / "messages.csv"
    shape = {"rate": "burst:0.001,0.02,4h,2d", "arrivals": "bursty", "start": START, "speed": "max"}
    streamgen.publish(Contacts(), edges=50_000, seed=2, to=path, properties=AMOUNT, **shape)
    stream = planted(
        Replay(input=path, keep="amount,method"), "cycle:every=20h,over=1d,carry=amount", start=None
    )
    assert worst(stream)[1] <= 0.6, worst(stream)


@pytest.mark.parametrize("model", [BA(), GNM(nodes=5000, edges=20_000)], ids=lambda model: model.name)
def test_a_model_in_which_a_cycle_cannot_hide_is_told_of(model, caplog):
    stream = planted(model, "cycle:every=100ms,over=1s", edges=20_000)
    assert worst(stream)[1] > 0.6
    assert caplog.text.count("its edges so far stand out by the") == 1
