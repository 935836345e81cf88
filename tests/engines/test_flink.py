import json
import os
import re
import subprocess

import pytest

from streamgen import units
from tests.local_servers import DEPLOY

pytestmark = pytest.mark.engines


def sql_client(folder, definitions, job):
    """What the job prints, on a cluster inside the client."""
    (folder / "edges.sql").write_text(definitions)
    jars = subprocess.check_output([DEPLOY / "maven-classpath", "flink"], text=True).strip()
    command = [f"{os.environ['FLINK_HOME']}/bin/sql-client.sh", "-Dexecution.target=local"]
    command += ["-Drest.bind-address=127.0.0.1", "-Djobmanager.bind-host=127.0.0.1"]
    # Flink's scripts add HADOOP_CLASSPATH to their own.
    env = os.environ | {"FLINK_LOG_DIR": str(folder), "HADOOP_CLASSPATH": jars}
    command += ["--history", folder / "history", "-i", folder / "edges.sql", "-f", job]
    done = subprocess.run(
        command, env=env, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=600
    )
    assert done.returncode == 0 and "[ERROR]" not in done.stdout, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout


def bounded(topic):
    return topic.definition("flink") + "ALTER TABLE edges SET ('scan.bounded.mode' = 'latest-offset');\n"


def test_the_job_counts_as_numpy_does(minute, tmp_path):
    printed = sql_client(tmp_path, bounded(minute), DEPLOY / "flink" / "degrees.sql")
    rows = re.findall(r"^\| \+I \| ([\d .:-]+) \| +(\d+) \| +(\d+) \| +(\d+) \|", printed, re.MULTILINE)
    found = [(units.epoch_ms(f"{start.strip()}Z"), *map(int, counts)) for start, *counts in rows]
    assert sorted(found) == minute.degrees()


def test_every_encoding_is_read_unchanged(every_encoding, tmp_path):
    definitions, job = "", "SET 'table.dml-sync' = 'true';\nEXECUTE STATEMENT SET BEGIN\n"
    for name, topic in every_encoding.items():
        definitions += bounded(topic) + f"ALTER TABLE edges RENAME TO `{name}`;\n"
        definitions += (
            f"CREATE TABLE `{name}_out` WITH ('connector' = 'filesystem', 'format' = 'json', "
            f"'path' = '{tmp_path / name}') LIKE `{name}` (EXCLUDING ALL);\n"
        )
        job += f"INSERT INTO `{name}_out` SELECT {', '.join(f'`{each}`' for each in topic.events)} FROM `{name}`;\n"
    (tmp_path / "copy.sql").write_text(job + "END;\n")
    sql_client(tmp_path, definitions, tmp_path / "copy.sql")
    for name, topic in every_encoding.items():
        lines = [line for part in (tmp_path / name).glob("part-*") for line in part.read_bytes().splitlines()]
        topic.assert_same(map(json.loads, lines), name)
