"""The sink against embedded Ladybug."""

import pytest

import streamgen
from tests.neo4j_server import records, surviving
from tests.sinks.database.targets import running
from tests.support import START, cli, columns, launch, wait_for


def send(to, **options):
    return streamgen.publish(streamgen.TPA(), to=to, seed=1, start=START, speed="max", **options)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ("CREATE NODE TABLE node(id INT64, name STRING PRIMARY KEY)", "has another primary key"),
        ("CREATE NODE TABLE Node(id STRING PRIMARY KEY)", "has no column id of type INT64"),
        ("CREATE NODE TABLE Edge(id INT64 PRIMARY KEY)", "is not one of edges"),
        (
            "CREATE NODE TABLE A(id INT64 PRIMARY KEY); CREATE REL TABLE EDGE(FROM A TO A)",
            "from Node to Node",
        ),
    ],
)
def test_a_table_of_another_shape_is_left_as_it_is(lbug, tables, message):
    for statement in tables.split(";"):
        lbug.query(statement)
    before = lbug.query("CALL show_tables() RETURN name")
    with pytest.raises(streamgen.UsageError, match=message):
        send(lbug.to, edges=10)
    assert lbug.query("CALL show_tables() RETURN name") == before


def test_a_file_that_is_no_database_is_left_as_it_is(tmp_path):
    (path := tmp_path / "notes.lbug").write_text("my notes\n" * 1000)
    with pytest.raises(streamgen.UsageError, match="not a valid"):
        send(path, edges=10)
    assert path.read_text() == "my notes\n" * 1000


def test_shards_and_a_lost_file_are_refused(lbug, tmp_path):
    with pytest.raises(streamgen.UsageError, match="only one process"):
        send(lbug.to, edges=10, shard="0/2")
    send(lbug.to, edges=10, checkpoint=tmp_path / "progress")
    (tmp_path / "graph.lbug").unlink()
    with pytest.raises(streamgen.UsageError, match="it is gone"):
        send(lbug.to, edges=10, checkpoint=tmp_path / "progress")


def test_reads_go_on_beside_the_writes(lbug):
    with running(to=lbug.to, rate=500) as (run, done):
        wait_for(lambda: run.summary().sink["committed"], "the first edges")
        connection = run.sink.database.connection()
        while (committed := run.summary().sink["committed"]) < 200:
            assert connection.read("MATCH ()-[r]->() RETURN count(r)")[0][0] >= committed
    assert len(lbug.edges()) == done.result().edges


@pytest.mark.slow
def test_a_killed_run_resumes_and_meanwhile_keeps_others_out(lbug, tmp_path):
    checkpoint = tmp_path / "progress"
    options = {"edges": 3000, "rate": 200, "ttl": "2s", "duplicates": 0.1}
    words = [word for name, value in options.items() for word in (f"--{name}", value)]
    words += ["--seed", 1, "--start", START, "--to", lbug.to, "--checkpoint", checkpoint]
    with launch("stream", "tpa", *words) as first:
        wait_for(
            lambda: checkpoint.exists() and '"position": 0' not in checkpoint.read_text(), "a checkpoint"
        )
        with pytest.raises(streamgen.RunError, match="another process has it open"):
            send(lbug.to, edges=1)
        first.kill()
    assert "resuming" in cli("stream", "tpa", *words, "--speed", "max").stderr
    assert lbug.edges() == surviving(records(columns(streamgen.TPA(), seed=1, **options)))
