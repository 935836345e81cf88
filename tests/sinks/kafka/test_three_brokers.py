import threading
import time

import pytest
from confluent_kafka.admin import ConfigResource

from benchmarks import chaos
from streamgen.kafka.cluster import Cluster
from streamgen.kafka.settings import ClientConfig
from tests.kafka_broker import started
from tests.local_servers import LocalCluster
from tests.sinks.kafka.support import (
    CLIENTS,
    admin,
    command,
    create_topic,
    ended,
    expected,
    publish,
    records,
    wait_for_more,
)
from tests.support import START, wait_for


@pytest.fixture(scope="module")
def cluster(jdk):
    cluster = started(LocalCluster())
    yield cluster
    cluster.stop()


def safety(cluster, topic):
    client = admin(cluster.bootstrap)
    wait_for(lambda: cluster.partitions(topic), "the topic")
    (settings,) = client.describe_configs([ConfigResource("topic", topic)]).values()
    return len(cluster.partitions(topic)[0].replicas), settings.result()["min.insync.replicas"].value


def test_the_progress_topic_is_as_safe_as_the_data(cluster, topic, caplog):
    bootstrap, given, weak = cluster.bootstrap, f"{topic}-given", f"{topic}-weak"
    publish(bootstrap, topic, exactly_once=True, replication_factor=2)
    assert safety(cluster, topic) == safety(cluster, f"{topic}.streamgen-progress") == (2, "2")
    create_topic(bootstrap, given, settings={"min.insync.replicas": "3"})
    publish(bootstrap, given, exactly_once=True)
    assert safety(cluster, f"{given}.streamgen-progress") == (3, "3")
    assert "raise it" not in caplog.text
    create_topic(bootstrap, f"{weak}.streamgen-progress", 1, {"cleanup.policy": "compact"}, replicas=1)
    publish(bootstrap, weak, exactly_once=True)
    assert f"the replication factor is 3 for {weak} but 1" in caplog.text


def test_a_leader_that_dies_loses_and_repeats_nothing(cluster, topic, background):
    """Each topic has a leader on every broker. The strict one must stand still until the broker is back."""
    bootstrap, runs = cluster.bootstrap, {}
    create_topic(bootstrap, strict := f"{topic}-strict", 3, {"min.insync.replicas": "3"})
    common = ["--rate", 500, "--start", START, "--partitions", 3, "-X", "delivery.timeout.ms=600000"]
    kinds = {
        f"{topic}-{client}{len(more)}": ["--kafka-client", client, *more]
        for client in CLIENTS
        for more in ([], ["--exactly-once"])
    }
    for name, words in (kinds | {strict: []}).items():
        runs[name] = background(*command(bootstrap, name, *common, *words))
    for name, run in runs.items():
        wait_for_more(bootstrap, name, run, 10)
    wait_for(lambda: cluster.in_sync(*runs), "the replicas")
    victim = cluster.partitions(strict)[0].leader
    assert all(victim in {each.leader for each in cluster.partitions(name)} for name in runs)
    onlooker = Cluster(ClientConfig({"bootstrap.servers": bootstrap}, {}, "--to"))
    onlooker.be_patient(until=threading.Event())
    before = onlooker.end_offset(strict, range(3))
    cluster.brokers[victim].kill()
    wait_for(lambda: {len(each.isrs) for each in cluster.partitions(strict)} == {2}, "new leaders")
    for name in kinds:
        for partition in range(3):
            wait_for_more(bootstrap, name, runs[name], 200, partition)
    held = len(records(bootstrap, strict))
    time.sleep(1)
    assert len(records(bootstrap, strict)) == held
    cluster.brokers[victim].start()
    wait_for_more(bootstrap, strict, runs[strict], 200)
    assert onlooker.end_offset(strict, range(3)) > before, "offsets are read from the new leaders"
    for run in runs.values():
        run.terminate()
    for name, run in runs.items():
        status, stderr = ended(run)
        assert status == 143, stderr
        found = records(bootstrap, name)
        assert f"{len(found):,} delivered" in stderr
        assert found == expected(len(found), rate=500), name


def test_a_short_run_of_kills_leaves_each_event_once(cluster, topic):
    outcome = chaos.run(cluster, topic, kills=4)
    assert (outcome.producer_kills, outcome.leader_kills) == (3, 1)
    assert outcome.events > 0
    assert (outcome.missing, outcome.extra, outcome.out_of_order) == (0, 0, 0)


def test_the_comparison_sees_each_kind_of_fault():
    assert chaos.compare([[1, 3], [2, 4]], [1, 2, 3, 4]) == (0, 0, 0)
    assert chaos.compare([[3, 1], [2, 2, 9]], [1, 2, 3, 4]) == (1, 2, 1)
