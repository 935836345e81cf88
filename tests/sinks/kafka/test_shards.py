import json
import re
from concurrent.futures import ThreadPoolExecutor

import pytest
from confluent_kafka.admin import NewPartitions

from streamgen.cli.main import run
from streamgen.core.errors import UsageError
from streamgen.core.units import iso_time
from tests.backfill import launching
from tests.kafka_broker import consume
from tests.local_servers import DEPLOY
from tests.sinks.kafka.support import (
    admin,
    by_partition,
    command,
    create_topic,
    delete_topic,
    exists,
    expected,
    publish,
    records,
    url,
    wait_for_more,
)
from tests.support import COMMAND, START

EFFECTS = {"rate": "1k", "ttl": "300ms", "late": "0.1,100ms", "duplicates": 0.05, "format": "jsonl"}


def publish_shards(bootstrap, topic, shards, numbers=None, **options):
    """All at once, so that they race to create the topics."""
    options = {"speed": "max", **options}
    with ThreadPoolExecutor(shards) as pool:
        names = [f"{number}/{shards}" for number in numbers or range(shards)]
        return list(pool.map(lambda shard: publish(bootstrap, topic, shard=shard, **options), names))


@pytest.mark.parametrize(
    ("shards", "options"),
    [
        (1, {}),
        (2, {"key": "none"}),
        (3, {"exactly_once": True, "kafka_client": "batches", "key": "id", "tombstones": True}),
        (7, {"exactly_once": True, "key": "pair"}),
    ],
)
def test_shards_fill_each_partition_as_one_process_would(kafka, topic, shards, options):
    options = EFFECTS | options | {"partitions": 8}
    summaries = publish_shards(kafka, topic, shards, **options)
    publish(kafka, f"{topic}-whole", speed="max", **options)
    assert by_partition(kafka, topic) == by_partition(kafka, f"{topic}-whole")
    for number, summary in enumerate(summaries):
        used = [partition for partition, count in enumerate(summary.sink["partition_counts"]) if count]
        assert used == list(range(number, 8, shards))


def test_a_killed_shard_resumes_even_after_partitions_are_added(kafka, topic, background):
    options = EFFECTS | {"edges": "20k", "partitions": 3}
    words = [f"--{name}={value}" for name, value in options.items()]
    first = background(*command(kafka, topic, *words, "--start", START, "--exactly-once", "--shard", "1/3"))
    publish_shards(kafka, topic, 3, [0], exactly_once=True, **options)
    wait_for_more(kafka, topic, first, 1500, partition=1)
    first.kill()
    first.wait()
    client = admin(kafka)
    client.create_partitions([NewPartitions(topic, 5)])[topic].result()
    done, resumed, new = publish_shards(kafka, topic, 3, exactly_once=True, **options)
    assert (done.events, new.resumed_at) == (0, 0)
    assert resumed.resumed_at > 0
    publish(kafka, f"{topic}-whole", speed="max", **options)
    assert by_partition(kafka, topic) == by_partition(kafka, f"{topic}-whole")


def test_mpi_ranks_agree_on_one_stream_and_send_it_once(kafka, topic):
    options = EFFECTS | {"edges": 1000, "partitions": 3}
    words = ["tpa", *(f"--{name}={value}" for name, value in options.items()), "--to", url(kafka, topic)]
    ranks = launching.on_ranks(3, *words, "--shard=auto", "--exactly-once", program=[*COMMAND, "stream"])
    launching.run(ranks)
    assert launching.run(ranks).stderr.count("nothing to do") == 3
    drawn = json.loads(consume(kafka, f"{topic}.streamgen-progress")[-1].value().splitlines()[0])
    publish(
        kafka, f"{topic}-whole", seed=drawn["seed"], start=iso_time(drawn["start"]), speed="max", **options
    )
    assert by_partition(kafka, topic) == by_partition(kafka, f"{topic}-whole")


def test_the_pods_of_the_indexed_job_send_each_edge_once(kafka, topic, tmp_path, monkeypatch):
    """Its arguments and environment are run here, without Kubernetes."""
    job = (DEPLOY / "kubernetes-shards.yaml").read_text()
    (tmp_path / "client.properties").write_text(f"bootstrap.servers={kafka}")
    job = job.replace("/etc/streamgen", str(tmp_path)).replace("///edges", f"///{topic}").replace("10M", "1k")
    words = re.findall(r"^ +- (\S+)", job.partition("args:")[2].partition("resources:")[0], re.MULTILINE)
    monkeypatch.setenv(*re.search(r'name: (\w+), value: "(\d+)"', job).groups())
    for index in range(int(re.search(r"completions: (\d+)", job)[1])):
        monkeypatch.setenv("JOB_COMPLETION_INDEX", str(index))
        assert run(words) == 0
    assert records(kafka, topic) == expected(rate="100k")


def test_another_share_of_the_events_is_refused_until_the_topic_is_deleted(kafka, topic):
    options = {"exactly_once": True, "partitions": 4}
    publish_shards(kafka, topic, 2, **options)
    for shard in ("0/3", "2/3", None):
        with pytest.raises(UsageError, match="was begun in 2 shards"):
            publish(kafka, topic, shard=shard, **options)
    assert records(kafka, topic) == expected()
    delete_topic(kafka, topic)
    publish(kafka, topic, **options)
    with pytest.raises(UsageError, match="was begun without --shard"):
        publish(kafka, topic, shard="1/2", **options)
    assert records(kafka, topic) == expected()


def test_shards_of_different_streams_are_refused(kafka, topic):
    publish(kafka, topic, shard="0/2", exactly_once=True)
    held = len(consume(kafka, topic))
    with pytest.raises(UsageError, match="partitioner=murmur2_random"):
        publish(kafka, topic, shard="1/2", exactly_once=True, kafka_settings={"partitioner": "fnv1a"})
    for name, value in {"seed": 2, "start": "2031-01-01", "key": "dst"}.items():
        with pytest.raises(UsageError, match=f"another stream, whose {name}"):
            publish(kafka, topic, shard="1/2", exactly_once=True, **{name: value})
    assert len(consume(kafka, topic)) == held


def test_each_shard_needs_a_partition(kafka, topic):
    with pytest.raises(UsageError, match="--partitions 2: each of the 3 shards"):
        publish(kafka, topic, shard="0/3", partitions=2)
    assert not exists(kafka, topic)
    assert len(publish(kafka, topic, shard="0/3").sink["partition_counts"]) == 3
    assert all(message.partition() == 0 for message in consume(kafka, topic))
    create_topic(kafka, f"{topic}-small", 2)
    with pytest.raises(UsageError, match=r"3 shards needs a partition of its own.*has 2"):
        publish(kafka, f"{topic}-small", shard="0/3")
