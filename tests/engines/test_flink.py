import json
import os
import re
import subprocess
from contextlib import contextmanager

import pytest

from streamgen.core import units
from tests.local_servers import DEPLOY

pytestmark = pytest.mark.engines


_ROW = re.compile(r"\| \+I \| ([\d .:-]+) \| +(\d+) \| +(\d+) \| +(\d+) \|")


@contextmanager
def sql_client(folder, definitions, job):
    """The job's output, as it runs on a cluster inside the client."""
    (folder / "edges.sql").write_text(definitions)
    jars = subprocess.check_output([DEPLOY / "maven-classpath", "flink"], text=True).strip()
    command = ["timeout", "600", f"{os.environ['FLINK_HOME']}/bin/sql-client.sh", "-Dexecution.target=local"]
    command += ["-Drest.bind-address=127.0.0.1", "-Djobmanager.bind-host=127.0.0.1"]
    command += ["--history", folder / "history", "-i", folder / "edges.sql", "-f", job]
    # Flink's scripts add HADOOP_CLASSPATH to their own.
    env = os.environ | {"FLINK_LOG_DIR": str(folder), "HADOOP_CLASSPATH": jars}
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(command, env=env, text=True, **pipes) as client:
        try:
            yield client.stdout
        finally:
            client.terminate()


def test_the_job_counts_as_numpy_does(minute, tmp_path):
    expected, found = minute.degrees(), []
    with sql_client(tmp_path, minute.definition("flink"), DEPLOY / "flink" / "degrees.sql") as output:
        for line in output:  # the job never ends: only the watermark closes its windows
            if row := _ROW.match(line):
                found.append((units.epoch_ms(f"{row[1].strip()}Z"), *map(int, row.groups()[1:])))
                if len(found) == len(expected):
                    break
            else:
                print(line, end="")
    assert sorted(found) == expected


def test_every_encoding_is_read_unchanged(every_encoding, tmp_path):
    definitions, job = "", "SET 'table.dml-sync' = 'true';\nEXECUTE STATEMENT SET BEGIN\n"
    for name, topic in every_encoding.items():
        definitions += topic.definition("flink")
        definitions += "ALTER TABLE edges SET ('scan.bounded.mode' = 'latest-offset');\n"
        definitions += f"ALTER TABLE edges RENAME TO `{name}`;\n"
        definitions += (
            f"CREATE TABLE `{name}_out` WITH ('connector' = 'filesystem', 'format' = 'json', "
            f"'path' = '{tmp_path / name}') LIKE `{name}` (EXCLUDING ALL);\n"
        )
        job += f"INSERT INTO `{name}_out` SELECT {', '.join(f'`{each}`' for each in topic.events)} FROM `{name}`;\n"
    (tmp_path / "copy.sql").write_text(job + "END;\n")
    with sql_client(tmp_path, definitions, tmp_path / "copy.sql") as output:
        print(output.read())
    for name, topic in every_encoding.items():
        lines = [line for part in (tmp_path / name).glob("part-*") for line in part.read_bytes().splitlines()]
        topic.assert_same(map(json.loads, lines), name)
