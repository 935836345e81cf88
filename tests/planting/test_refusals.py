"""A pattern that cannot fit is refused or waits, and says so."""

import pytest

import streamgen
from streamgen import GNM, TPA, Graph, Replay, UsageError
from streamgen.cli.main import run
from streamgen.planting.options import Planting
from tests.planting.support import BANK, assert_true, planted

FEW = Graph(node={"A": {"initial": 4}}, edge={"E": {"from": "A", "to": "A", "adds": 1}})


@pytest.mark.parametrize(
    ("given", "stored"),
    [
        ("cycle", "cycle:size=5,every=10s,over=60s"),
        (" Fan_In : SIZE = 4-7 , over=1-2m,", "fan-in:size=4-7,every=10s,over=60s-120s"),
        ("chain:over=500ms-1h30m,carry=a,type=T", "chain:size=5,every=10s,over=0.5s-5400s,carry=a,type=T"),
        ({"shape": "stack", "size": [6, 9], "every": 2}, "stack:size=6-9,every=2s,over=60s"),
    ],
)
def test_the_grammar(given, stored):
    assert Planting(plant=given).plant == Planting(plant=stored).plant == (stored,)


@pytest.mark.parametrize(
    ("model", "plant", "options", "message"),
    [
        (TPA(), "cylce", {}, "did you mean cycle"),
        (TPA(), "cycle:sise=4", {}, "did you mean size"),
        (TPA(), "cycle:4", {}, "expected SHAPE:KEY=VALUE"),
        (TPA(), "cycle:size=4,size=5", {}, "given twice"),
        (TPA(), "cycle:size=7-4", {}, "from the least to the most"),
        (TPA(), "stack:size=4", {}, "size: must be at least 5"),
        (TPA(), "cycle:size=201", {}, "at most 200"),
        (TPA(), "cycle:every=-1s", {}, "every: must be from 1ms"),
        (TPA(), "cycle:over=2ms", {}, "a millisecond of its own"),
        (TPA(), "cycle:type=T", {}, "tpa has no types"),
        (TPA(), "cycle:carry=amount", {}, "no property amount"),
        (TPA(), "cycle:carry=a", {"properties": "a=uuid"}, "not a number"),
        (TPA(), "cycle:carry=a", {"properties": "a=null:0.5,int:1,9"}, "are null"),
        (TPA(), "cycle", {"ttl": "30s"}, "--ttl would delete its first edge"),
        (TPA(), "cycle:every=5ms", {"rate": 1000}, "would take 1,000, which is over half"),
        (TPA(), "cycle:every=1h,over=2s", {"rate": 1}, "too few for 5 edges"),
        (TPA(), "cycle:over=1000d", {"rate": "1M", "edges": None}, "more than --max-memory allows"),
        (TPA(), (), {"decoys": 0.5, "truth": None}, "add --plant"),
        (TPA(), (), {}, "add --plant"),
        (TPA(), "cycle", {"truth": "-"}, "expected a file"),
        (TPA(simple=True), "cycle", {}, "--simple forbids"),
        (streamgen.Contacts(bipartite=True), "chain", {}, "with --bipartite no node can pass"),
        (GNM(nodes=4, edges=5), "cycle", {"edges": None}, "only 4 nodes"),
        (FEW, "cycle", {}, "node.A has only 4 nodes"),
        (BANK, "cycle", {}, "add type=NAME; the edge types are BUYS, LIKES, PAYS"),
        (BANK, "cycle:type=PAY", {}, "did you mean PAYS"),
        (BANK, "cycle:type=BUYS", {}, "goes from Account to Shop"),
        (BANK, "fan-in:type=LIKES", {}, "edge.LIKES has deletes"),
        (Graph.from_file("social"), "fan-in:type=LIKES", {}, "edge.LIKES has simple"),
        (Graph.from_file("social"), "fan-in:type=POSTED_BY", {}, "has no adds"),
    ],
)
def test_refused(model, plant, options, message):
    with pytest.raises(UsageError, match=message):
        planted(model, plant, **{"edges": 100} | options)


def test_a_bipartite_input_takes_only_the_shapes_that_go_one_way(tmp_path):
    path = tmp_path / "ratings.csv"
    path.write_text("src,dst\n" + "".join(f"{n * 7 % 50},{100 + n * n % 41}\n" for n in range(3000)))
    with pytest.raises(UsageError, match="no node both sends and receives"):
        planted(Replay(input=path), "cycle:over=1s")
    stream = planted(Replay(input=path), "bipartite:every=200ms,over=1s")
    found = stream.columns()
    assert_true(stream.truth, found, over=1000)
    assert found["src"].max() < 100 <= found["dst"].min()


def test_a_pattern_waits_for_enough_nodes(caplog):
    slow = Graph(node={"A": {"initial": 2, "adds": 1}}, edge={"E": {"from": "A", "to": "A", "adds": 200}})
    stream = planted(slow, "cycle:size=12,every=500ms,over=200ms", edges=6000)
    assert caplog.text.count("too few nodes for one pattern, so planting waits") == 1
    assert_true(stream.truth, stream.columns("E"), over=200)
    assert min(stream.ids("E")) > 1800


def test_a_stream_that_is_too_short_says_so(caplog):
    assert planted(TPA(), "cycle:every=1s", edges=5000).truth == []
    assert "nothing was planted, since the stream ends before a pattern would" in caplog.text


@pytest.mark.parametrize("truth", ["edges.csv", "old.jsonl", "missing/truth.jsonl"])
def test_a_truth_that_cannot_be_written_is_refused_before_any_output(truth, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "old.jsonl").write_text("precious")
    assert (
        run(["stream", "tpa", "--edges", "9", "--plant", "cycle", "--to", "edges.csv", "--truth", truth]) == 2
    )
    assert f"--truth {truth}" in capfd.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]
