import json
import random
import signal
import time

import pytest
from confluent_kafka import Producer

from streamgen.cli.main import run
from streamgen.core.errors import UsageError
from tests.kafka_broker import consume
from tests.sinks.kafka.support import (
    command,
    create_topic,
    decode,
    delete_topic,
    ended,
    expected,
    publish,
    records,
    url,
    wait_for_more,
)
from tests.support import START, cli, wait_for

UNCOMMITTED = {"isolation.level": "read_uncommitted"}


def test_ten_kills_leave_each_event_exactly_once(kafka, topic, background, capfd):
    # No --seed and no --start: each new process has to find them in Kafka.
    words = ["stream", "tpa", "--edges", "60k", "--rate", "2k", "--exactly-once", "--partitions", 3]
    words += ["--to", url(kafka, topic)]
    moments = random.Random(1)
    for _ in range(10):
        producer = background(*words)
        wait_for_more(kafka, topic, producer, 5)
        time.sleep(moments.uniform(0, 0.9))
        producer.kill()
        producer.wait()
    stderr = cli(*words, "--speed", "max").stderr
    assert "resuming after" in stderr
    found, seed = records(kafka, topic), int(stderr.rpartition("seed ")[2].split()[0])
    shift = found[0]["ts"] - expected(1)[0]["ts"]
    assert found == [edge | {"ts": edge["ts"] + shift} for edge in expected(60_000, seed=seed, rate="2k")]
    assert len(consume(kafka, topic, UNCOMMITTED)) > 60_000, "no kill fell inside a transaction"
    assert run(list(map(str, words))) == 0
    assert "nothing to do" in capfd.readouterr().err


def test_a_second_producer_fences_the_first_but_a_wrong_command_does_not(kafka, topic, background, client):
    words = ["--edges", "50k", "--rate", 200, "--start", START, "--exactly-once", "--kafka-client", client]
    first = background(*command(kafka, topic, *words))
    wait_for_more(kafka, topic, first, 400)
    same = {"edges": "50k", "rate": 200, "speed": "max", "exactly_once": True}
    for change, word in (({"seed": 2}, "seed"), ({"key": "dst"}, "key"), ({"format": "csv"}, "format")):
        with pytest.raises(UsageError, match=f"another stream, whose {word}"):
            publish(kafka, topic, **same | change)
    wait_for_more(kafka, topic, first, 200)
    assert publish(kafka, topic, **same).resumed_at > 0
    status, stderr = ended(first)
    assert status == 1
    assert "this producer was fenced" in stderr
    assert all(line.startswith(("streamgen:", "Another")) for line in stderr.splitlines()), stderr
    assert records(kafka, topic) == expected(50_000, rate=200)


def test_sigterm_commits_and_effects_resume_exactly(kafka, topic, tmp_path, background):
    options = {
        "rate": "1k",
        "ttl": "1s",
        "late": "0.1,500ms",
        "duplicates": 0.1,
        "format": "jsonl",
        "edges": "30k",
    }
    words = [f"--{name}={value}" for name, value in options.items()]
    first = background(*command(kafka, topic, *words, "--start", START, "--exactly-once", "--partitions", 1))
    wait_for_more(kafka, topic, first, 1500)
    first.send_signal(signal.SIGTERM)
    assert ended(first)[0] == 143
    assert publish(kafka, topic, exactly_once=True, speed="max", **options).resumed_at > 1000
    publish(kafka, topic, to=tmp_path / "whole", speed="max", **options)
    whole = (tmp_path / "whole").read_bytes().splitlines()
    assert [message.value() for message in consume(kafka, topic, UNCOMMITTED)] == whole


@pytest.mark.parametrize("made_again", [False, True])
def test_a_deleted_topic_starts_afresh(kafka, topic, caplog, made_again):
    publish(kafka, topic, exactly_once=True)
    delete_topic(kafka, topic)
    if made_again:
        create_topic(kafka, topic)
    publish(kafka, topic, exactly_once=True, seed=2)
    assert "starts afresh" in caplog.text
    assert records(kafka, topic) == expected(seed=2)
    assert publish(kafka, topic, exactly_once=True, seed=2).events == 0


def test_a_topic_with_messages_but_no_progress_is_warned_of(kafka, topic, caplog):
    publish(kafka, topic, exactly_once=True)
    assert "already holds" not in caplog.text
    delete_topic(kafka, f"{topic}.streamgen-progress")
    publish(kafka, topic, exactly_once=True)
    assert "already holds" in caplog.text


def test_progress_is_found_behind_many_aborted_records(kafka, topic):
    publish(kafka, topic, exactly_once=True)
    crashed = Producer({"bootstrap.servers": kafka, "transactional.id": f"streamgen-{topic}", "log_level": 0})
    crashed.init_transactions(60)
    crashed.begin_transaction()
    for _ in range(300):
        crashed.produce(f"{topic}.streamgen-progress", b"never committed")
    crashed.flush()
    assert publish(kafka, topic, exactly_once=True).resumed_at == 1000


def test_a_checkpoint_gives_at_least_once(kafka, topic, tmp_path, background):
    path = tmp_path / "progress"
    words = ["--edges", "40k", "--rate", "1k", "--start", START, "--checkpoint", path]
    producer = background(*command(kafka, topic, *words, "--partitions", 1))
    wait_for(lambda: path.exists() and json.loads(path.read_text())["position"] > 1500, "a checkpoint")
    wait_for_more(kafka, topic, producer, 300)
    producer.kill()
    producer.wait()
    position, before = json.loads(path.read_text())["position"], consume(kafka, topic)
    assert "resuming after" in cli(*command(kafka, topic, *words, "--speed", "max")).stderr
    stream = expected(40_000, rate="1k")
    assert [decode(each) for each in consume(kafka, topic)] == stream[: len(before)] + stream[position:]
    # The repeats were sent within a second, but for the write that passed it. Time stamps make that true on a
    # slow machine too, where a stream that catches up sends more in a second.
    times = [message.timestamp()[1] for message in before[position:]]
    assert sum(time > times[0] + 1100 for time in times) <= 100


def test_a_checkpoint_of_a_deleted_topic_is_refused(kafka, topic, tmp_path, background):
    words = command(kafka, topic, "--rate", "1k", "--checkpoint", tmp_path / "progress")
    producer = background(*words)
    wait_for_more(kafka, topic, producer)
    producer.terminate()
    ended(producer)
    delete_topic(kafka, topic)
    create_topic(kafka, topic)
    assert "Delete the checkpoint" in cli(*words, status=2).stderr
    assert consume(kafka, topic) == []
