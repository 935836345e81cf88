import subprocess

import pytest
from confluent_kafka.admin import (
    AclBinding,
    AclOperation,
    AclPermissionType,
    ResourcePatternType,
    ResourceType,
    ScramCredentialInfo,
    ScramMechanism,
    UserScramCredentialUpsertion,
)

from streamgen.cli.main import run
from streamgen.core.errors import RunError, StreamgenError, UsageError
from tests.sinks.kafka.support import admin, command, create_topic, expected, publish, records
from tests.support import START, cli

PASSWORD = 'c0rrect "horse"; #=${'
ROOT = {"sasl.mechanism": "PLAIN", "sasl.username": "root", "sasl.password": "root-secret"}
BRIEFLY = {"socket.connection.setup.timeout.ms": 2000}


@pytest.fixture(scope="module")
def broker(own_broker):
    """bob has just the rights that docs/kafka.md lists, on topics whose names start with test-."""
    client = admin(own_broker.bootstrap)
    scram = ScramCredentialInfo(ScramMechanism.SCRAM_SHA_512, 4096)
    bob = UserScramCredentialUpsertion("bob", scram, PASSWORD.encode())
    client.alter_user_scram_credentials([bob])["bob"].result()
    rights = [(ResourceType.TOPIC, "test-", operation) for operation in ("WRITE", "CREATE", "READ")]
    rights += [(ResourceType.TRANSACTIONAL_ID, "streamgen-test-", "WRITE")]
    rights += [(ResourceType.TOPIC, "write-only", "WRITE"), (ResourceType.TOPIC, "read-only", "READ")]
    prefixed, allow = ResourcePatternType.PREFIXED, AclPermissionType.ALLOW
    bindings = [
        AclBinding(kind, prefix, prefixed, "User:bob", "*", AclOperation[operation], allow)
        for kind, prefix, operation in rights
    ]
    for answer in client.create_acls(bindings).values():
        answer.result()
    for topic in ("write-only", "read-only"):
        create_topic(own_broker.bootstrap, topic)
    return own_broker


@pytest.fixture
def client_properties(broker, certificate, tmp_path, monkeypatch):
    monkeypatch.setenv("KAFKA_PASSWORD", PASSWORD)
    (tmp_path / "client.properties").write_text(
        f"""# Required connection configs
bootstrap.servers={broker.sasl}
security.protocol=SASL_SSL
sasl.mechanism=SCRAM-SHA-512
sasl.jaas.config=org.apache.kafka.common.security.scram.ScramLoginModule required \\
    username="bob" \\
    password="${{env:KAFKA_PASSWORD}}";
ssl.truststore.type=PEM
ssl.truststore.location={certificate}/cert.pem
client.dns.lookup=use_all_dns_ips
session.timeout.ms=45000
acks=all
buffer.memory=33554432
key.serializer=org.apache.kafka.common.serialization.StringSerializer
""",
        encoding="utf-16",
        newline="\r\n",
    )
    return tmp_path / "client.properties"


def test_scram_over_tls_from_a_java_file(broker, client_properties, topic, tmp_path):
    kept = [
        "--summary",
        tmp_path / "summary",
        "--checkpoint",
        tmp_path / "checkpoint",
        "-X",
        "debug=security,conf",
    ]
    words = command("", topic, "--edges", 1000, "--start", START, "--kafka-config", client_properties, *kept)
    stderr = cli(*words).stderr
    assert records(broker.bootstrap, topic) == expected()
    assert "SCRAM" in stderr
    assert "horse" not in stderr + (tmp_path / "summary").read_text() + (tmp_path / "checkpoint").read_text()


def test_exactly_once_with_the_documented_rights(broker, client_properties, topic, client):
    options = {"kafka_config": client_properties, "kafka_client": client, "exactly_once": True}
    sent = [publish("", topic, **options).events for _ in range(2)]
    assert sent == [1000, 0]
    assert records(broker.bootstrap, topic) == expected()


def test_the_right_to_write_is_enough(client_properties, client):
    assert (
        publish("", "write-only", kafka_config=client_properties, kafka_client=client).sink["delivered"]
        == 1000
    )


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("forbidden", {}, "would not describe the topic forbidden.*Ask for that right"),
        ("write-only-2", {}, "would not create the topic write-only-2.*Ask for that right"),
        ("read-only", {}, r"^([0-9,]+) of \1 events were not delivered.*right to write"),
        ("write-only", {"exactly_once": True}, "transactional id streamgen-write-only"),
    ],
)
def test_a_missing_right_is_named(client_properties, client, name, options, words):
    with pytest.raises(StreamgenError, match=f"(?s){words}"):
        publish("", name, kafka_config=client_properties, kafka_client=client, **options)


@pytest.mark.parametrize("mechanism", ["SCRAM-SHA-512", "PLAIN"])
def test_a_wrong_password_is_called_that_and_not_shown(
    client_properties, topic, tmp_path, client, mechanism, capfd
):
    wrong = [
        f"--kafka-client={client}",
        "-X",
        "sasl.password=tr0ub4dor",
        "-X",
        f"sasl.mechanism={mechanism}",
        "--summary",
        tmp_path / "summary",
    ]
    assert run(list(map(str, command("", topic, "--kafka-config", client_properties, *wrong)))) == 2
    stderr = capfd.readouterr().err
    assert "wrong user name or password" in stderr
    assert len(stderr.splitlines()) == 1
    assert "tr0ub4dor" not in stderr + (tmp_path / "summary").read_text()


def test_an_untrusted_certificate(broker, topic, client):
    with pytest.raises(UsageError, match=r"(?s)certificate verify failed.*ssl\.ca\.location"):
        publish(
            broker.sasl, topic, kafka_client=client, kafka_settings=ROOT | {"security.protocol": "SASL_SSL"}
        )


def test_plain_text_to_a_tls_port(broker, topic):
    with pytest.raises(RunError, match=r"security\.protocol"):
        publish(broker.sasl, topic, kafka_settings=BRIEFLY)


def test_a_broker_that_advertises_the_wrong_address(broker, topic):
    with pytest.raises(RunError, match=r"advertised\.listeners"):
        publish(
            broker.misadvertised,
            topic,
            kafka_settings=ROOT | BRIEFLY | {"security.protocol": "SASL_PLAINTEXT"},
        )


@pytest.mark.parametrize("form", ["pem", "pkcs12", "inline"])
def test_a_client_certificate_in_javas_forms(broker, certificate, topic, tmp_path, client, form):
    def inline(name):
        return " \\\n  ".join((certificate / name).read_text().splitlines())

    export = ["openssl", "pkcs12", "-export", "-in", certificate / "both.pem", "-passout", "pass:changeit"]
    subprocess.run([*export, "-out", tmp_path / "client.p12"], check=True)
    lines = {
        "pem": f"ssl.keystore.type=PEM\nssl.keystore.location={certificate}/both.pem",
        "pkcs12": f"ssl.keystore.location={tmp_path}/client.p12\nssl.keystore.password=changeit",
        "inline": f"ssl.keystore.key={inline('key.pem')}\nssl.keystore.certificate.chain={inline('cert.pem')}",
    }
    path = tmp_path / "client.properties"
    path.write_text(f"security.protocol=SSL\nssl.truststore.certificates={inline('cert.pem')}\n{lines[form]}")
    assert publish(broker.mutual_tls, topic, kafka_config=path, kafka_client=client).sink["delivered"] == 1000
