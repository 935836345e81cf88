"""`streamgen schema`. tests/engines has real Flink and Spark run what it prints."""

import ast
import json
import re

import fastavro
import pytest

from streamgen import Graph
from streamgen.cli.main import run


@pytest.fixture
def schema(capfd):
    """What the command prints: on stdout, or for a refusal on stderr."""

    def printed(*words, status=0):
        assert run(["schema", *words]) == status
        return capfd.readouterr()[bool(status)]

    return printed


def test_the_avro_schema_has_the_added_fields_in_order(schema):
    printed = json.loads(schema("--property", "w=uniform:0,1", "--ttl", "1m"))
    names = [field["name"] for field in fastavro.parse_schema(printed)["fields"]]
    assert names == ["src", "dst", "ts", "id", "op", "w"]


def test_the_flink_table_follows_the_stream_s_options(schema):
    words = ["--to", "kafka://a:1,b:2/t", "--late", "0.1,2s", "--schema-registry", "http://127.0.0.1:1/it's"]
    table = schema("--as", "flink", "--property", "order=int:1,5", *words)
    for part in ("`order` BIGINT NOT NULL", "`ts` - 2001", "= 'a:1,b:2'", "'topic' = 't'", "/it''s'"):
        assert part in table


@pytest.mark.parametrize("format", ["avro", "jsonl", "csv", "debezium-json"])
def test_the_spark_source_is_python_that_defines_edges(format, schema):
    module = ast.parse(schema("--as", "spark", "--format", format, "--ttl", "1s"))
    assert module.body[-1].targets[0].id == "edges"


@pytest.mark.parametrize(
    "stream",
    [
        "--rate 5k --edges 1M --seed 1 --partitions 3 --exactly-once -X linger.ms=5",
        "tpa --alpha 3 --nodes 10k --checkpoint progress",
        "gnm --nodes 10 --edges 20",
        "gnm",
        "replay edges.csv --speed max",
    ],
)
def test_a_model_and_the_other_options_of_its_stream_change_nothing(stream, schema):
    assert schema(*stream.split(), "--as", "flink", "--ttl", "1m") == schema("--as", "flink", "--ttl", "1m")


def test_a_typed_graph_has_a_definition_for_each_type(schema):
    names = [type.name for type in Graph.from_file("payments").record_types()]
    union = json.loads(schema("graph", "payments"))
    assert [each["name"] for each in fastavro.parse_schema(union)] == [f"streamgen.{name}" for name in names]
    assert json.loads(schema("graph", "payments", "--type", names[1])) == union[1]
    tables = schema(
        "graph", "payments", "--as", "flink", "--format", "debezium-json", "--to", "kafka://a:1/bank"
    )
    assert re.findall(r"CREATE TABLE `(\w+)`", tables) == re.findall(r"'bank\.(\w+)'", tables) == names
    assert tables.count("PRIMARY KEY (`id`)") == len(names)
    assigned = ast.parse(schema("graph", "payments", "--as", "spark")).body[-1]
    assert (assigned.targets[0].id, [key.value for key in assigned.value.keys]) == ("tables", names)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--as", "flink", "--to", "edges.csv"], "expected kafka://HOST:PORT/TOPIC"),
        (["--as", "flink", "--property", "Event_Time=int:1,2"], "adds a column of that name"),
        (["--as", "spark", "--format", "csv", "--schema-registry", "http://127.0.0.1:1"], "only for Avro"),
        (["--format", "csv"], "has no Avro schema"),
        (["tpa", "--rate", "fast"], "--rate fast"),
        (["tap"], "did you mean tpa"),
        (["tpa", "shop.toml"], "only graph and replay take a file"),
        (["graph"], "schema graph FILE"),
        (["graph", "payments", "--type", "Acount"], "did you mean Account"),
        (["--type", "Account"], "only for a typed graph"),
        (["--as", "spark", "--key", "id", "--tombstones"], "use --as flink"),
        (["--as", "flink", "--format", "debezium-json", "--key", "id", "--tombstones"], "miss the deletes"),
        (["--as", "flink", "--format", "debezium-json", "--late", "0.1,1000d"], "end at 999 days"),
        (["--as", "flink", "--format", "csv", "--property", 'a=null:0.1,choice:"",b'], "read as null"),
    ],
)
def test_what_could_not_work_is_refused(words, message, schema):
    assert message in schema(*words, status=2)
