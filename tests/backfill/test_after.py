import json
import time
from dataclasses import replace

import numpy as np
import pytest

from streamgen import GNM, GNP, RMAT, TPA, Copy, UsageError, WattsStrogatz
from streamgen.core.memory import MemoryBudget
from streamgen.core.seeds import stage_key
from streamgen.pipeline.origin import find_origin
from streamgen.pipeline.spec import StreamSpec
from tests.backfill.launching import csv_columns, write
from tests.reference.ranged import hashed_copy_target
from tests.support import START, cli, columns


def carried_on(model, after, **options):
    return columns(model, after=after, **{"start": "now"} | options)


@pytest.mark.parametrize(
    ("model", "bare"),
    [
        (Copy(x=3, p=0.2), Copy()),
        (Copy(simple=True), Copy()),
        (TPA(alpha=20), TPA()),
        (RMAT(scale=9, unscrambled=True), RMAT(scale=9)),
        (GNP(nodes=300, p=0.1),) * 2,
        (WattsStrogatz(nodes=900, beta=0.5), WattsStrogatz(nodes=900)),
    ],
    ids=lambda model: model.name,
)
def test_a_backfill_and_its_sequel_are_one_stream(model, bare, tmp_path):
    write(model, tmp_path, edges=1001, format="csv", seed=7)
    history, live = csv_columns(tmp_path), carried_on(bare, tmp_path, edges=500)
    whole = columns(model, edges=1501, seed=7)
    for name in ("src", "dst", "id"):
        assert np.array_equal(np.concatenate([history[name], live[name]]), whole[name])
    assert live["ts"][0] == history["ts"][-1]


def test_gnm_counts_new_edges(tmp_path):
    write(GNM(nodes=50, edges=100), tmp_path)
    lines = cli("stream", "gnm", "--after", tmp_path, "--edges", 20).stdout.splitlines()
    whole = columns(GNM(nodes=50, edges=120), seed=1)
    assert [json.loads(line)["dst"] for line in lines] == whole["dst"][100:].tolist()


def test_nodes_is_the_total_and_a_past_backfill_goes_on_from_now(tmp_path):
    write(Copy(), tmp_path, nodes=100, start="2020-01-01")
    before = time.time()
    live = carried_on(Copy(), tmp_path, nodes=102)
    assert live["src"].tolist() == [100] * 4 + [101] * 4
    assert before - 1 < live["ts"][0] / 1000 < time.time()


def test_a_found_alpha_is_inherited(tmp_path):
    model = write(TPA(avg_degree=8), tmp_path, edges=2000).manifest.history.model
    assert model.alpha != TPA().alpha
    for given in (TPA(), TPA(avg_degree=8)):
        live = carried_on(given, tmp_path, edges=100)
        assert np.array_equal(live["dst"], columns(model, edges=2100, seed=1)["dst"][2000:])


def test_copy_carries_on_at_once_beyond_32_bits(tmp_path):
    """Such a history would fill a cluster's disks, so this is the manifest of one that went to Kafka."""
    small = write(Copy(), tmp_path, nodes=10).manifest
    nodes, edges = 10**12, (10**12 - 4) * 4
    huge = replace(small, history=replace(small.history, edges=edges), nodes=nodes, format=None, shards=())
    (tmp_path / "manifest.json").write_text(huge.to_text())
    live = list(map(json.loads, cli("stream", "copy", "--after", tmp_path, "--edges", 8).stdout.splitlines()))
    key = int(stage_key(1, "copy"))
    assert [(edge["src"], edge["dst"], edge["id"]) for edge in live] == [
        (nodes + new // 4, hashed_copy_target(key, 4, 0.5, edges + new), edges + new) for new in range(8)
    ]


def test_another_model_starts_from_the_degrees_and_births(tmp_path):
    write(Copy(), tmp_path, nodes=500, format="csv")
    history = csv_columns(tmp_path)
    spec = StreamSpec.from_options({"after": tmp_path}, model=TPA())
    graph = find_origin(spec, None).load_graph(MemoryBudget())
    assert np.array_equal(graph.in_degree, np.bincount(history["dst"], minlength=500))
    assert graph.out_degree.tolist() == [0] * 4 + [4] * 496
    assert graph.births[4:].tolist() == list(range(0, 1984, 4))

    live = carried_on(TPA(aging="none", fitness="none", alpha=500), tmp_path, edges=3000)
    assert live["id"].tolist() == list(range(1984, 4984))
    ends = np.concatenate([live["src"], live["dst"]])
    assert np.array_equal(np.unique(ends[ends >= 500]), np.arange(500, ends.max() + 1))
    assert np.corrcoef(np.bincount(ends)[:500], graph.in_degree)[0, 1] > 0.8


@pytest.mark.parametrize(
    ("written", "model", "options", "words"),
    [
        (Copy(), Copy(x=5), {}, "--x 5: the backfill in .* has 4"),
        (Copy(), Copy(), {"seed": 2}, "has the seed 1"),
        (Copy(), Copy(), {"nodes": 50}, "has 254 already"),
        (Copy(), Copy(), {"start": START}, "runs until"),
        (TPA(), Copy(), {}, "copy cannot grow from a backfill of tpa"),
        (GNP(nodes=9, p=0.5), GNP(nodes=9, p=0.5), {}, "holds every edge"),
        (GNP(nodes=9, p=0), TPA(), {}, "no edges to grow from"),
    ],
)
def test_refuses(written, model, options, words, tmp_path):
    write(written, tmp_path, edges=1000)
    with pytest.raises(UsageError, match=words):
        carried_on(model, tmp_path, edges=5, **options)


def test_the_command_refuses_a_default_that_the_backfill_did_not_use(tmp_path):
    write(Copy(x=2), tmp_path, edges=10)
    assert "--x 4" in cli("stream", "copy", "--x", 4, "--after", tmp_path, "--edges", 1, status=2).stderr


def test_warns_when_the_fields_differ(tmp_path, caplog):
    write(Copy(), tmp_path, edges=10, properties="w=int:1,5")
    carried_on(Copy(), tmp_path, edges=1, properties="w=int:1,5")
    assert not caplog.messages
    carried_on(Copy(), tmp_path, edges=1)
    assert "--property w=int:1,5" in caplog.text
