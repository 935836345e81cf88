"""Real servers as child processes on 127.0.0.1, for tests and benchmarks."""

import ctypes
import os
import signal
import socket
import subprocess
import tempfile
import time
import urllib.request
from pathlib import Path

from confluent_kafka import KafkaException
from confluent_kafka.admin import AdminClient

DEPLOY = Path(__file__).parent.parent / "deploy"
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


def kafka_classpath():
    return subprocess.check_output([DEPLOY / "maven-classpath", "kafka"], text=True).strip()


class Server:
    """A command that runs from `start` to `stop`, or for a `with` block, and never outlives this process."""

    def __init__(self, *command):
        self._command = list(map(str, command))

    def answers(self):
        raise NotImplementedError

    def start(self):
        with tempfile.TemporaryFile("w+") as log:
            self._process = subprocess.Popen(
                self._command,
                stdout=log,
                stderr=log,
                process_group=0,
                preexec_fn=end_with_parent,
            )
            deadline = time.monotonic() + 600  # Maven may have to fetch it first
            while not self.answers():
                if self._process.poll() is not None or time.monotonic() > deadline:
                    self.stop()
                    log.seek(0)
                    raise ServerFailed(f"{self._command[0]} did not start: {log.read()[-2000:]}")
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
    """deploy/local-kafka, by default on a free port, with any further arguments."""

    def __init__(self, *arguments, port=None):
        port = port or free_port()
        self.bootstrap = f"127.0.0.1:{port}"
        super().__init__(DEPLOY / "local-kafka", "--port", port, *arguments)

    def answers(self):
        client = AdminClient({"bootstrap.servers": self.bootstrap, "log_level": 0})
        try:
            return bool(client.list_topics(timeout=0.5).brokers)
        except KafkaException:
            return False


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
