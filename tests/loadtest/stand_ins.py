"""Systems whose capacity a test sets. They sleep, so that it does not depend on the machine's speed."""

import threading
import time

from confluent_kafka import Consumer, TopicPartition

import streamgen
from streamgen.sinks import output
from streamgen.sinks.database.connection import Connection, Database
from streamgen.sinks.database.dialect import Neo4jDialect


class Worker:
    """Does `capacity` things a second. What one sleep runs over is taken off the next."""

    def __init__(self, capacity):
        self.capacity, self._over, self._lock = capacity, 0.0, threading.Lock()

    def work(self, count):
        with self._lock:
            until = time.monotonic() + count / self.capacity - self._over
            time.sleep(max(until - time.monotonic(), 0))
            self._over = min(time.monotonic() - until, 0.2)


class StandIn(Database, Connection):
    """Takes so many edges a second, and beside them so many queries. It stores nothing."""

    url, dialect, embedded = "stand-in", Neo4jDialect(), True

    def __init__(self, writes=1e9, reads=1e9):
        self._writer, self._reader = Worker(writes), Worker(reads)
        self.edges, self.queries = [], []

    def load(self, monkeypatch, model, **options):
        monkeypatch.setattr(output, "make_database", lambda _: self)
        return streamgen.load(model, **{"to": "stand-in.lbug", "seed": 1} | options)

    def execute(self, statements):
        rows = [row for _, parameters in statements for row in parameters.get("rows", ())]
        self._writer.work(len(rows))
        self.edges += rows
        return []

    def _read(self, text, parameters, timeout):
        self._reader.work(1)
        self.queries.append((text, parameters, len(self.edges)))
        return []

    def connection(self):
        return self

    def holds(self, nodes):
        return False

    def connect(self):
        pass

    def prepare(self, script):
        pass

    def close(self):
        pass


class SlowConsumer(threading.Thread):
    """Reads partition 0 of each topic at so many messages a second, and commits ten times a second."""

    def __init__(self, bootstrap, group, topics, capacity):
        super().__init__(daemon=True)
        settings = {"group.id": group, "enable.auto.commit": False, "fetch.wait.max.ms": 10}
        self._consumer = Consumer({"bootstrap.servers": bootstrap, **settings})
        self._consumer.assign([TopicPartition(topic, 0, 0) for topic in topics])
        self._worker, self._over = Worker(capacity), threading.Event()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self._over.set()
        self.join()

    def run(self):
        while not self._over.is_set():
            if messages := self._consumer.consume(max(int(self._worker.capacity / 10), 1), 0.02):
                self._worker.work(len(messages))
                last = {each.topic(): TopicPartition(each.topic(), 0, each.offset() + 1) for each in messages}
                self._consumer.commit(offsets=list(last.values()))
        self._consumer.close()


def found_near(capacity, search):
    """A search in real time can be upset by a busy machine, so it gets three tries."""
    for _ in range(3):
        summary = search()
        if abs((summary.found_rate or 0) / capacity - 1) <= 0.1:
            return summary
    raise AssertionError([(step["rate"], step["held"], step["fell_behind"]) for step in summary.steps])
