"""Against Apicurio Registry's Confluent API. A small proxy in front of it adds TLS and a password."""

import base64
import json
import ssl
import threading
import urllib.request
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from confluent_kafka.schema_registry import SchemaRegistryClient
from confluent_kafka.schema_registry.avro import AvroDeserializer
from confluent_kafka.serialization import SerializationContext

import streamgen
from streamgen.core.errors import RunError, UnreachableError, UsageError
from tests.kafka_broker import consume, started
from tests.local_servers import LocalRegistry, free_port
from tests.sinks.kafka.support import exists, expected, publish

QUICKLY = {"schema.registry.retries.wait.ms": 1}


@pytest.fixture(scope="module")
def registry(jdk):
    server = started(LocalRegistry())
    yield server.url
    server.stop()


@pytest.fixture(scope="module")
def guarded_registry(registry, certificate):
    class Proxy(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            if self.headers["Authorization"] != "Basic " + base64.b64encode(b"bob:s3cret:x").decode():
                return self.send_error(401)
            request = urllib.request.Request(registry + self.path, body, {"Content-Type": "application/json"})
            with urllib.request.urlopen(request) as response:
                answer = response.read()
            self.send_response(200)
            self.send_header("Content-Length", str(len(answer)))
            self.end_headers()
            self.wfile.write(answer)

    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    tls.load_cert_chain(certificate / "both.pem")
    with HTTPServer(("127.0.0.1", 0), Proxy) as server:
        server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"https://127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.mark.parametrize("key", ["dst", "pair"])
def test_confluents_deserializer_reads_keys_and_values(kafka, topic, registry, key):
    shape = {"properties": ["amount=lognormal:3,1", "kind=choice:like,pay"]}
    publish(kafka, topic, schema_registry=registry, key=key, key_format="avro", partitions=1, **shape)
    client = SchemaRegistryClient({"url": registry})
    assert {f"{topic}-key", f"{topic}-value"} <= set(client.get_subjects())
    read = AvroDeserializer(client, conf={"subject.name.strategy.type": "TOPIC"})
    for message, edge in zip(consume(kafka, topic), expected(**shape), strict=True):
        value = read(message.value(), SerializationContext(topic, "value"))
        assert value | {"ts": round(value["ts"].timestamp() * 1000)} == edge
        wanted = edge["dst"] if key == "dst" else {"src": edge["src"], "dst": edge["dst"]}
        assert read(message.key(), SerializationContext(topic, "key")) == wanted


def test_each_type_of_a_graph_has_its_subjects(kafka, topic, registry):
    shape = {"model": streamgen.Graph.from_file("payments"), "edges": 200, "partitions": 1}
    publish(kafka, topic, schema_registry=registry, key="pair", key_format="avro", **shape)
    publish(kafka, f"{topic}-text", format="jsonl", **shape)
    read = AvroDeserializer(
        SchemaRegistryClient({"url": registry}), conf={"subject.name.strategy.type": "TOPIC"}
    )
    for type in shape["model"].record_types():
        name = f"{topic}.{type.name}"
        for message, line in zip(
            consume(kafka, name), consume(kafka, f"{topic}-text.{type.name}"), strict=True
        ):
            value, record = (
                read(message.value(), SerializationContext(name, "value")),
                json.loads(line.value()),
            )
            assert value | {"ts": round(value["ts"].timestamp() * 1000)} == record
            wanted = record["id"] if type.is_node else {"src": record["src"], "dst": record["dst"]}
            assert read(message.key(), SerializationContext(name, "key")) == wanted


def test_an_incompatible_schema_sends_nothing(kafka, topic, registry):
    publish(kafka, topic, schema_registry=registry)
    SchemaRegistryClient({"url": registry}).set_compatibility(f"{topic}-value", "BACKWARD")
    with pytest.raises(UsageError, match=f"incompatible with the subject {topic}-value"):
        publish(kafka, topic, schema_registry=registry, ttl="1s")
    messages = consume(kafka, topic)
    assert len(messages) == 1000
    assert all(message.key().isdigit() for message in messages)


def test_a_schema_may_be_looked_up_and_not_registered(kafka, topic, registry):
    only_look = {"schema_registry": registry, "kafka_settings": {"auto.register.schemas": False}}
    with pytest.raises(UsageError, match="lacks this schema"):
        publish(kafka, topic, **only_look)
    publish(kafka, topic, schema_registry=registry)
    publish(kafka, topic, **only_look)
    assert len({message.value()[:5] for message in consume(kafka, topic)}) == 1


def test_basic_auth_over_tls(kafka, topic, guarded_registry, certificate):
    def attempt(login, **trust):
        settings = {"basic.auth.credentials.source": "USER_INFO", "basic.auth.user.info": login, **trust}
        settings |= QUICKLY
        return publish(kafka, topic, schema_registry=guarded_registry, kafka_settings=settings)

    trust = {"schema.registry.ssl.truststore.location": str(certificate / "cert.pem")}
    with pytest.raises(RunError, match="CERTIFICATE_VERIFY_FAILED"):
        attempt("bob:s3cret:x")
    with pytest.raises(UsageError, match="wrong user name or password") as refusal:
        attempt("bob:tr0ub4dor", **trust)
    assert "tr0ub4dor" not in str(refusal.value)
    assert not exists(kafka, topic)
    assert attempt("bob:s3cret:x", **trust).sink["delivered"] == 1000


def test_a_wrong_url(kafka, topic, registry):
    with pytest.raises(UnreachableError, match=r"no registry answers.*--wait"):
        publish(kafka, topic, schema_registry=f"http://127.0.0.1:{free_port()}", kafka_settings=QUICKLY)
    with pytest.raises(RunError, match=r"HTTP 404.*Check the URL"):
        publish(kafka, topic, schema_registry=registry + "/elsewhere")


@pytest.fixture
def busy_registry():
    """A stand-in that gives each status of its list `replies` once, and then the id 7."""

    class Busy(BaseHTTPRequestHandler):
        def do_POST(self):
            self.rfile.read(int(self.headers["Content-Length"]))
            self.send_response(server.replies.pop() if server.replies else 200)
            self.end_headers()
            self.wfile.write(b'{"id": 7}')

    with HTTPServer(("127.0.0.1", 0), Busy) as server:
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


def test_a_busy_registry_is_asked_again(kafka, topic, busy_registry):
    def attempt(replies, settings, **options):
        busy_registry.replies = replies
        publish(kafka, topic, edges=1, schema_registry=busy_registry.url, kafka_settings=settings, **options)

    never = {"schema.registry.max.retries": 0}
    attempt([429, 503], {})
    attempt([429] * 8, QUICKLY | {"schema.registry.max.retries": 8})
    with pytest.raises(UnreachableError, match=r"busy or not ready \(HTTP 429"):
        attempt([429], never)
    attempt([503] * 2, never, wait="5m")
    assert [message.value()[:5] for message in consume(kafka, topic)] == [b"\0\0\0\0\7"] * 3


def test_the_settings_of_javas_serializer(kafka, topic, registry):
    strategy = "io.confluent.kafka.serializers.subject.TopicRecordNameStrategy"
    settings = {"value.subject.name.strategy": strategy, "use.latest.version": True}
    only_look = settings | {"auto.register.schemas": False}
    publish(kafka, topic, schema_registry=registry, kafka_settings=settings)
    assert f"{topic}-streamgen.Edge" in SchemaRegistryClient({"url": registry}).get_subjects()
    publish(kafka, topic, schema_registry=registry, kafka_settings=only_look)
    publish(kafka, topic, schema_registry=registry, kafka_settings=settings, ttl="1s")
    with pytest.raises(UsageError, match=r"use\.latest\.version asks for schema"):
        publish(kafka, topic, schema_registry=registry, kafka_settings=only_look)
