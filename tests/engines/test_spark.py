import json
import os
import subprocess
from operator import itemgetter

import pytest

from streamgen.core import units
from tests.local_servers import DEPLOY

pytestmark = pytest.mark.engines

COPY = """
import runpy, sys

for definition in sys.argv[1:]:
    module = runpy.run_path(definition)
    for name, table in (module.get("tables") or {"": module["edges"]}).items():
        writer = table.drop("is_add", "event_time").writeStream.format("json").trigger(availableNow=True)
        writer.option("checkpointLocation", definition + name + ".state")
        writer.start(definition + name + ".out").awaitTermination()
"""


def spark_submit(folder, *words):
    jars = subprocess.check_output([DEPLOY / "maven-classpath", "spark"], text=True).strip().replace(":", ",")
    command = [f"{os.environ['SPARK_HOME']}/bin/spark-submit", "--master", "local[2]", "--jars", jars]
    command += ["--conf", "spark.ui.enabled=false", "--conf", "spark.sql.shuffle.partitions=2", *words]
    env = os.environ | {"SPARK_LOCAL_IP": "127.0.0.1"}
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]


def written(folder):
    return [json.loads(line) for part in folder.glob("*.json") for line in part.read_bytes().splitlines()]


def test_the_job_counts_as_numpy_does(minute, tmp_path):
    (tmp_path / "edges.py").write_text(minute.definition("spark"))
    spark_submit(tmp_path, DEPLOY / "spark" / "degrees.py", "edges.py", "--once", "--out", "degrees")
    found = [
        (units.epoch_ms(row["window_start"]), row["node"], row["out_degree"], row["in_degree"])
        for row in written(tmp_path / "degrees")
    ]
    assert sorted(found) == minute.degrees()


def test_every_encoding_is_read_unchanged(every_encoding, tmp_path):
    for name, topic in every_encoding.items():
        (tmp_path / f"read_{name}").write_text(topic.definition("spark"))
    (tmp_path / "job.py").write_text(COPY)
    spark_submit(tmp_path, "job.py", *(f"read_{name}" for name in every_encoding))
    for name, topic in every_encoding.items():
        topic.assert_same(written(tmp_path / f"read_{name}.out"), name)


def test_every_type_is_read_as_its_records(typed_topics, tmp_path):
    filled = {format: typed_topics("--format", format) for format in ("avro", "debezium-json")}
    for format, topics in filled.items():
        (tmp_path / format).write_text(topics.definition("spark"))
    (tmp_path / "job.py").write_text(COPY)
    spark_submit(tmp_path, "job.py", *filled)
    for format, topics in filled.items():
        for name, table in topics.events.items():
            rows = written(tmp_path / f"{format}{name}.out")
            found = [dict.fromkeys(table.column_names) | row for row in rows]  # Spark leaves out nulls
            assert sorted(found, key=itemgetter("ts")) == table.to_pylist(), (format, name)
