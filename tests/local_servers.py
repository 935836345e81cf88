"""Real servers as child processes on 127.0.0.1, for tests and benchmarks."""

import ctypes
import errno
import os
import random
import signal
import socket
import subprocess
import tempfile
import time
import urllib.request
from contextlib import ExitStack, suppress
from pathlib import Path

from confluent_kafka import KafkaException
from confluent_kafka.admin import AdminClient

DEPLOY = Path(__file__).parent.parent / "deploy"
# Before a command: Java starts sooner without the compiler that only long runs gain from.
QUICK_JAVA = ["env", "JDK_JAVA_OPTIONS=-XX:TieredStopAtLevel=1"]
_PR_SET_PDEATHSIG = 1
_prctl = ctypes.CDLL(None).prctl


class ServerFailed(Exception):
    pass


def end_with_parent():
    """For `preexec_fn`: the child gets SIGTERM when this process ends, however that happens."""
    _prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def free_ports(count):
    """The first of some free ports in a row, below those that the system hands out to clients."""
    while True:
        first = random.SystemRandom().randrange(10_000, 30_000)
        with suppress(OSError), ExitStack() as stack:
            for port in range(first, first + count):
                stack.enter_context(socket.create_server(("127.0.0.1", port)))
            return first


def _listens(port):
    with socket.socket() as probe:
        probe.settimeout(1)
        return probe.connect_ex(("127.0.0.1", port)) != errno.ECONNREFUSED


def kafka_classpath():
    return subprocess.check_output([DEPLOY / "maven-classpath", "kafka"], text=True).strip()


class Server:
    """A command that runs from `start` to `stop`, or for a `with` block, and never outlives this process."""

    def __init__(self, *command):
        self._command = list(map(str, command))

    def answers(self):
        raise NotImplementedError

    def start(self):
        self.launch()
        return self.wait_until_ready()

    def launch(self):
        self._log = tempfile.TemporaryFile("w+")  # noqa: SIM115 - closed by wait_until_ready
        self._process = subprocess.Popen(
            self._command, stdout=self._log, stderr=self._log, process_group=0, preexec_fn=end_with_parent
        )

    def wait_until_ready(self):
        with self._log as log:
            deadline = time.monotonic() + 600  # Maven may have to fetch it first
            while not self.answers():
                if self._process.poll() is not None or time.monotonic() > deadline:
                    self.stop()
                    log.seek(0)
                    raise ServerFailed(f"{type(self).__name__} did not start: {log.read()[-2000:]}")
                time.sleep(0.1)
        return self

    def signal(self, number):
        os.killpg(self._process.pid, number)

    def kill(self):
        self.signal(signal.SIGKILL)
        self._process.wait()

    def stop(self):
        self._process.terminate()
        return self._process.wait()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()


class LocalBroker(Server):
    """deploy/local-kafka, by default on a free port, with any further arguments. Benchmarks turn `quick` off."""

    def __init__(self, *arguments, port=None, quick=True):
        port = port or free_port()
        self.bootstrap, self._ports = f"127.0.0.1:{port}", [port]
        super().__init__(*(QUICK_JAVA if quick else []), DEPLOY / "local-kafka", "--port", port, *arguments)

    def kill(self):
        """Java holds its ports a moment longer than the script lives, and a new broker would be refused them."""
        super().kill()
        while any(map(_listens, self._ports)):
            time.sleep(0.02)

    def answers(self):
        if not _listens(self._ports[0]):
            return False
        client = AdminClient({"bootstrap.servers": self.bootstrap, "log_level": 0})
        try:
            return bool(client.list_topics(timeout=0.5).brokers)
        except KafkaException:
            return False


class _ClusterBroker(LocalBroker):
    def __init__(self, node, port, folder):
        # A dead broker is noticed in 3 s, not 9.
        settings = ["--set", "broker.session.timeout.ms=3000", "--set", "broker.heartbeat.interval.ms=300"]
        super().__init__("--brokers", 3, "--only", node, "--data", folder, *settings, port=port)
        self._command[:0] = ["env", f"TMPDIR={folder}"]
        self._ports = [port + node - 1, port + node + 2]  # the broker's and its controller's
        self.bootstrap = f"127.0.0.1:{self._ports[0]}"


class LocalCluster:
    """Three brokers of deploy/local-kafka. `brokers` has them by id, each to be killed and started alone."""

    def __init__(self):
        port, self._folder = free_ports(6), tempfile.TemporaryDirectory(prefix="cluster-")
        self.brokers = {node: _ClusterBroker(node, port, self._folder.name) for node in (1, 2, 3)}
        self.bootstrap = ",".join(broker.bootstrap for broker in self.brokers.values())

    def start(self):
        kafka_classpath()  # so that Maven runs once, and not three times at once
        for broker in self.brokers.values():  # none answers before it has found another
            broker.launch()
        try:
            for broker in self.brokers.values():
                broker.wait_until_ready()
        except ServerFailed:
            self.stop()
            raise
        return self

    def partitions(self, topic):
        """Each has its `leader` and its `isrs`, the replicas in sync. Empty if no broker knows just now."""
        client = AdminClient({"bootstrap.servers": self.bootstrap, "log_level": 0})
        with suppress(KafkaException, KeyError):
            return list(client.list_topics(timeout=3).topics[topic].partitions.values())
        return []

    def in_sync(self, *topics):
        """Whether another broker can be lost."""
        return all({len(each.isrs) for each in self.partitions(topic)} == {3} for topic in topics)

    def stop(self):
        for broker in self.brokers.values():
            broker.stop()
        self._folder.cleanup()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()


class LocalRegistry(Server):
    """deploy/local-registry on a free port."""

    def __init__(self):
        port = free_port()
        self.url = f"http://127.0.0.1:{port}/apis/ccompat/v6"
        super().__init__(DEPLOY / "local-registry", "--port", port)

    def answers(self):
        try:
            with urllib.request.urlopen(f"{self.url}/subjects", timeout=5):
                return True
        except OSError:
            return False
