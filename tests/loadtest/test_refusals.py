import os

import pytest

import streamgen
from streamgen import UsageError

KAFKA = "kafka://127.0.0.1:1/edges"


@pytest.fixture(autouse=True)
def in_an_empty_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"thresholds": "p99<50"}, "with its unit"),
        ({"thresholds": "two-hop.p99<1s"}, "no operation two-hop; it has write"),
        ({"reads": 1, "thresholds": "twohop.p99<1s"}, "did you mean two-hop"),
        ({"thresholds": "delay<1s"}, "add --consumer-group"),
        ({"to": "-"}, "needs a system to test"),
        ({"to": "edges.csv"}, "needs a system to test"),
        ({"to": KAFKA, "reads": 5}, "--reads is for a database"),
        ({"to": KAFKA, "verify": True}, "--verify is for a database"),
        ({"consumer_group": "g"}, "only for --to kafka"),
        ({"read": "node=1"}, "add --reads"),
        ({"reads": 0}, "no reads"),
        ({"reads": "2M"}, "at most 1,000,000"),
        ({"reads": 1, "read": "neighbors=1"}, "did you mean neighbours"),
        ({"reads": 1, "read": "node=-1"}, "--read node=-1: expected a number"),
        ({"reads": 1, "read": ["node", "node=2"]}, "give it once"),
        ({"reads": 1, "read": {"node": 0}}, "weight of 0"),
        ({"step": "5s"}, "add --find-rate"),
        ({"find_rate": True, "rate": "ramp:1,2,3s"}, "steady rate"),
        ({"find_rate": True, "rate": 5, "speed": 2}, "leave out --speed"),
        ({"find_rate": True, "duration": "10s"}, "no room for its steps"),
        ({"verify": True, "checkpoint": "c.json"}, "leave out --checkpoint"),
        ({"verify": True, "edges": "1G"}, "at most 20,000,000"),
        ({"warm_up": "5s", "duration": "5s"}, "nothing to measure"),
        ({"report": "graph.lbug"}, "the file of --to too"),
        ({"report": "x", "summary": "x"}, "the file of --summary too"),
        ({"report": "missing/load.html"}, "does not exist"),
        ({"treshold": "p99<1s"}, "did you mean thresholds"),
    ],
)
def test_it_is_refused_before_anything_is_touched(options, message):
    with pytest.raises(UsageError, match=message):
        streamgen.load(streamgen.TPA(), **{"to": "graph.lbug", "edges": 10} | options)
    assert os.listdir() == []


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "it has no query"),
        ("MATCH (n) RETURN n", "not valid TOML"),
        ('[queries.a]\ncypher = "RETURN 1"', "unknown key queries"),
        ('[query]\na = "RETURN 1"', "a table for each query"),
        ('[query.a]\ncyper = "RETURN 1"', "query.a: unknown key cyper; did you mean cypher"),
        ('[query.a]\nneo4j = "RETURN 1"', "no text for ladybug"),
        ('[query.a]\ncypher = "RETURN $id"', r"\$id has no value"),
        ('[query.a]\ncypher = "RETURN $node"', 'as in node = "Account"'),
        ('[query.a]\nnode = "Acount"\ncypher = "RETURN $node"', "did you mean Account"),
        ('[query.a]\nweight = "heavy"\ncypher = "RETURN 1"', "weight: expected a number"),
        ('[query.write]\ncypher = "RETURN 1"', "the name of the writes"),
    ],
)
def test_a_bad_query_file_is_refused(text, message, tmp_path):
    (tmp_path / "q.toml").write_text(text)
    with pytest.raises(UsageError, match=f"--queries q.toml: .*{message}"):
        streamgen.load(
            streamgen.Graph.from_file("payments"), to="graph.lbug", edges=10, reads=1, queries="q.toml"
        )
    assert os.listdir() == ["q.toml"]
