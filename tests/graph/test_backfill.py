import json
from collections import defaultdict

import pytest

import streamgen
from streamgen import TPA, Graph, UsageError
from streamgen.backfill.final_state import FinalState
from streamgen.core.memory import MemoryBudget
from tests.backfill.launching import digests, write
from tests.graph.support import events
from tests.reference.graph import fold

SOCIAL = Graph.from_file("social")


def untimed(records):
    return [
        {name: value for name, value in record.items() if name not in ("ts", "type")} for record in records
    ]


@pytest.fixture
def history(tmp_path):
    return write(SOCIAL, tmp_path / "history", edges=3000, shard_edges=1500, format="jsonl").manifest


def test_a_backfill_is_a_prefix_of_the_stream_and_a_stream_carries_on(history, tmp_path):
    whole, by_type = events(SOCIAL, edges=3100, seed=1), defaultdict(list)
    for shard in history.shards:
        lines = (tmp_path / "history" / shard.path).read_text().splitlines()
        assert len(lines) == shard.edges
        by_type[shard.type] += map(json.loads, lines)
    before = whole[: history.history.events]
    assert len(before) == len(events(SOCIAL, edges=3000, seed=1))
    for name, records in by_type.items():
        assert untimed(records) == untimed(event for event in before if event["type"] == name)
    assert by_type.keys() == {*SOCIAL.node, *SOCIAL.edge}
    after = events(SOCIAL, edges=100, after=tmp_path / "history", start="2031-01-01")
    assert untimed(after) == untimed(whole[len(before) :])


@pytest.mark.parametrize(
    ("model", "message"), [(Graph.from_file("shop"), "another graph"), (TPA(), "use graph itself$")]
)
def test_only_the_same_graph_carries_on(model, message, history, tmp_path):
    with pytest.raises(UsageError, match=message):
        streamgen.stream(model, after=tmp_path / "history")


def test_another_version_of_faker_cannot_carry_on(history, tmp_path, monkeypatch):
    monkeypatch.setattr("streamgen.effects.properties.faker_version", lambda: "1.0")
    with pytest.raises(UsageError, match=r"made with faker .*, and this is 1.0"):
        streamgen.stream(SOCIAL, after=tmp_path / "history")


def test_the_same_command_mends_a_shard_and_overwrite_leaves_no_old_type(history, tmp_path):
    out = tmp_path / "history"
    before = digests(out)
    (out / history.shards[-1].path).write_text("damaged")
    assert 0 < write(SOCIAL, out, edges=3000, shard_edges=1500, format="jsonl").edges <= 1500
    assert digests(out) == before
    write(TPA(), out, edges=5, overwrite=True)
    assert sorted(path.name for path in out.rglob("*")) == ["edges", "manifest.json", "part-00000.avro"]


def test_the_final_state_is_the_folded_stream(history):
    state, found = (
        FinalState(SOCIAL.record_types(), history.history.batches(), MemoryBudget()),
        defaultdict(dict),
    )
    for batch in history.history.batches():
        for type, _, records in batch.parts():
            living = state.living(type, records)
            names = [field.name for field in type.fields if field.name not in ("op", "ts")]
            for row in zip(*(living[name].tolist() for name in names), strict=True):
                assert row[names.index("id")] not in found[type.name]
                found[type.name][row[names.index("id")]] = dict(zip(names, row, strict=True))
    folded = fold(events(SOCIAL, edges=3000, seed=1), SOCIAL)
    assert found == {name: dict(zip(own, untimed(own.values()), strict=True)) for name, own in folded.items()}
