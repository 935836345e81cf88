"""`streamgen stats`, as a user runs it."""

import json
import sys

import pytest
from confluent_kafka import Producer

import streamgen
from streamgen.analysis.api import stats
from tests.support import START, START_MS, cli

STREAM = {"edges": 2000, "seed": 1, "start": START}


@pytest.fixture
def ours(tmp_path):
    streamgen.publish(streamgen.TPA(), to=tmp_path / "ours.csv", **STREAM)
    return tmp_path / "ours.csv"


def test_a_damaged_stream_on_stdin(ours):
    header, *rows = ours.read_text().splitlines(keepends=True)
    damaged = [header, *rows[:10], *rows[13:500], rows[20], *rows[501:], rows[500]]
    found = json.loads(cli("stats", "-", "--json", input="".join(damaged).encode()).stdout)
    expected = {
        "input": "stdin",
        "events": 1998,
        "edges": 1997,
        "first_ts": START_MS,
        "last_ts": START_MS + 1999,
    }
    expected |= {"missing_ids": 3, "missing_id_ranges": [[10, 12]], "repeated_ids": 1, "out_of_order_ids": 1}
    assert {name: found[name] for name in expected} == expected


def test_two_inputs_as_a_table_and_a_report(ours, tmp_path):
    theirs = tmp_path / "[bold]people.csv"
    theirs.write_text("from,to\nann,bo\nbo,cy\ncy,ann\ncy,di\n")
    done = cli("stats", ours.name, theirs.name, "--report", "both.html", cwd=tmp_path)
    lines = [line.split() for line in done.stdout.decode().splitlines()]
    assert lines[0] == ["ours.csv", "[bold]people.csv", "ratio"]
    assert ["edges", "2,000", "4", "0.002×"] in lines
    assert ["missing", "0", "–"] in lines
    assert "wrote both.html" in done.stderr
    assert "[bold]people.csv" in (tmp_path / "both.html").read_text()


def test_the_command_and_the_function_agree_on_a_file_and_on_batches(ours):
    batches = stats(streamgen.stream(streamgen.TPA(), **STREAM)).to_dict() | {"input": str(ours)}
    first, second = json.loads(cli("stats", ours, ours, "--json").stdout)
    assert set(second.pop("ratios").values()) == {1, None}
    assert [first, second] == [stats(ours).to_dict(), batches]


def test_a_topic_is_checked_partition_by_partition(kafka, topic):
    url = f"kafka://{kafka}/{topic}"
    streamgen.publish(streamgen.TPA(), to=url, format="jsonl", partitions=3, **STREAM)
    whole = stats(url).to_dict()
    assert whole == stats(streamgen.stream(streamgen.TPA(), **STREAM)).to_dict() | {"input": url}

    producer = Producer({"bootstrap.servers": kafka})
    for id in (2005, 2004, 2005):
        producer.produce(topic, json.dumps({"src": 1, "dst": 0, "ts": START_MS, "id": id}), partition=0)
    assert producer.flush(60) == 0
    found = json.loads(cli("stats", url, "--json", "-X", "client.id=stats-test").stdout)
    assert (found["missing_ids"], found["repeated_ids"], found["out_of_order_ids"]) == (4, 1, 1)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["a", "b", "c"], "one input, or two to compare, not 3"),
        (["-", "-"], "only one of the two"),
        (["a.csv", "--report", "b.csv"], "--report b.csv: expected a name that ends in .html"),
        (["a.csv", "--report", "nowhere/b.html"], "the directory nowhere does not exist"),
        (["a.csv"], "a.csv"),
    ],
)
def test_bad_usage(words, message, tmp_path):
    assert message in cli("stats", *words, status=2, cwd=tmp_path).stderr


@pytest.mark.parametrize("source", [[], [(0, 1)], 5])
def test_the_function_refuses_what_is_no_graph(source):
    with pytest.raises(streamgen.UsageError, match="stats needs a path"):
        stats(source)


@pytest.mark.parametrize("module", ["scipy", "pyarrow", "matplotlib"])
def test_a_missing_extra_is_named(module, ours, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(
        streamgen.UsageError, match=rf"needs {module}: pip install 'graph-streamgen\[report\]'"
    ):
        stats(ours, report=ours.with_suffix(".html"))
