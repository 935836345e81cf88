"""--wait, and failures at the start that may pass."""

import logging
import threading

import pytest

from streamgen.core.errors import UnreachableError
from streamgen.sinks.kafka.progress_topic import ProgressTopic
from tests.sinks.kafka.proxy import API_VERSIONS, SASL_AUTHENTICATE, SASL_HANDSHAKE, Proxy
from tests.sinks.kafka.support import expected, publish, records

BRIEFLY = {"socket.connection.setup.timeout.ms": 1000}
LOGIN = {"security.protocol": "SASL_PLAINTEXT", "sasl.mechanism": "PLAIN"}
LOGIN |= {"sasl.username": "root", "sasl.password": "root-secret"}


@pytest.mark.parametrize("exactly_once", [False, True])
def test_a_broker_that_comes_late_is_waited_for(kafka, topic, client, caplog, exactly_once):
    caplog.set_level(logging.INFO, "streamgen")
    options = {"kafka_settings": BRIEFLY, "kafka_client": client, "exactly_once": exactly_once}
    finished = threading.Event()

    def answer_once_it_waits():
        while "waiting up to" not in caplog.text and not finished.wait(0.05):
            pass
        proxy.hang_up_at = None

    with Proxy(kafka, hang_up_at=API_VERSIONS) as proxy:
        threading.Thread(target=answer_once_it_waits).start()
        try:
            publish(proxy.bootstrap, topic, wait="5m", **options)
        finally:
            finished.set()
    assert "waiting up to" in caplog.text
    assert records(kafka, topic) == expected()


def test_an_outage_just_after_taking_over_is_waited_for(kafka, topic, client, monkeypatch):
    exists, outages = ProgressTopic.exists, [True, False, False]  # the third look follows the fencing

    def unless_cut_off(progress):
        if outages and outages.pop():
            raise UnreachableError("cut off")
        return exists(progress)

    monkeypatch.setattr(ProgressTopic, "exists", unless_cut_off)
    publish(kafka, topic, kafka_client=client, exactly_once=True, wait="5m")
    assert not outages
    assert records(kafka, topic) == expected()


@pytest.mark.parametrize("step", [SASL_HANDSHAKE, SASL_AUTHENTICATE])
def test_a_login_that_is_cut_short_is_not_called_a_wrong_one(own_broker, topic, step):
    with (
        Proxy(own_broker.misadvertised, hang_up_at=step) as proxy,
        pytest.raises(UnreachableError, match=r"(?s)cannot reach Kafka.*--wait"),
    ):
        publish(proxy.bootstrap, topic, kafka_settings=LOGIN | BRIEFLY)


def test_too_few_brokers_for_the_replicas_may_be_waited_for(kafka, topic):
    with pytest.raises(UnreachableError, match=r"--replication-factor 50 takes as many brokers.*--wait"):
        publish(kafka, topic, replication_factor=50)
