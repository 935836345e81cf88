"""The producers that the Kafka benchmark compares. Each sends to a topic that exists."""

import io
import re
import resource
import subprocess
import time
from pathlib import Path
from typing import Any, NamedTuple

import fastavro
from confluent_kafka import Producer

import streamgen
from streamgen.core.events import edge_schema
from streamgen.models.base import Model
from tests.local_servers import kafka_classpath


class Sent(NamedTuple):
    messages: int
    seconds: float
    cpu_seconds: float  # of the producer's whole process


def ours(model: Model, edges: int, bootstrap: str, topic: str, **options: Any) -> Sent:
    options |= {"seed": 1, "to": f"kafka://{bootstrap}/{topic}"}
    # A short run first loads the kernels, so that the CPU time leaves that out as the wall time does.
    apart = {"to": f"{options['to']}-warm-up", "exactly_once": False, "shard": None}
    streamgen.publish(model, edges=1000, **options | apart)
    before = time.process_time()
    summary = streamgen.publish(model, edges=edges, **options)
    return Sent(summary.events, summary.seconds, time.process_time() - before)


def plain_script(edges: int, bootstrap: str, topic: str) -> Sent:
    records = [edge._asdict() for edge in streamgen.edges(streamgen.TPA(), edges=edges, seed=1)]
    schema = fastavro.parse_schema(edge_schema())
    producer = Producer({"bootstrap.servers": bootstrap, "enable.idempotence": True})
    producer.list_topics(topic)
    delivered = 0

    def acknowledge(error: object, _message: object) -> None:
        nonlocal delivered
        delivered += error is None

    began, before = time.perf_counter(), time.process_time()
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
    return Sent(delivered, time.perf_counter() - began, time.process_time() - before)


def producer_performance(records: int, size: int, *settings: str, bootstrap: str, topic: str) -> Sent:
    command = ["java", "-cp", kafka_classpath(), "org.apache.kafka.tools.ProducerPerformance"]
    command += [
        "--topic",
        topic,
        "--num-records",
        str(records),
        "--record-size",
        str(size),
        "--throughput",
        "-1",
    ]
    command += ["--bootstrap-server", bootstrap, "--command-property", "acks=all", *settings]
    before = _children_cpu()
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    sent, rate = re.findall(r"([0-9]+) records sent, ([0-9.]+) records/sec", output)[-1]
    return Sent(int(sent), int(sent) / float(rate), _children_cpu() - before)


def build_franz_go(folder: Path) -> Path:
    """Needs Go, which fetches the module."""
    program = folder / "franz"
    subprocess.run(["go", "build", "-o", program], cwd=Path(__file__).parent / "peers" / "franz", check=True)
    return program


def franz_go(program: Path, records: int, size: int, bootstrap: str, topic: str) -> Sent:
    flags = ["-broker", bootstrap, "-topic", topic, "-records", str(records), "-size", str(size)]
    sent, seconds, cpu_seconds = subprocess.check_output([program, *flags]).split()
    return Sent(int(sent), float(seconds), float(cpu_seconds))


def _children_cpu() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
