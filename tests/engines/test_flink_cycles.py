import json
import re
import shlex
import uuid

import pytest

import streamgen
from streamgen.cli.main import run
from tests.engines.test_flink import sql_client
from tests.kafka_broker import consume
from tests.local_servers import DEPLOY
from tests.reference.patterns import has_shape

pytestmark = pytest.mark.engines


def test_the_job_finds_every_planted_cycle_and_no_decoy(kafka, tmp_path, monkeypatch, capsys):
    """The commands are those at the top of the job's file, with our broker, a seed, and no waiting."""
    monkeypatch.chdir(tmp_path)
    name = uuid.uuid4().hex[:12]
    job = (DEPLOY / "flink" / "cycles.sql").read_text().replace("127.0.0.1:9092", kafka)
    job = re.sub(r"(?<=[/'])(payments|alerts)", rf"\1-{name}", job)
    stream, score = map(
        shlex.split, re.findall(r"^-- +streamgen (.*)", job.replace("\\\n--", ""), re.MULTILINE)
    )
    assert run([*stream, "--seed", "1", "--speed", "max", "--start", "2020-01-01", "--partitions", "3"]) == 0

    bounded = "'scan.bounded.mode' = 'latest-offset', 'scan.startup.mode'"
    (tmp_path / "cycles.sql").write_text(job.replace("'scan.startup.mode'", bounded))
    with sql_client(tmp_path, "", tmp_path / "cycles.sql") as output:
        printed = output.read()
    assert "[ERROR]" not in printed, printed

    capsys.readouterr()
    assert run([*score, "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["planted"] > 50 and result["decoys"] > 15
    assert result["recall"] == 1
    assert result["delay"]["count"] == result["found"]
    exact = streamgen.score(
        "truth.jsonl", score[-1], overlap=1
    )  # a chance cycle may share edges with a decoy
    assert (exact.recall, exact.decoys_flagged) == (1, 0)

    # Busy accounts form such cycles by chance, and the job's other alerts are of those.
    transfers = (json.loads(message.value()) for message in consume(kafka, f"payments-{name}.TRANSFER"))
    pairs = {each["id"]: (each["src"], each["dst"]) for each in transfers}
    for message in consume(kafka, f"alerts-{name}"):
        cycle = [pairs[id] for id in json.loads(message.value())["edges"]]
        assert has_shape("cycle", [src for src, _ in cycle], cycle)
