"""Options and settings, with no broker."""

import tomllib

import pytest
from confluent_kafka import Producer

import streamgen
from streamgen.core.errors import UsageError
from streamgen.kafka.address import Address, parse_url
from streamgen.kafka.options import KafkaClientOptions
from streamgen.kafka.settings import client_config
from tests.local_servers import free_port

NOBODY = f"127.0.0.1:{free_port()}"
JAAS = "sasl.jaas.config=org.apache.kafka.common.security.plain.PlainLoginModule required"
CLEAN = f"""# for the café's cluster
security.protocol=SASL_SSL
{JAAS} \\
  username="bob" \\
  password="hunter2";
linger.ms=20
"""
LOGIN = {"sasl.username": "bob", "sasl.password": "hunter2", "sasl.mechanism": "PLAIN"}


@pytest.fixture
def load(tmp_path):
    def loaded(content, *settings):
        path = tmp_path / "client.properties"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return client_config(
            Address(NOBODY, "edges"), KafkaClientOptions(kafka_config=path, kafka_settings=settings)
        )

    return loaded


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", " \t\r\n \xa0"),
        CLEAN.replace("=", " = "),
        CLEAN.replace("linger.ms=", "linger.ms: ").replace("#", "!"),
        CLEAN.replace("linger.ms=", "\n\nlinger.ms "),
        CLEAN.replace('"', "'"),
        CLEAN.replace(" \\\n", "\n"),
        CLEAN.replace("=org", "=\\\n org").replace("=SASL", "=\\u0053ASL"),
        CLEAN.replace("=", "\\=").replace("config\\", "config").replace("col\\", "col").replace("ms\\", "ms"),
    ],
)
def test_a_file_as_people_save_it_is_like_a_clean_one(load, saved):
    settings = load(saved).settings
    assert settings == load(CLEAN).settings
    assert settings.items() >= (LOGIN | {"linger.ms": "20", "security.protocol": "SASL_SSL"}).items()


def test_javas_common_keys_are_translated_or_dropped(load):
    config = load(
        "buffer.memory=33554432\nmax.request.size=2000000\nsend.buffer.bytes=-1\nmax.block.ms=1\n"
        "ssl.endpoint.identification.algorithm=\nssl.enabled.protocols=TLSv1.2\nvalue.serializer=x.Y\n"
        "compression.type=lz4\nretries=10\ngroup.id=g\nauto.offset.reset=earliest\n"
        "schema.registry.url=http://127.0.0.1:8081\nbasic.auth.user.info=a:b\n"
    )
    wanted = {"queue.buffering.max.kbytes": "32768", "message.max.bytes": "2000000"}
    assert config.settings.items() >= (wanted | {"ssl.endpoint.identification.algorithm": "none"}).items()
    assert config.registry == {"url": "http://127.0.0.1:8081", "basic.auth.user.info": "a:b"}
    config.make(Producer, {})


@pytest.mark.parametrize(
    "line",
    [
        "fetch.max.wait.ms=500",
        "exclude.internal.topics=true",
        "auto.offset.reset=none",
        "partition.assignment.strategy=org.apache.kafka.clients.consumer.RangeAssignor",
        "use.latest.version=true",
        "value.subject.name.strategy=io.confluent.kafka.serializers.subject.RecordNameStrategy",
        "interceptor.classes=",
    ],
)
def test_the_settings_of_consumers_and_serializers_never_reach_librdkafka(load, line):
    assert load(line).settings == load("").settings


def test_the_url_overrides_x_which_overrides_the_file_under_any_name(load):
    settings = load(
        CLEAN, "queue.buffering.max.ms=7", "metadata.broker.list=other", "sasl.password=a=b"
    ).settings
    assert (settings["linger.ms"], settings["bootstrap.servers"], settings["sasl.password"]) == (
        "7",
        NOBODY,
        "a=b",
    )


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("${SECRET}", 'a"b\\${c}'),
        ("${env:SECRET}!", 'a"b\\${c}!'),
        ("$${SECRET}", "${SECRET}"),
        ("a$b${", "a$b${"),
    ],
)
def test_secrets_come_from_the_environment_untouched(load, monkeypatch, written, meant):
    monkeypatch.setenv("SECRET", 'a"b\\${c}')
    assert load(CLEAN.replace("hunter2", written)).settings["sasl.password"] == meant
    assert load(CLEAN, f"sasl.password={written}").settings["sasl.password"] == meant


def test_settings_from_a_table():
    table = tomllib.loads('linger.ms = 5\n"enable.idempotence" = false')
    options = KafkaClientOptions(kafka_settings=table)
    assert options.kafka_settings == ("linger.ms=5", "enable.idempotence=false")
    assert "linger" not in repr(options) + str(options.to_options())


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("hunter2", "line 7 is not KEY=VALUE"),
        ("sasl.pasword=hunter2", r'"sasl\.pasword".*librdkafka'),
        ("acks=most", "acks"),
        ("sasl.password=${UNSET_VARIABLE}", "UNSET_VARIABLE is not set"),
        ("sasl.password=${file:/hunter2:key}", "only the environment"),
        ("sasl.password={{ CLUSTER_API_SECRET }}", "sasl.password: it still holds"),
        ("sasl.password=hunter2\\ud800", "not valid text"),
        (f"{JAAS} username=“bob” password=“hunter2”;", "straight quotes"),
        ('sasl.jaas.config=x.OAuthBearerLoginModule required clientSecret="hunter2";', "sasl.oauthbearer"),
        (
            'sasl.jaas.config=x.ScramLoginModule required username="a" password="hunter2";',
            "add sasl.mechanism",
        ),
        ("sasl.jaas.config=x.Krb5LoginModule required useKeyTab=true;", "wheels lack.*--no-binary"),
        ("sasl.mechanism=GSSAPI", "wheels lack.*--no-binary"),
        ("security.protocol=PLAINTEXT", "would not be used"),
        ("partitioner.class=x.Y", "partitioner.class names a Java class"),
        ("ssl.truststore.location={store}", r"ssl\.truststore\.location.*ssl\.ca\.location.*keytool"),
        ("ssl.keystore.location={store}", "JKS.*PKCS12"),
        ("ssl.keystore.location={store}.gone", "No such file"),
        ("buffer.memory=32MB", "number of bytes"),
        ("error_cb=print", "sets error_cb itself"),
    ],
)
def test_a_bad_line_is_named_and_no_secret_shown(load, tmp_path, line, words):
    (tmp_path / "store.jks").write_bytes(b"\xfe\xed\xfe\xed\0\0\0\2")
    with pytest.raises(UsageError, match=words) as refusal:
        load(CLEAN + line.replace("{store}", str(tmp_path / "store.jks"))).make(Producer, {})
    assert "hunter2" not in str(refusal.value)


def test_urls():
    assert parse_url("kafka://a:1,[::1]:2,b/x.y-z_0") == ("a:1,[::1]:2,b", "x.y-z_0")
    assert parse_url("kafka:///edges") == ("", "edges")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"to": f"kafka://{NOBODY}"}, "names no topic"),
        ({"to": f"kafka://{NOBODY}/a/b"}, "a topic's name"),
        ({"to": f"kafka://{NOBODY}/{'a' * 250}"}, "a topic's name"),
        ({"to": f"kafka://{NOBODY}/{'a' * 249}", "exactly_once": True}, "at most 230"),
        ({"to": f"kafka://{NOBODY}/a?password=hunter2"}, "no query"),
        ({"to": f"kafka://bob:hunter2@{NOBODY}/a"}, "may not hold"),
        ({"to": "kafka://127.0.0.1:99999/a"}, "port"),
        ({"to": "kafka:///a"}, "no Kafka broker is named"),
        ({"to": "-", "key": "dst"}, "--key is only for"),
        ({"format": "parquet"}, "is for files"),
        ({"codec": "zstd"}, "use --compression"),
        ({"key": "pair", "key_format": "long"}, "two numbers"),
        ({"key": "none", "key_format": "avro"}, "no key"),
        ({"tombstones": True}, "needs --key id"),
        ({"kafka_settings": {"partitioner": "mine"}}, "partitioner must be one of murmur2"),
        ({"partitions": 0}, "at least 1"),
        ({"kafka_settings": ["hunter2"]}, "-X: expected KEY=VALUE"),
        ({"kafka_settings": {"transactional.id": "a"}}, "only for --exactly-once"),
        ({"kafka_settings": {"delivery.timeout.ms": "60s"}}, "milliseconds"),
        ({"kafka_settings": {"acks": 1}, "exactly_once": True}, "acks"),
        ({"kafka_config": "/no/such/file"}, "No such file"),
        ({"schema_registry": "127.0.0.1:8081"}, "expected a URL"),
        ({"schema_registry": f"http://bob:hunter2@{NOBODY}"}, "may not hold"),
        ({"schema_registry": f"http://{NOBODY}", "format": "csv"}, "is for Avro"),
        ({"schema_registry": f"http://{NOBODY}", "kafka_settings": {"schema.registry.x": "hunter2"}}, ": x"),
    ],
)
def test_bad_options_are_refused_before_any_waiting(options, words):
    with pytest.raises(UsageError, match=words) as refusal:
        streamgen.publish(streamgen.TPA(), **{"edges": 1, "to": f"kafka://{NOBODY}/edges"} | options)
    assert "hunter2" not in str(refusal.value)
