import itertools
import json
import subprocess
import uuid
from collections import defaultdict
from pathlib import Path

import pytest

from tests.local_servers import QUICK_JAVA, kafka_classpath
from tests.sinks.kafka.support import CLIENTS, expected, publish
from tests.support import cli

KEYS = [(key, format) for key in ("src", "dst", "pair") for format in ("string", "long", "avro")]
KEYS.remove(("pair", "long"))
CODECS = ["none", "deflate", "snappy", "zstd", "bzip2"]
STREAM = {"edges": 5000, "properties": ["amount=normal:0,100", "kind=choice:like,päy"]}


@pytest.fixture(scope="module")
def read_by_java(jdk, kafka, tmp_path_factory):
    """What Java made of each topic and file, by the end of its name."""
    folder, sources = tmp_path_factory.mktemp("java"), []
    (folder / "schema").write_bytes(
        cli("schema", *(f"--property={each}" for each in STREAM["properties"])).stdout
    )
    prefix = f"test-{uuid.uuid4().hex}"
    for client, (key, format) in itertools.product(CLIENTS, KEYS):
        sources.append(f"{prefix}-{client}.{key}.{format}")
        publish(kafka, sources[-1], key=key, key_format=format, partitions=7, kafka_client=client, **STREAM)
    for codec in CODECS:
        sources.append(folder / f"edges.{codec}.avro")
        publish(kafka, "", to=sources[-1], codec=codec, **STREAM)
    java = [*QUICK_JAVA, "java", "-Dfile.encoding=UTF-8", "-Dstdout.encoding=UTF-8", "-cp", kafka_classpath()]
    program = [Path(__file__).with_name("ReadEdges.java"), kafka, folder / "schema", *sources]
    found = defaultdict(list)
    for line in subprocess.run(
        [*java, *program], stdout=subprocess.PIPE, check=True, timeout=180
    ).stdout.splitlines():
        source, *row = json.loads(line)
        found[source.rpartition("-")[2] if source.startswith(prefix) else Path(source).name].append(row)
    return found


@pytest.mark.parametrize(("key", "format"), KEYS)
def test_java_decodes_messages_and_would_key_and_place_them_alike(read_by_java, client, key, format):
    edges, same_keys, ours, javas = zip(*read_by_java[f"{client}.{key}.{format}"], strict=True)
    assert sorted(edges, key=lambda edge: edge["id"]) == expected(**STREAM)
    assert all(same_keys)
    assert ours == javas
    assert set(ours) == set(range(7))


@pytest.mark.parametrize("codec", CODECS)
def test_java_decodes_container_files(read_by_java, codec):
    assert [edge for (edge,) in read_by_java[f"edges.{codec}.avro"]] == expected(**STREAM)


def test_every_setting_of_javas_clients_is_taken_at_its_default(jdk, kafka, tmp_path):
    program = [*QUICK_JAVA, "java", "-cp", kafka_classpath(), Path(__file__).with_name("PrintDefaults.java")]
    printed = subprocess.run(program, stdout=subprocess.PIPE, check=True, timeout=180, text=True).stdout
    producers, consumers = printed.strip().split("\n\n")
    for settings in (producers, consumers):
        assert settings.count("\n") > 50
        (tmp_path / "client.properties").write_text(settings)
        options = {"kafka_config": tmp_path / "client.properties", "exactly_once": True}
        topic = f"test-{uuid.uuid4().hex}"
        assert [publish(kafka, topic, **options).events for _ in range(2)] == [1000, 0]
