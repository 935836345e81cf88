"""What needs no database."""

import os
import socket

import numpy as np
import pytest

from streamgen.core.errors import UsageError
from streamgen.core.latency import Latencies
from streamgen.effects.options import RecordShape
from streamgen.sinks.database.bolt import BoltDatabase
from streamgen.sinks.database.options import DatabaseOptions
from streamgen.sinks.database.user_script import UserScript, split_statements
from tests.local_servers import free_port
from tests.support import cli

FIELDS = RecordShape(ttl=1).fields


def test_percentiles_are_within_a_percent_and_never_flatter():
    seconds = np.random.default_rng(1).lognormal(-4, 2, 200_000)
    latencies = Latencies()
    assert latencies.summary() == {}
    for part in np.array_split(seconds, 77):
        latencies.add(part)
    for name, share in {"p50": 0.5, "p99": 0.99, "p999": 0.999, "max": 1}.items():
        exact = np.quantile(seconds, share, method="inverted_cdf")
        assert exact <= latencies.summary()[name] <= exact * 1.01


def test_statements_are_split_outside_text_names_and_comments():
    first = "CREATE INDEX FOR (n:`a;$b`) ON (n.id)"
    second = "UNWIND $events AS e /* ; $c */ CREATE (:A {u: 'http://x;\\'$d', v: \"$e;\"})"
    found = split_statements(f"// it's $f;\n{first};\n\n{second} ; // done\n;")
    assert [(each.text, each.uses) for each in found] == [(first, set()), (second, {"events"})]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_cypher_file_as_editors_save_it(tmp_path, encoding):
    path = tmp_path / "own.cypher"
    path.write_bytes("// é\r\nUNWIND $events AS e\r\nCREATE (:图);\r\n".encode(encoding))
    script = UserScript(DatabaseOptions(cypher=path), FIELDS, ())
    assert [each.text for each in script.each_batch] == ["UNWIND $events AS e\nCREATE (:图)"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no statement takes the events"),
        ("// $events\nCREATE (n)", "no statement takes the events"),
        ("UNWIND $rows AS e CREATE ()", r"there is no \$rows"),
        ("UNWIND $adds AS e CREATE ()", "no statement takes the deletes"),
    ],
)
def test_a_cypher_file_that_would_lose_events_is_refused(tmp_path, text, message):
    (tmp_path / "own.cypher").write_text(text)
    with pytest.raises(UsageError, match=message):
        UserScript(DatabaseOptions(cypher=tmp_path / "own.cypher"), FIELDS, ())


@pytest.mark.parametrize(
    "address",
    ["", ":7687", "127.0.0.1:0", "127.0.0.1:99999", "127.0.0.1:x", "[::1", "127.0.0.1/db", "127.0.0.1?a=b"],
)
def test_a_bad_address_is_refused(address):
    with pytest.raises(UsageError, match="--to bolt://"):
        BoltDatabase(f"bolt://{address}", DatabaseOptions())


def test_a_user_needs_a_password(monkeypatch):
    monkeypatch.delenv("NEO4J_PASSWORD", raising=False)
    with pytest.raises(UsageError, match="put the password in NEO4J_PASSWORD"):
        BoltDatabase("bolt://127.0.0.1:1", DatabaseOptions(user="ann"))


def test_nothing_listening_fails_at_once():
    url = f"bolt://127.0.0.1:{free_port()}"
    assert f"cannot reach {url}: Connection refused" in cli("stream", "tpa", "--to", url, status=1).stderr


def test_a_server_that_never_answers_is_given_up_on():
    with socket.create_server(("127.0.0.1", 0)) as mute:
        url = f"bolt://127.0.0.1:{mute.getsockname()[1]}"
        assert "cannot reach" in cli("stream", "tpa", "--to", url, "--bolt-timeout", "1s", status=1).stderr


def test_a_missing_driver_is_one_line(tmp_path):
    (tmp_path / "neo4j.py").write_text("raise ImportError(name='neo4j')")
    env = os.environ | {"PYTHONPATH": str(tmp_path)}
    done = cli("stream", "tpa", "--to", f"bolt://127.0.0.1:{free_port()}", env=env, status=2)
    assert "pip install 'graph-streamgen[bolt]'" in done.stderr
