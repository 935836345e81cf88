import json
import signal
import threading
import time
from collections import Counter

import pytest

import streamgen
from streamgen.core.events import EDGE_FIELDS
from streamgen.formats.graph_names import GraphNames, graph_tables
from streamgen.loadtest import built_in, readers
from streamgen.loadtest.built_in import WEIGHTS
from streamgen.loadtest.run import LoadTest
from streamgen.loadtest.wording import verdict
from streamgen.models.feed import Feed
from streamgen.models.graph.files import PRESETS
from streamgen.sinks.output import Output, make_database
from tests.falkordb_server import LocalFalkorDB
from tests.loadtest.stand_ins import StandIn
from tests.support import columns

TPA = streamgen.TPA()


def reads_of(summary):
    return {name: each for name, each in summary.operations.items() if name != "write"}


def test_reads_follow_their_schedule_and_mix_and_start_from_committed_nodes(monkeypatch):
    database = StandIn()
    options = {"rate": 200, "duration": "1s", "reads": "steps:4k@0.5s,0@1s", "read": ["node=3", "path"]}
    summary = database.load(monkeypatch, TPA, **options)
    asked = [query for query in database.queries if query[1]]
    counts = {name: each["count"] for name, each in reads_of(summary).items()}
    assert sum(counts.values()) == len(asked) <= 2000
    assert list(counts) == ["node", "path"]
    assert counts["node"] == pytest.approx(0.75 * len(asked), abs=4 * (len(asked) * 3 / 16) ** 0.5)
    for _, parameters, committed in asked:
        assert set(parameters.values()) <= {
            row[end] for row in database.edges[:committed] for end in ("src", "dst")
        }


def test_reads_that_find_no_reader_are_errors_with_a_latency_and_never_a_gap(monkeypatch):
    options = {"rate": 100, "duration": "1.5s", "reads": 10_000, "read": "node", "read_timeout": "200ms"}
    summary = StandIn(reads=50).load(monkeypatch, TPA, thresholds="errors<50%", **options)
    node = summary.operations["node"]
    assert node["count"] > 5000 and node["errors"] > 0.9 * node["count"] and node["p50_seconds"] >= 0.2
    assert not summary.passed and summary.operations["write"]["errors"] == 0


def test_the_warm_up_is_left_out_of_the_figures_but_not_of_the_timeline(monkeypatch):
    summary = StandIn().load(monkeypatch, TPA, rate=100, duration="1s", warm_up="0.595s")
    assert (summary.edges, summary.operations["write"]["count"]) == (100, 40)
    assert summary.timeline["operations"]["write"]["p50_seconds"][0] is not None


@pytest.mark.slow
def test_a_slow_model_is_named_as_the_bottleneck_and_a_slow_database_is_not(monkeypatch):
    options = {
        "rate": 1000,
        "edges": 600,
        "batch_size": 20,
        "transaction_size": 20,
        "thresholds": "p99<100ms",
    }
    summary = StandIn(writes=400).load(monkeypatch, TPA, **options)
    assert not summary.passed and summary.bottleneck is None
    chunks = Feed.chunks
    monkeypatch.setattr(Feed, "chunks", lambda *given: (time.sleep(0.05) or each for each in chunks(*given)))
    summary = StandIn().load(monkeypatch, TPA, **options)
    assert summary.bottleneck == "streamgen" and "streamgen itself" in summary.notes[0]


@pytest.mark.slow
def test_a_failing_query_is_an_error_that_changes_nothing_and_the_run_goes_on(target, tmp_path, caplog):
    (tmp_path / "q.toml").write_text(
        "[query.good]\ncypher = \"MATCH (a:Node {id: $node}) WHERE a.id <> $other RETURN '$5' // $6\"\n"
        '[query.broken]\ncypher = "MATCH (a RETURN"\n'
        '[query.writing]\ncypher = "MATCH (a:Node) DETACH DELETE a"\n'
    )
    options = {"rate": 100, "duration": "2s", "reads": 40, "readers": 1, "read_timeout": 60, "verify": True}
    summary = streamgen.load(
        TPA, to=target.to, queries=tmp_path / "q.toml", summary=tmp_path / "s.json", seed=1, **options
    )
    operations = json.loads((tmp_path / "s.json").read_text())["operations"]
    assert operations == summary.operations and list(operations) == ["write", "good", "broken", "writing"]
    assert operations["good"]["count"] > operations["good"]["errors"] == 0
    for name in ("broken", "writing"):
        assert operations[name]["errors"] == operations[name]["count"] > 0
        assert caplog.text.count(f"the query {name} failed") == 1 and operations[name]["first_error"]
    assert summary.outcome == "finished" and summary.verified and len(target.edges()) == 200
    failed = operations["broken"]["errors"] + operations["writing"]["errors"]
    assert f"but {failed} of the reads failed" in verdict(summary)[1]


def test_the_built_in_queries_give_the_true_answers(target):
    streamgen.publish(TPA, to=target.to, edges=300, seed=1)
    stream = columns(TPA, edges=300, seed=1)
    edges = list(zip(*(stream[name].tolist() for name in ("src", "dst", "id")), strict=True))
    database = make_database(Output(to=target.to))
    database.connect()
    connection, tables = database.connection(), graph_tables(GraphNames(), EDGE_FIELDS)

    def answer(name, **ids):
        (statement,) = built_in.statements(name, tables, database.dialect)
        return connection.read(statement.text, ids)

    def around(node):
        return [(b, id) for src, dst, id in edges for a, b in ((src, dst), (dst, src)) if a == node]

    node = next(src for src, dst, _ in reversed(edges) if any(each[0] == dst != each[1] for each in edges))
    near = {dst for src, dst, _ in edges if src == node}
    far = min({dst for src, dst, _ in edges if src in near} - near - {node})
    assert len(answer("node", node=node)) == 1
    assert Counter(map(tuple, answer("neighbours", node=node))) == Counter(around(node))
    assert answer("two-hop", node=node) == [[len({c for b, _ in around(node) for c, _ in around(b)})]]
    assert answer("path", node=node, other=far) == [[2]]
    connection.close()
    database.close()


@pytest.mark.slow
@pytest.mark.parametrize("preset", PRESETS)
def test_a_presets_queries_and_the_built_in_ones_run_everywhere(preset, target):
    model = streamgen.Graph.from_file(preset)
    options = {"rate": 300, "duration": "3s", "reads": 40, "readers": 2, "read_timeout": 120, "verify": True}
    summary = streamgen.load(
        model, to=target.to, read=[*model.query, *WEIGHTS], read_from="active", seed=1, **options
    )
    assert len(reads_of(summary)) == 7 and summary.verified, summary.verification
    assert all(each["count"] > each["errors"] == 0 for each in summary.operations.values()), (
        summary.operations
    )


@pytest.mark.slow
def test_a_freeze_shows_in_the_p99_of_reads_and_writes_and_trips_a_threshold(monkeypatch):
    def freeze():
        time.sleep(1)
        server.signal(signal.SIGSTOP)
        time.sleep(2)
        server.signal(signal.SIGCONT)

    on_start = LoadTest._on_start
    monkeypatch.setattr(
        LoadTest, "_on_start", lambda test: (on_start(test), threading.Thread(target=freeze).start())
    )
    with LocalFalkorDB() as server:
        options = {"rate": 200, "duration": "5s", "reads": 100, "read": "node", "readers": 2}
        summary = streamgen.load(
            TPA, to=server.url("g"), thresholds=["write.p99<1s", "node.p99<1s", "errors<1"], **options
        )
    assert [each["passed"] for each in summary.thresholds] == [False, False, True] and not summary.passed
    assert min(each["p99_seconds"] for each in summary.operations.values()) > 1.8
    assert summary.operations["node"]["count"] > 300 and summary.bottleneck is None
    assert 0 in summary.timeline["reads"]["rate"]


def test_a_reader_that_dies_fails_the_run_and_none_is_left_behind(falkor, monkeypatch):
    started, start = [], readers.Readers.start

    def start_and_lose_one(pool, *given):
        start(pool, *given)
        started.extend(pool._processes)
        started[0].kill()

    monkeypatch.setattr(readers.Readers, "start", start_and_lose_one)
    with pytest.raises(streamgen.RunError, match="a reader of streamgen's own ended early"):
        streamgen.load(TPA, to=falkor.to, rate=100, reads=10, readers=2)
    assert all(process.returncode is not None for process in started)
