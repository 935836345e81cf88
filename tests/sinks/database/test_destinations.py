"""What --to takes for a file, and what for a database."""

import pytest

from streamgen.core.errors import UsageError
from streamgen.sinks.output import Output, make_database

MISTYPED = """127.0.0.1:9092 localhost:9092/edges broker-1.example.com:9092,broker-2:9092/edges [::1]:7687 localhost
10.0.0.7 127.0.0.1:80 :9092 kafka:9092 kafka:/host:9092/edges kafka//host/edges kafka/host:9092/edges Kafka:host
kafka;//host kafak:/host/edges kafak//host:9092/edges kafka:\\\\host ://host //host:9092 bolt:host neo4j+s:/host
falkor//host/graph http:/host "kafka://host/edges" localhost:9092/a.lbug"""
FILES = """edges.csv ./127.0.0.1:9092 /tmp/localhost:9092 ../kafka:x run-2030-01-01T12:30:00.csv at-12:30 kafka.jsonl
kafka/edges.avro bolt localhost.csv localhost/edges.csv 10.0.0.7.csv out//edges.csv me@work.csv"""


@pytest.mark.parametrize("to", [*MISTYPED.split(), " kafka://host/edges", "kafka ://host/edges"])
def test_an_address_is_not_taken_for_a_file(to):
    with pytest.raises(UsageError, match=r"looks like an address; write kafka://.* with \./"):
        Output.from_options({"to": to})


@pytest.mark.parametrize("to", FILES.split())
def test_a_file_is_not_taken_for_an_address(to):
    assert make_database(Output.from_options({"to": to, "format": "csv"})) is None


@pytest.mark.parametrize(
    "to", ["ann:s3cret@host:7687", "bolt:/ann:s3cret@host", "falkor://:s3cret@host/graph"]
)
def test_a_password_in_an_address_is_not_shown(to):
    with pytest.raises(UsageError, match="may not hold a user or password") as caught:
        Output.from_options({"to": to})
    assert "s3cret" not in str(caught.value)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"to": "falkor://127.0.0.1:1"}, "expected falkor://HOST:PORT/GRAPH"),
        ({"to": "falkor://127.0.0.1:x/graph"}, "expected falkor://HOST:PORT/GRAPH"),
        ({"to": "falkor:///graph"}, "expected falkor://HOST:PORT/GRAPH"),
        ({"to": "falkor://127.0.0.1:1/graph?db=1"}, "expected falkor://HOST:PORT/GRAPH"),
        ({"to": "falkor://127.0.0.1:1/graph", "database": "a"}, "--database is only for Bolt"),
        ({"to": "a.lbug", "concurrency": 2}, "one writer at a time"),
        ({"to": "a.lbug", "overwrite": True}, "never emptied"),
        ({"to": "a.lbug", "user": "ann"}, "--user is only for a database on a server"),
        ({"to": "a.lbug", "format": "csv"}, "--format is only for a file"),
    ],
)
def test_options_that_a_database_cannot_take_are_refused(options, message):
    with pytest.raises(UsageError, match=message):
        make_database(Output.from_options(options))
