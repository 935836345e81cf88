"""The sink against real FalkorDB, which also stands for any server where one has to freeze or start late."""

import json
import re
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

import streamgen
from streamgen.core.errors import UnreachableError
from streamgen.core.events import EDGE_FIELDS
from streamgen.formats.graph_names import GraphNames, graph_tables
from streamgen.run.checkpoint import load_checkpoint
from streamgen.sinks.database.connection import DatabaseError
from streamgen.sinks.database.falkor import FalkorDatabase
from streamgen.sinks.database.options import DatabaseOptions
from streamgen.sinks.database.statements import BuiltInScript
from tests.falkordb_server import LocalFalkorDB
from tests.local_servers import free_port
from tests.neo4j_server import records, surviving
from tests.sinks.database.targets import FalkorTarget, metric, running
from tests.support import START, columns, wait_for


def send(to, **options):
    return streamgen.publish(streamgen.TPA(), to=to, seed=1, start=START, speed="max", **options)


def test_edges_are_found_by_their_index_and_nothing_is_scanned(falkor):
    send(falkor.to, edges=50)
    script = BuiltInScript(graph_tables(GraphNames(), EDGE_FIELDS), FalkorDatabase.dialect)
    with falkor.server.client() as client:
        plans = [str(client.select_graph(falkor.name).explain(*sample)) for sample in script.samples()]
    assert sum("Edge By Index Scan" in plan for plan in plans) == 2
    assert not re.search("All Node Scan|Label Scan|Traverse|Expand", "".join(plans))


@pytest.mark.slow
def test_a_frozen_database_shows_in_lag_and_latency_and_in_the_summary(falkor, tmp_path):
    port, summary = free_port(), tmp_path / "run.json"
    with running(to=falkor.to, rate=100, metrics_port=port, bolt_timeout="4s", summary=summary) as (
        run,
        done,
    ):
        wait_for(lambda: run.summary().sink["committed"] > 5, "the first edges")
        with falkor.frozen():
            wait_for(lambda: metric(port, "lag_seconds") > 2, "the lag to rise")
            assert metric(port, "sink_latency_p99_seconds") > 1.5
            with pytest.raises(streamgen.RunError, match="nothing was committed within --bolt-timeout 4s"):
                done.result()
    figures = json.loads(summary.read_text())["sink"]
    assert figures["unacknowledged"] > 100 and figures["latency_p99_seconds"] > 3


@pytest.mark.slow
def test_a_checkpoint_waits_for_no_lane_and_passes_no_uncommitted_event(falkor, tmp_path):
    path = tmp_path / "progress"
    options = {"rate": 100, "concurrency": 3, "checkpoint": path, "bolt_timeout": "5m"}
    with running(to=falkor.to, **options) as (run, done):
        wait_for(lambda: run.summary().sink["committed"] > 5, "the first edges")
        with falkor.frozen():
            saved = load_checkpoint(path).elapsed
            wait_for(
                lambda: load_checkpoint(path).elapsed > saved + 1_500_000, "checkpoints during the freeze"
            )
            assert (
                load_checkpoint(path).position <= run.summary().sink["committed"] < run.summary().events - 50
            )
            run.stopping.set()
        assert done.result().events == load_checkpoint(path).position == len(falkor.edges())


def test_a_read_of_a_frozen_database_times_out(falkor):
    send(falkor.to, edges=1)
    with closing(FalkorDatabase(falkor.to, DatabaseOptions()).connection()) as connection:
        with falkor.frozen(), pytest.raises(DatabaseError, match="timed out"):
            connection.read("RETURN 1", {}, 0.1)
        assert connection.read("RETURN 2") == [[2]]


def test_shards_give_the_whole_graph_together(falkor):
    options = {"edges": 600, "rate": 1000, "ttl": "200ms", "duplicates": 0.1}
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda i: send(falkor.to, shard=f"{i}/3", transaction_size=20, **options), range(3)))
    events = records(columns(streamgen.TPA(), seed=1, **options))
    assert falkor.edges() == surviving(events)
    assert len(falkor.nodes()) == len({event[end] for event in events for end in ("src", "dst")})


@pytest.mark.parametrize(
    ("password", "message"), [("not-the-one", "wrong user or"), ("", "needs a password")]
)
def test_being_turned_away(falkor, monkeypatch, password, message):
    monkeypatch.setenv("FALKORDB_PASSWORD", password)
    with pytest.raises(streamgen.UsageError, match=message):
        send(falkor.to, edges=1, wait="1m")


def test_wait_outlasts_a_late_start():
    server = LocalFalkorDB()
    with pytest.raises(UnreachableError, match=r"Connection refused.*add --wait"):
        send(server.url("graph"), edges=10)
    with ThreadPoolExecutor() as pool:
        done = pool.submit(send, server.url("graph"), edges=10, wait="2m")
        time.sleep(0.3)
        with server:
            assert done.result().sink["committed"] == 10


@pytest.mark.parametrize("durable", [True, False])
def test_a_restart_loses_nothing_or_fails_the_run(tmp_path, durable):
    with LocalFalkorDB(*(["--data", tmp_path / "db"] if durable else [])) as server:
        target = FalkorTarget(server, "graph")
        with running(to=target.to, rate=200, bolt_timeout="5m") as (run, done):
            wait_for(lambda: run.summary().sink["committed"] > 20, "the first edges")
            server.kill()
            before = run.summary().sink["committed"]
            server.start()
            if not durable:
                with pytest.raises(streamgen.RunError, match="may have lost committed events"):
                    done.result()
                return
            wait_for(lambda: run.summary().sink["committed"] > before + 50, "the stream to carry on")
        assert target.edges() == records(
            columns(streamgen.TPA(), seed=1, rate=200, edges=done.result().edges)
        )
