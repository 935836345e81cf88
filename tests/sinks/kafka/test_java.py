import json
import subprocess
import uuid
from collections import defaultdict
from pathlib import Path

import pytest

from tests.local_servers import kafka_classpath
from tests.sinks.kafka.support import expected, publish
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
    for key, format in KEYS:
        sources.append(f"{prefix}.{key}.{format}")
        publish(kafka, sources[-1], key=key, key_format=format, partitions=7, **STREAM)
    for codec in CODECS:
        sources.append(folder / f"edges.{codec}.avro")
        publish(kafka, "", to=sources[-1], codec=codec, **STREAM)
    java = ["java", "-Dfile.encoding=UTF-8", "-Dstdout.encoding=UTF-8", "-cp", kafka_classpath()]
    program = [Path(__file__).with_name("ReadEdges.java"), kafka, folder / "schema", *sources]
    found = defaultdict(list)
    for line in subprocess.run(
        [*java, *program], stdout=subprocess.PIPE, check=True, timeout=180
    ).stdout.splitlines():
        source, *row = json.loads(line)
        found[tuple(source.split(".")[-2:])].append(row)
    return found


@pytest.mark.parametrize(("key", "format"), KEYS)
def test_java_decodes_messages_and_would_key_and_place_them_alike(read_by_java, key, format):
    edges, same_keys, ours, javas = zip(*read_by_java[key, format], strict=True)
    assert sorted(edges, key=lambda edge: edge["id"]) == expected(**STREAM)
    assert all(same_keys)
    assert ours == javas
    assert set(ours) == set(range(7))


@pytest.mark.parametrize("codec", CODECS)
def test_java_decodes_container_files(read_by_java, codec):
    assert [edge for (edge,) in read_by_java[codec, "avro"]] == expected(**STREAM)
