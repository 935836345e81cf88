import json
import os
import re
import subprocess
from collections import Counter
from contextlib import contextmanager

import duckdb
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


# A node's delete takes its edges with it, and they have no events of their own. The join drops them too.
JOIN = """
SELECT u.id AS buyer, u.name, u.tier, o.id, o.dst, o.amount, o.paid
FROM `ORDER` o JOIN `User` u ON o.src = u.id
"""
JOINED = "buyer BIGINT, name STRING, tier STRING, id BIGINT, dst BIGINT, amount DOUBLE, paid BOOLEAN"


def joined_by_duckdb(events):
    database = duckdb.connect()
    for name, table in events.items():
        database.register(f"events_of_{name}", table.append_column("place", [list(range(len(table)))]))
        database.execute(
            f'CREATE VIEW "{name}" AS FROM events_of_{name} '
            "QUALIFY place = max(place) OVER (PARTITION BY id) AND op != 'delete'"
        )
    rows = database.execute(JOIN.replace("`", '"')).fetchall()
    assert 500 < len(rows) < database.execute('SELECT count(*) FROM "ORDER"').fetchall()[0][0]
    return Counter(rows)


CHANGE_STREAMS = {
    "transactions": "--format debezium-json --exactly-once",
    "tombstones": "--key id --tombstones",
    "long_keys": "--key id --tombstones --format jsonl --key-format long",
    "disorder": "--format debezium-json --late 0.2,300ms --duplicates 0.1",  # last, since its SET stays
}


def test_a_join_of_two_types_is_that_of_the_folded_stream(typed_topics, tmp_path):
    job = "SET 'table.dml-sync' = 'true';\n"
    for case, options in CHANGE_STREAMS.items():
        topics = typed_topics(*options.split())
        job += f"CREATE DATABASE `{case}`;\nUSE `{case}`;\n{topics.definition('flink')}"
        for name in topics.events:
            job += f"ALTER TABLE `{name}` SET ('scan.bounded.mode' = 'latest-offset');\n"
        job += (
            f"CREATE TABLE joined ({JOINED}) "
            f"WITH ('connector' = 'filesystem', 'format' = 'debezium-json', 'path' = '{tmp_path / case}');\n"
            f"INSERT INTO joined {JOIN};\n"
        )
    (tmp_path / "join.sql").write_text(job)
    with sql_client(tmp_path, "", tmp_path / "join.sql") as output:
        print(output.read())
    expected = joined_by_duckdb(topics.events)
    for case in CHANGE_STREAMS:
        found = Counter()
        for part in (tmp_path / case).glob("part-*"):
            for change in map(json.loads, part.read_bytes().splitlines()):
                found[tuple((change["after"] or change["before"]).values())] += 1 if change["after"] else -1
        assert found == expected, case
