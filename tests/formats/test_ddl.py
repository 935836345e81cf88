"""`streamgen schema`. tests/engines has real Flink and Spark run what it prints."""

import ast
import json

import fastavro
import pytest

from tests.support import cli


def schema(*words, **options):
    return cli("schema", *words, **options)


def test_the_avro_schema_has_the_added_fields_in_order():
    printed = json.loads(schema("--property", "w=uniform:0,1", "--ttl", "1m").stdout)
    names = [field["name"] for field in fastavro.parse_schema(printed)["fields"]]
    assert names == ["src", "dst", "ts", "id", "op", "w"]


def test_the_flink_table_follows_the_stream_s_options():
    words = ["--to", "kafka://a:1,b:2/t", "--late", "0.1,2s", "--schema-registry", "http://127.0.0.1:1/it's"]
    table = schema("--as", "flink", "--property", "order=int:1,5", *words).stdout.decode()
    for part in ("`order` BIGINT NOT NULL", "`ts` - 2001", "= 'a:1,b:2'", "'topic' = 't'", "/it''s'"):
        assert part in table


@pytest.mark.parametrize("format", ["avro", "jsonl", "csv"])
def test_the_spark_source_is_python_that_defines_edges(format):
    module = ast.parse(schema("--as", "spark", "--format", format, "--ttl", "1s").stdout)
    assert module.body[-1].targets[0].id == "edges"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--as", "flink", "--to", "edges.csv"], "expected kafka://HOST:PORT/TOPIC"),
        (["--as", "flink", "--property", "Event_Time=int:1,2"], "adds a column of that name"),
        (["--as", "spark", "--format", "csv", "--schema-registry", "http://127.0.0.1:1"], "only for Avro"),
        (["--format", "csv"], "has no Avro schema"),
    ],
)
def test_what_could_not_work_is_refused(words, message):
    assert message in schema(*words, status=2).stderr
