"""python -m benchmarks.soak: a long paced run to a real broker, checked by a consumer as it goes."""

import argparse
import io
import subprocess
import sys
import time
from functools import partial

import fastavro
from confluent_kafka import OFFSET_BEGINNING, Consumer, TopicPartition
from confluent_kafka.admin import AdminClient, NewTopic

import streamgen
from benchmarks.contenders import bare_kernel
from benchmarks.harness import Suite, measure, peak_memory
from benchmarks.page import report
from streamgen.core.events import EDGE_FIELDS
from tests.local_servers import LocalBroker

RATE = 100_000


def watch(bootstrap: str, producer: subprocess.Popen[bytes]) -> tuple[int, int, float, int]:
    """Messages, those that differ from the library's stream, seconds from first to last, the producer's peak."""
    consumer = Consumer({"bootstrap.servers": bootstrap, "group.id": "soak", "enable.auto.commit": False})
    consumer.assign([TopicPartition("soak", 0, OFFSET_BEGINNING)])
    longs = [{"name": field.name, "type": "long"} for field in EDGE_FIELDS]  # a datetime each would be slow
    schema = fastavro.parse_schema({"type": "record", "name": "Edge", "fields": longs})
    expected = streamgen.edges(streamgen.TPA(), seed=1)
    count = wrong = first = last = peak = 0
    next_look = 0.0
    while (messages := consumer.consume(10_000, 2.0)) or producer.returncode is None:
        for message, edge in zip(messages, expected, strict=False):
            record = fastavro.schemaless_reader(io.BytesIO(message.value()), schema)
            wrong += (record["src"], record["dst"], record["id"]) != (edge.src, edge.dst, edge.id)
        if messages:
            count += len(messages)
            first, last = first or messages[0].timestamp()[1], messages[-1].timestamp()[1]
        if time.monotonic() > next_look and producer.poll() is None:
            peak, next_look = peak_memory(producer.pid), time.monotonic() + 0.2
    consumer.close()
    return count, wrong, (last - first) / 1000, peak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=15)
    parser.add_argument("--write", action="store_true")
    args = parser.parse_args()
    edges = round(RATE * 60 * args.minutes)
    (model,) = measure(Suite("", {"": partial(bare_kernel, streamgen.TPA(), edges)}, [], ""), 1).values()
    words = ["stream", "tpa", "--seed", "1", "--rate", str(RATE), "--duration", f"{args.minutes:g}m"]
    with LocalBroker(quick=False) as broker:
        admin = AdminClient({"bootstrap.servers": broker.bootstrap, "log_level": 0})
        topic = NewTopic("soak", 1, config={"message.timestamp.type": "LogAppendTime"})
        admin.create_topics([topic])["soak"].result()
        command = [sys.executable, "-m", "streamgen", *words, "--to", f"kafka://{broker.bootstrap}/soak"]
        with subprocess.Popen(command) as producer:
            count, wrong, seconds, peak = watch(broker.bootstrap, producer)
    section = (
        f"## A long run to Kafka\n\n`streamgen {' '.join(words)}` to one broker on the same machine. A consumer "
        "decodes every message with fastavro and compares it with the library's stream of the same seed.\n\n"
        "| figure | value |\n|---|--:|\n"
        f"| messages read, of {edges:,} | {count:,} |\n"
        f"| messages that differ or are out of place | {wrong:,} |\n"
        f"| error of the rate, by the broker's append times | {(count - 1) / seconds / RATE - 1:+.4%} |\n"
        f"| peak memory | {peak / 1e6:,.0f} MB |\n"
        f"| peak memory of the bare kernel for as many edges | {model.peak_bytes / 1e6:,.0f} MB |\n"
    )
    report("soak", section, "python -m benchmarks.soak", args.write)
    sys.exit(producer.returncode or wrong > 0 or count != edges)


if __name__ == "__main__":
    main()
