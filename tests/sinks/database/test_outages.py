"""Real Neo4j, with connections that break and a server that dies."""

import contextlib
import itertools
import json
import re
import select
import signal
import socket
import socketserver
import threading

import pytest

import streamgen
from tests.kafka_broker import started
from tests.neo4j_server import LocalNeo4j, records
from tests.support import START, cli, columns, launch, wait_for

TPA = ["stream", "tpa", "--seed", 1, "--start", START]
_COMMIT = b"\x00\x02\xb0\x12\x00\x00"


@contextlib.contextmanager
def relayed(database, requests, answers):
    """The URL of a relay that passes each answer through a function, and hangs up when `requests` returns true.

    It hangs up once the database has answered that request.
    """

    class Relay(socketserver.BaseRequestHandler):
        def handle(self):
            with socket.create_connection(("127.0.0.1", database.port)) as server:
                other, doomed = {server: self.request, self.request: server}, False
                while data := (ready := select.select(list(other), [], [])[0][0]).recv(1 << 16):
                    if doomed:
                        return
                    doomed = ready is not server and requests(data)
                    other[ready].sendall(answers(data) if ready is server else data)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Relay) as relay:
        threading.Thread(target=relay.serve_forever).start()
        try:
            yield f"bolt://127.0.0.1:{relay.server_address[1]}"
        finally:
            relay.shutdown()


def losing_acknowledgements(database, every):
    commits = itertools.count(1)
    return relayed(database, lambda data: data == _COMMIT and next(commits) % every == 0, bytes)


@pytest.mark.parametrize("setup", ["", "CREATE INDEX IF NOT EXISTS FOR (n:Seen) ON (n.id);"])
def test_another_database_that_speaks_bolt_gets_only_the_user_s_statements(database, label, tmp_path, setup):
    (tmp_path / "own.cypher").write_text(f"{setup} UNWIND $events AS e CREATE (:{label} {{id: e.id}})")
    sent = []
    with relayed(database, sent.append, lambda data: data.replace(b"Neo4j/5", b"Other/5")) as url:
        done = cli(*TPA, "--edges", 50, "--cypher", tmp_path / "own.cypher", "--to", url, env=database.env)
    assert b"UNWIND $events" in b"".join(sent) and not re.search(b"EXPLAIN|CONSTRAINT|CALL", b"".join(sent))
    assert ("no index is made" in done.stderr) == (not setup)
    assert database.query(f"MATCH (n:{label}) RETURN count(n)") == [[50]]


def test_a_commit_whose_answer_is_lost_doubles_nothing(database, label, tmp_path):
    words = [
        "--edges",
        500,
        "--transaction-size",
        50,
        "--node-label",
        label,
        "--summary",
        tmp_path / "run.json",
    ]
    with losing_acknowledgements(database, every=4) as url:
        cli(*TPA, *words, "--to", url, env=database.env)
    assert json.loads((tmp_path / "run.json").read_text())["sink"]["retries"] >= 2
    assert database.edges(label) == records(columns(streamgen.TPA(), seed=1, edges=500))


def test_own_statements_are_not_repeated_when_they_may_have_been_committed(database, label, tmp_path):
    (tmp_path / "own.cypher").write_text(f"UNWIND $events AS e CREATE (:Seen{label} {{id: e.id}})")
    words = [
        "--edges",
        500,
        "--transaction-size",
        50,
        "--node-label",
        label,
        "--cypher",
        tmp_path / "own.cypher",
    ]
    with losing_acknowledgements(database, every=4) as url:
        done = cli(*TPA, *words, "--to", url, env=database.env, status=1)
    assert "might apply it twice" in done.stderr
    acknowledged = int(re.search(r"(\d+) events were committed", done.stderr)[1])
    [[applied, distinct]] = database.query(f"MATCH (n:Seen{label}) RETURN count(n), count(DISTINCT n.id)")
    assert acknowledged < applied == distinct <= acknowledged + 50


def test_a_frozen_database_fails_the_run(database, label):
    words = ["--rate", 100, "--node-label", label, "--bolt-timeout", "6s", "--to", database.url]
    with launch(*TPA, *words, env=database.env) as run:
        wait_for(lambda: database.edges(label), "the first edge")
        database.signal(signal.SIGSTOP)
        try:
            _, errors = run.communicate(timeout=60)
        finally:
            database.signal(signal.SIGCONT)
            run.kill()
    assert run.returncode == 1
    assert b"nothing was committed within --bolt-timeout 6s: no answer" in errors


def test_one_run_outlasts_a_late_start_and_a_crash_and_another_gives_up(jdk, tmp_path):
    server = LocalNeo4j("--data", tmp_path / "db")
    words = [*TPA, "--rate", 200, "--concurrency", 2, "--to", server.url]
    patient = launch(*words, "--bolt-timeout", "5m", "--catch-up", "max", "--wait", "15m", env=server.env)
    runs = [patient]
    try:
        started(server)  # after the run, which has to wait for it
        wait_for(server.edges, "the server to warm up")
        runs.append(hasty := launch(*words, "--bolt-timeout", "8s", "--node-label", "Other", env=server.env))
        wait_for(lambda: server.edges("Other"), "the second run's first edges")
        before = len(server.edges())
        server.kill()
        _, errors = hasty.communicate(timeout=60)
        assert hasty.returncode == 1
        assert (
            b"Connection refused" in errors and b"not acknowledged" in errors and b"Traceback" not in errors
        )
        server.start()
        wait_for(lambda: len(server.edges()) > before + 1000, "the stream to carry on")
        patient.terminate()
        patient.communicate(timeout=60)
        assert patient.returncode == 143
        edges = server.edges()
        assert edges == records(columns(streamgen.TPA(), seed=1, rate=200, edges=len(edges)))
    finally:
        for process in runs:
            process.kill()
        with contextlib.suppress(ProcessLookupError):
            server.kill()
