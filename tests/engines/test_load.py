"""`streamgen load --find-rate` against the real Flink job."""

import json
import threading
from collections import deque
from contextlib import suppress

import pytest
from confluent_kafka import Consumer, TopicPartition

from tests.engines.test_flink import sql_client
from tests.local_servers import DEPLOY
from tests.support import cli, wait_for

pytestmark = pytest.mark.engines

# As in docs/load.md.
COMMITTING = """
ALTER TABLE edges SET ('properties.group.id' = '{group}');
SET 'execution.checkpointing.interval' = '1s';
"""


def discard(output):
    with suppress(ValueError):  # it is closed when the test ends
        deque(output, 0)


def test_a_search_finds_the_rate_at_which_the_job_falls_behind(kafka, topic, tmp_path):
    words = ["tpa", "--to", f"kafka://{kafka}/{topic}", "--partitions", 1]
    cli("stream", *words, "--edges", 1)
    definitions = cli("schema", *words, "--as", "flink").stdout.decode() + COMMITTING.format(group=topic)
    group = Consumer({"bootstrap.servers": kafka, "group.id": topic})
    with sql_client(tmp_path, definitions, DEPLOY / "flink" / "degrees.sql") as output:
        threading.Thread(target=discard, args=[output], daemon=True).start()
        wait_for(lambda: group.committed([TopicPartition(topic, 0)])[0].offset > 0, "its first commit", 300)
        search = [
            "--consumer-group",
            topic,
            "--find-rate",
            "--rate",
            "2k",
            "--step",
            "12s",
            "--duration",
            "6m",
        ]
        print(cli("load", *words, *search, "--summary", tmp_path / "flink.json", timeout=600).stderr)
    group.close()
    summary = json.loads((tmp_path / "flink.json").read_text())
    above = [step for step in summary["steps"] if step["rate"] > summary["found_rate"]]
    assert any("the consumer" in step["fell_behind"] for step in above)
