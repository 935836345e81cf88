"""--kafka-client batches honours a setting or names it, before it connects to anything."""

import re
import threading
from pathlib import Path

import pytest

from streamgen.core.errors import UsageError
from streamgen.kafka.settings import ClientConfig
from streamgen.sinks.kafka.batches import settings, tls
from streamgen.sinks.kafka.batches.transport import BatchesTransport

TLS = {"security.protocol": "ssl"}


def transport(given):
    config = ClientConfig({"bootstrap.servers": "127.0.0.1:1"} | given, {}, "-X")
    return BatchesTransport(config, {}, threading.Event())


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"statistics.interval.ms": "1"}, "cannot honour statistics.interval.ms; remove it, or use"),
        (
            {"sasl.oauthbearer.config": "hush", "a": "hush"},
            "cannot honour a, sasl.oauthbearer.config; remove them",
        ),
        ({"retries": "3"}, "cannot honour retries=3"),
        ({"sasl.mechanism": "OAUTHBEARER"}, "cannot honour sasl.mechanism=OAUTHBEARER; give PLAIN or"),
        ({"batch.size": "1MB"}, "batch.size must be a number from 1"),
        ({"linger.ms": "-1"}, "linger.ms must be a number from 0"),
        ({"enable.idempotence": "maybe"}, "must be true or false"),
        ({"acks": "1", "enable.idempotence": "true"}, "need acks=all"),
        ({"transactional.id": "t", "enable.idempotence": "false"}, "needs enable.idempotence"),
        ({"security.protocol": "SASL_SSL"}, "needs sasl.username"),
        (TLS | {"ssl.ca.location": "missing.pem"}, "No such file.*Check ssl.ca.location$"),
        (TLS | {"ssl.key.pem": "hush"}, "cannot set up TLS.*Check ssl.key.pem$"),
        (
            TLS | {"ssl.keystore.location": __file__, "ssl.keystore.password": "hush"},
            "Check ssl.keystore.location",
        ),
    ],
)
def test_a_setting_that_cannot_be_honoured_is_named(given, words):
    with pytest.raises(UsageError, match=words) as caught:
        transport(given)
    assert "hush" not in str(caught.value)


def test_settings_reach_the_producer():
    given = {"bootstrap.servers": "SSL://a:1, [::1]:2", "acks": "1", "enable.idempotence": "False"}
    given |= {"request.timeout.ms": "70", "connections.max.idle.ms": "0"}
    arguments = settings.producer_arguments(settings.Settings(given, "-X"))
    wanted = {"bootstrap_servers": ["a:1", "[::1]:2"], "acks": 1, "enable_idempotence": False}
    assert arguments.items() >= (wanted | {"request_timeout_ms": 70, "connections_max_idle_ms": None}).items()


@pytest.mark.parametrize(
    ("given", "checks"),
    [
        ({}, (True, True)),
        ({"ssl.endpoint.identification.algorithm": "none"}, (True, False)),
        ({"enable.ssl.certificate.verification": "false"}, (False, False)),
    ],
)
def test_the_brokers_certificate_and_name_are_checked_unless_that_is_turned_off(given, checks):
    context = tls.tls_context(settings.Settings(given, "-X"), "SSL")
    assert (bool(context.verify_mode), context.check_hostname) == checks


def test_the_manual_lists_every_setting_that_is_read():
    read = settings.Settings({}, "-X")
    settings.read_limits(read), settings.producer_arguments(read), tls.tls_context(read, "PLAINTEXT")
    page = (Path(__file__).parents[3] / "docs" / "kafka-batches.md").read_text()
    assert read._read <= set(re.findall(r"`([a-z.]+)[`=]", page))
