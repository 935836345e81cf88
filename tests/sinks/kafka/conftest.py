import shutil
import subprocess

import pytest

from tests.kafka_broker import started
from tests.local_servers import LocalBroker, end_with_parent, free_ports
from tests.sinks.kafka.support import CLIENTS
from tests.support import launch, unavailable


@pytest.fixture(scope="session")
def certificate(tmp_path_factory):
    """A folder with a self-signed certificate for 127.0.0.1: cert.pem, key.pem and both.pem."""
    if not shutil.which("openssl"):
        unavailable("needs openssl")
    folder = tmp_path_factory.mktemp("tls")
    request = (
        "openssl req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=alice -keyout key.pem -out cert.pem"
    )
    names = ["-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run([*request.split(), *names], cwd=folder, check=True, capture_output=True)
    (folder / "both.pem").write_text((folder / "key.pem").read_text() + (folder / "cert.pem").read_text())
    return folder


@pytest.fixture(scope="session")
def own_broker(jdk, tmp_path_factory, certificate):
    """A broker that tests may kill. Besides its plain port it has `sasl`, `mutual_tls` and `misadvertised`."""
    port = free_ports(5)  # which no client takes while the broker is down
    sasl, mutual_tls, misadvertised, nobody = (f"127.0.0.1:{port + step}" for step in range(1, 5))
    secured = f"SASL_SSL://{sasl},SSL://{mutual_tls}"
    login = "org.apache.kafka.common.security.{}LoginModule required {};".format
    settings = {
        "listeners": f"{secured},SASL_PLAINTEXT://{misadvertised}",
        "advertised.listeners": f"PLAINTEXT://127.0.0.1:{port},{secured},SASL_PLAINTEXT://{nobody}",
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": certificate / "both.pem",
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": certificate / "cert.pem",
        "ssl.client.auth": "required",
        "sasl.enabled.mechanisms": "SCRAM-SHA-512,PLAIN",
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users": "User:ANONYMOUS;User:CN=alice;User:root",
    }
    for listener in ("listener.name.sasl_ssl", "listener.name.sasl_plaintext"):
        settings[f"{listener}.scram-sha-512.sasl.jaas.config"] = login("scram.Scram", "")
        settings[f"{listener}.plain.sasl.jaas.config"] = login("plain.Plain", 'user_root="root-secret"')
    words = [word for key, value in settings.items() for word in ("--set", f"{key}={value}")]
    broker = started(LocalBroker("--data", tmp_path_factory.mktemp("broker"), *words, port=port))
    broker.sasl, broker.mutual_tls, broker.misadvertised = sasl, mutual_tls, misadvertised
    yield broker
    broker.stop()


@pytest.fixture(params=CLIENTS)
def client(request):
    """For --kafka-client."""
    return request.param


@pytest.fixture
def background():
    """`launch`, for commands that must not outlive a failed test."""
    launched = []

    def start(*words):
        launched.append(launch(*words, preexec_fn=end_with_parent))
        return launched[-1]

    yield start
    for process in launched:
        process.kill()
        process.wait()
