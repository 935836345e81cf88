import io
import json
import os
import statistics
import tempfile
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

import fastavro
import numpy as np
from confluent_kafka import OFFSET_BEGINNING, Consumer, TopicPartition
from confluent_kafka.admin import AdminClient, NewTopic

import streamgen
from benchmarks.harness import Ratio, Result, Suite
from benchmarks.kafka_senders import Sent, build_franz_go, franz_go, ours, plain_script, producer_performance
from streamgen.core.events import edge_schema
from tests.local_servers import LocalBroker

PARTITIONS = 4
BATCHES, DEFAULT = "`stream tpa` `--kafka-client batches`", "`stream tpa`"
KRAPIVSKY = "`stream krapivsky` `--kafka-client batches`"
FRANZ, SCRIPT, JAVA = "franz-go", "plain script", "ProducerPerformance"
TUNED_JAVA = f"{JAVA}, 1 MB batches"
MODELS = {BATCHES: streamgen.TPA(), KRAPIVSKY: streamgen.Krapivsky()}
SHARDS = (4, 16)
PACED_RATES = (1000, 100_000)


class Bench(NamedTuple):
    bootstrap: str
    broker_group: int  # its process group
    cpu_log: Path  # a line for each run, since contenders run in processes of their own


@contextmanager
def fresh_topic(bootstrap: str, partitions: int, settings: Mapping[str, str] | None = None) -> Iterator[str]:
    admin, topic = AdminClient({"bootstrap.servers": bootstrap, "log_level": 0}), uuid.uuid4().hex
    admin.create_topics([NewTopic(topic, partitions, config=dict(settings or {}))])[topic].result()
    try:
        yield topic
    finally:
        admin.delete_topics([topic])[topic].result()


def cpu_of_group(group: int) -> float:
    """The CPU seconds that a group's living processes have used."""
    ticks = 0
    for path in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            fields = path.read_text().rpartition(")")[2].split()
            ticks += int(fields[11]) + int(fields[12]) if int(fields[2]) == group else 0
    return ticks / os.sysconf("SC_CLK_TCK")


def contend(bench: Bench, name: str, send: Callable[..., Sent]) -> tuple[int, float]:
    with fresh_topic(bench.bootstrap, PARTITIONS) as topic:
        before = cpu_of_group(bench.broker_group)
        messages, seconds, cpu = send(bootstrap=bench.bootstrap, topic=topic)
        broker_cpu = cpu_of_group(bench.broker_group) - before
    with bench.cpu_log.open("a") as log:
        print(json.dumps([name, cpu / messages, broker_cpu / messages]), file=log)
    return messages, seconds


def cpu_costs(bench: Bench, name: str) -> tuple[float, float]:
    """The median CPU seconds for a message, in the producer and in the broker."""
    runs = [run for run in map(json.loads, bench.cpu_log.read_text().splitlines()) if run[0] == name]
    return statistics.median(run[1] for run in runs), statistics.median(run[2] for run in runs)


def cpu_table(bench: Bench, results: Mapping[str, Result]) -> str:
    lines = ["| CPU time a message, in ns | producer | broker |", "|---|--:|--:|"]
    for name in results:
        producer, broker = cpu_costs(bench, name)
        lines.append(f"| {name} | {producer * 1e9:,.0f} | {broker * 1e9:,.0f} |")
    return "\n".join(lines)


def projection(bench: Bench, edges: int) -> str:
    lines = [
        "**A projection for many shards, not a measured cluster.** One shard of N ran alone here with batches, "
        "and the table gives the rate of the whole stream if all N ran as fast on machines of their own. Every "
        "shard makes the whole stream and places every key in order to find its share, so more shards cannot "
        "pass the speed of that work. The brokers must keep up too: their cores are the projected rate times "
        "the broker's CPU time above, with no replication.",
        "",
        "| stream | shards | projected M a second | broker cores |",
        "|---|--:|--:|--:|",
    ]
    for name, model in MODELS.items():
        for shards in SHARDS:
            options = {"kafka_client": "batches", "shard": f"0/{shards}", "start": "2030-01-01T00:00:00Z"}
            with fresh_topic(bench.bootstrap, PARTITIONS * shards) as topic:
                rate = edges / ours(model, edges, bench.bootstrap, topic, **options).seconds
            lines.append(f"| {name} | {shards} | {rate / 1e6:.3g} | {rate * cpu_costs(bench, name)[1]:.1f} |")
    return "\n".join(lines)


def delays(bootstrap: str, client: str, rate: int, seconds: float) -> list[int]:
    """The milliseconds from each event's time to the broker's stamp on it."""
    with fresh_topic(bootstrap, PARTITIONS, {"message.timestamp.type": "LogAppendTime"}) as topic:
        options = {"to": f"kafka://{bootstrap}/{topic}", "format": "jsonl", "kafka_client": client}
        sent = streamgen.publish(streamgen.TPA(), seed=1, rate=rate, duration=seconds, **options).events
        consumer = Consumer({"bootstrap.servers": bootstrap, "group.id": topic, "enable.auto.commit": False})
        consumer.assign([TopicPartition(topic, each, OFFSET_BEGINNING) for each in range(PARTITIONS)])
        found: list[int] = []
        while len(found) < sent:
            messages = consumer.consume(min(sent - len(found), 10_000), 60)
            assert messages, "messages are missing"
            found += [each.timestamp()[1] - json.loads(each.value() or b"")["ts"] for each in messages]
        consumer.close()
    return found


def delay_table(bootstrap: str, seconds: float) -> str:
    lines = [
        f"In a paced run of {seconds:g} s, this long passed from an event's `ts` until the broker stored it. "
        "Both times are in whole milliseconds.",
        "",
        "| client | events a second | median ms | p99 ms | longest ms |",
        "|---|--:|--:|--:|--:|",
    ]
    for client in ("batches", "confluent"):
        for rate in PACED_RATES:
            figures = np.percentile(delays(bootstrap, client, rate, seconds), [50, 99, 100])
            lines.append(f"| {client} | {rate:,} | {' | '.join(f'{each:.0f}' for each in figures)} |")
    return "\n".join(lines)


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
    edges, paced_seconds = int(1e7 * scale), max(4 * scale, 0.5)
    size, tpa = record_size(edges), MODELS[BATCHES]
    with tempfile.TemporaryDirectory() as folder, LocalBroker(quick=False) as broker:
        bench = Bench(broker.bootstrap, broker._process.pid, Path(folder, "cpu"))
        senders = {
            BATCHES: partial(ours, tpa, edges, kafka_client="batches"),
            f"{BATCHES} `--exactly-once`": partial(
                ours, tpa, edges, kafka_client="batches", exactly_once=True
            ),
            KRAPIVSKY: partial(ours, MODELS[KRAPIVSKY], edges, kafka_client="batches"),
            DEFAULT: partial(ours, tpa, edges // 2),
            f"{DEFAULT} `--exactly-once`": partial(ours, tpa, edges // 2, exactly_once=True),
            FRANZ: partial(franz_go, build_franz_go(Path(folder)), edges, size),
            TUNED_JAVA: partial(producer_performance, edges, size, "batch.size=1000000"),
            JAVA: partial(producer_performance, edges, size),
            SCRIPT: partial(plain_script, edges // 20),
        }
        # The broker's JIT compiler needs both many records and many requests.
        for name in (DEFAULT, KRAPIVSKY, FRANZ):
            contend(bench, "warm-up", senders[name])
        delays(bench.bootstrap, "batches", PACED_RATES[0], 3 * paced_seconds)
        yield Suite(
            "Kafka",
            {name: partial(contend, bench, name, send) for name, send in senders.items()},
            [Ratio(BATCHES, peer) for peer in (FRANZ, TUNED_JAVA, JAVA, DEFAULT, SCRIPT)]
            + [Ratio(KRAPIVSKY, peer) for peer in (FRANZ, TUNED_JAVA)]
            + [Ratio(DEFAULT, peer) for peer in (JAVA, SCRIPT)],
            f"One Apache Kafka broker on the same machine; a new topic of {PARTITIONS} partitions for each run; "
            "`acks=all`, idempotent, uncompressed. Every time runs from the first message to the last "
            "acknowledgement. Ours includes growing the graph, Avro encoding and keys. franz-go and Kafka's "
            f"ProducerPerformance send {size} random bytes (TPA's mean key and value) with no key. franz-go "
            "lingers for 10 ms, buffers 200,000 records and reuses them. ProducerPerformance is timed by its "
            "own clock, which leaves out the JVM's start; its CPU time includes that. The plain script is "
            "handed its edges, and calls fastavro, `produce` with a callback and `poll` for each.",
            unit="messages",
            findings=lambda results: [
                cpu_table(bench, results),
                delay_table(bench.bootstrap, paced_seconds),
                projection(bench, edges),
            ],
        )
