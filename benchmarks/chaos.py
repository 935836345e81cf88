"""python -m benchmarks.chaos: kills the producer and the leading brokers during an --exactly-once stream."""

import argparse
import itertools
import json
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import streamgen
from benchmarks.page import report
from streamgen.kafka.address import Address
from streamgen.kafka.cluster import Cluster
from streamgen.kafka.options import KafkaClientOptions
from streamgen.kafka.settings import client_config
from tests.kafka_broker import consume
from tests.local_servers import LocalCluster, end_with_parent

STREAM = {"seed": 1, "start": "2030-01-01T00:00:00Z", "rate": "1k", "ttl": "2s", "late": "0.1,500ms"}
FIELDS = ("src", "dst", "ts", "id", "op")
PARTITIONS = 3
CLIENTS = ("confluent", "batches")
# Even, so that leaders die under each client in turn.
KILLS_FOR_EACH_LEADER = 6
PATIENCE_SECONDS = 300


class Outcome(NamedTuple):
    producer_kills: int
    leader_kills: int
    own_exits: int
    events: int
    aborted: int
    missing: int
    extra: int
    out_of_order: int


class Producer:
    """It is started again whenever it has ended, as a supervisor would, with the other Kafka client."""

    def __init__(self, bootstrap: str, topic: str, summary: Path) -> None:
        words = [f"--{name}={value}" for name, value in STREAM.items()]
        words += ["--exactly-once", "--format=jsonl", f"--partitions={PARTITIONS}", "--replication-factor=3"]
        words += ["--wait=2m", f"--summary={summary}"]
        to = f"--to=kafka://{bootstrap}/{topic}"
        self._command = [sys.executable, "-m", "streamgen", "stream", "tpa", *words, to]
        self._cluster = Cluster(client_config(Address(bootstrap, topic), KafkaClientOptions()))
        self._topic, self._clients = topic, itertools.cycle(CLIENTS)
        self.own_exits = 0
        self._start()

    def wait_until_sending(self) -> None:
        marks: list[int] = []

        def has_sent_more() -> bool:
            self.keep_running()
            with suppress(streamgen.RunError):
                marks.append(self._cluster.end_offset(self._topic, range(PARTITIONS)))
            # More than the markers of an aborted transaction.
            return bool(marks) and marks[-1] > marks[0] + 50

        wait_until(has_sent_more, "the producer sends")

    def keep_running(self) -> None:
        if self._process.poll() is not None:
            if self._process.returncode != 1:
                raise RuntimeError(f"the producer ended with {self._process.returncode}")
            self.own_exits += 1
            self._start()

    def kill_and_restart(self) -> None:
        self.kill()
        self._start()

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()

    def drain(self) -> None:
        self._process.terminate()
        if self._process.wait() != 143:
            raise RuntimeError("the producer did not drain")

    def _start(self) -> None:
        command = [*self._command, f"--kafka-client={next(self._clients)}"]
        self._process = subprocess.Popen(command, preexec_fn=end_with_parent)


def wait_until(condition: Callable[[], object], what: str) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"gave up waiting until {what}")
        time.sleep(0.1)


def run(cluster: LocalCluster, topic: str, kills: int) -> Outcome:
    """A killed broker starts again at once, and the next few kills of the producer fall while it recovers."""
    chance, topics = random.Random(1), (topic, f"{topic}.streamgen-progress")
    leader_kills, recovering = 0, None

    def wait_for_replicas() -> None:
        nonlocal recovering
        if recovering:
            recovering.wait_until_ready()
        recovering = None
        wait_until(lambda: cluster.in_sync(*topics, "__transaction_state"), "all replicas are in sync")

    with tempfile.TemporaryDirectory() as folder:
        summary = Path(folder, "summary.json")
        producer = Producer(cluster.bootstrap, topic, summary)
        try:
            for kill in range(kills):
                leaders = []
                if kill % KILLS_FOR_EACH_LEADER == 1:
                    wait_for_replicas()
                    while not leaders:
                        leaders = [each.leader for name in topics for each in cluster.partitions(name)]
                producer.wait_until_sending()
                time.sleep(chance.uniform(0, 1))  # two transactions' time
                if leaders:
                    recovering = cluster.brokers[chance.choice(leaders)]
                    recovering.kill()
                    recovering.launch()
                    leader_kills += 1
                else:
                    producer.kill_and_restart()
                print(
                    f"kill {kill + 1} of {kills}: {'a leader' if leaders else 'the producer'}",
                    file=sys.stderr,
                )
            wait_for_replicas()
            producer.wait_until_sending()
            producer.drain()
        finally:
            producer.kill()
        last = json.loads(summary.read_text())
    events, partitions = last["resumed_at"] + last["events"], defaultdict(list)
    for message in (committed := consume(cluster.bootstrap, topic, {"isolation.level": "read_committed"})):
        record = json.loads(message.value())
        partitions[message.partition()].append(tuple(record[name] for name in FIELDS))
    aborted = len(consume(cluster.bootstrap, topic, {"isolation.level": "read_uncommitted"})) - len(committed)
    faults = compare(list(partitions.values()), list(itertools.islice(true_events(), events)))
    return Outcome(kills - leader_kills, leader_kills, producer.own_exits, events, aborted, *faults)


def true_events() -> Iterator[tuple[object, ...]]:
    for batch in streamgen.stream(streamgen.TPA(), speed="max", **STREAM):
        yield from zip(*(batch[name].tolist() for name in FIELDS), strict=True)


def compare(partitions: Sequence[Sequence[Hashable]], truth: Sequence[Hashable]) -> tuple[int, int, int]:
    """How many events are missing, how many are repeated or foreign, and how many follow a later one."""
    found, wanted = Counter(itertools.chain(*partitions)), Counter(truth)
    place = {event: index for index, event in enumerate(truth)}
    orders = ([place[event] for event in partition if event in place] for partition in partitions)
    swapped = sum(first > second for order in orders for first, second in itertools.pairwise(order))
    return (wanted - found).total(), (found - wanted).total(), swapped


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--write", action="store_true")
    args = parser.parse_args()
    with LocalCluster() as cluster:
        outcome = run(cluster, "chaos", args.kills)
    labels = (
        "kills of the producer",
        "kills of a leading broker",
        "times that the producer gave up with exit 1, and was started again",
        "events that the producer says it committed",
        "messages in aborted transactions",
        "events missing",
        "events repeated, or not of the stream",
        "events out of order in their partition",
    )
    section = (
        "## Kills under --exactly-once\n\nA stream with deletes and late events goes to three brokers, "
        "with 3 replicas and `min.insync.replicas=2`. The producer and the leading brokers get SIGKILL at random "
        "moments, and each new producer takes the other `--kafka-client`. "
        "A read-committed consumer then compares the topic with the library's stream of the same seed."
        "\n\n| figure | value |\n|---|--:|\n"
    ) + "".join(f"| {label} | {value:,} |\n" for label, value in zip(labels, outcome, strict=True))
    report("chaos", section, f"python -m benchmarks.chaos --kills {args.kills}", args.write)
    sys.exit(bool(outcome.missing or outcome.extra or outcome.out_of_order))


if __name__ == "__main__":
    main()
