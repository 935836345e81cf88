import io
import re
import subprocess
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

import fastavro
from confluent_kafka import Producer
from confluent_kafka.admin import AdminClient, NewTopic

import streamgen
from benchmarks.contenders import whole_path
from benchmarks.harness import Ratio, Suite
from streamgen.core.events import edge_schema
from tests.local_servers import LocalBroker, kafka_classpath

PARTITIONS = 4
OURS, SCRIPT, JAVA = "`stream tpa`", "plain script", "ProducerPerformance"
TUNED_JAVA = f"{JAVA}, 1 MB batches"


def ours(edges: int, bootstrap: str, topic: str, **options: object) -> tuple[int, float]:
    return whole_path(streamgen.TPA(), edges=edges, to=f"kafka://{bootstrap}/{topic}", **options)


def plain_script(edges: int, bootstrap: str, topic: str) -> tuple[int, float]:
    records = [edge._asdict() for edge in streamgen.edges(streamgen.TPA(), edges=edges, seed=1)]
    schema = fastavro.parse_schema(edge_schema())
    producer = Producer({"bootstrap.servers": bootstrap, "enable.idempotence": True})
    producer.list_topics(topic)
    delivered = 0

    def acknowledge(error: object, _message: object) -> None:
        nonlocal delivered
        delivered += error is None

    began = time.perf_counter()
    for record in records:
        value = io.BytesIO()
        fastavro.schemaless_writer(value, schema, record)
        while True:
            try:
                producer.produce(topic, value=value.getvalue(), key=str(record["src"]), callback=acknowledge)
                break
            except BufferError:
                producer.poll(0.1)
        producer.poll(0)
    producer.flush()
    return delivered, time.perf_counter() - began


def producer_performance(
    records: int, size: int, *settings: str, bootstrap: str, topic: str
) -> tuple[int, float]:
    command = [
        "java",
        "-cp",
        kafka_classpath(),
        "org.apache.kafka.tools.ProducerPerformance",
        "--topic",
        topic,
    ]
    command += ["--num-records", str(records), "--record-size", str(size), "--throughput", "-1"]
    command += ["--bootstrap-server", bootstrap, "--command-property", "acks=all", *settings]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    sent, rate = re.findall(r"([0-9]+) records sent, ([0-9.]+) records/sec", output)[-1]
    return int(sent), int(sent) / float(rate)


def on_fresh_topic(bootstrap: str, send: Callable[..., tuple[int, float]]) -> tuple[int, float]:
    admin, topic = AdminClient({"bootstrap.servers": bootstrap, "log_level": 0}), uuid.uuid4().hex
    admin.create_topics([NewTopic(topic, PARTITIONS)])[topic].result()
    try:
        return send(bootstrap=bootstrap, topic=topic)
    finally:
        admin.delete_topics([topic])[topic].result()


def record_size(edges: int) -> int:
    """The mean bytes of our key and value together, from a sample of the same stream."""
    schema, sizes = fastavro.parse_schema(edge_schema()), []
    for batch in streamgen.stream(streamgen.TPA(), edges=edges, seed=1):
        for row in range(0, len(batch), 1000):
            record, value = {field.name: int(batch[field.name][row]) for field in batch.fields}, io.BytesIO()
            fastavro.schemaless_writer(value, schema, record)
            sizes.append(value.tell() + len(str(record["src"])))
    return round(sum(sizes) / len(sizes))


@contextmanager
def suite(scale: float) -> Iterator[Suite]:
    edges = int(1e7 * scale)
    size = record_size(edges)
    senders = {
        OURS: partial(ours, edges),
        f"{OURS} `--exactly-once`": partial(ours, edges, exactly_once=True),
        SCRIPT: partial(plain_script, edges // 10),
        JAVA: partial(producer_performance, edges, size),
        TUNED_JAVA: partial(producer_performance, edges, size, "batch.size=1000000"),
    }
    with LocalBroker() as broker:
        on_fresh_topic(broker.bootstrap, partial(ours, edges // 2))  # the broker's JIT compiler
        yield Suite(
            "Kafka",
            {name: partial(on_fresh_topic, broker.bootstrap, send) for name, send in senders.items()},
            [Ratio(OURS, SCRIPT), Ratio(OURS, JAVA), Ratio(OURS, TUNED_JAVA)],
            f"One Apache Kafka broker on the same machine; a new topic of {PARTITIONS} partitions for each run; "
            "`acks=all`, idempotent, uncompressed. Every time runs from the first message to the last "
            "acknowledgement. Ours includes growing the graph, Avro encoding and keys. The plain script is "
            "handed its edges, and calls fastavro, `produce` with a callback and `poll` for each. Kafka's "
            f"ProducerPerformance sends {size} random bytes (our mean key and value) with no key, and is timed "
            "by its own clock, which leaves out the JVM's start.",
            unit="messages",
        )
