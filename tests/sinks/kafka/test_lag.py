import signal
import threading
import time

import numpy as np
import pytest

import streamgen
from streamgen.formats.encoder import EncodedRows
from streamgen.kafka.address import Address
from streamgen.kafka.options import KafkaClientOptions
from streamgen.kafka.settings import client_config
from streamgen.sinks.base import SinkContext, StreamStart
from streamgen.sinks.kafka.librdkafka import LibrdkafkaTransport
from streamgen.sinks.kafka.transport import Records
from streamgen.sinks.output import Output, make_sink
from tests.sinks.kafka.support import create_topic, publish, url
from tests.support import START_MS


def test_the_other_client_is_advised_when_producing_takes_the_time(kafka, topic):
    create_topic(kafka, topic)
    roomy = {"queue.buffering.max.messages": "0", "queue.buffering.max.kbytes": "1000000"}
    config = client_config(Address(kafka, topic), KafkaClientOptions())
    transport = LibrdkafkaTransport(config, roomy, threading.Event())
    transport.warm_up(topic)
    values = EncodedRows(np.zeros(2000, np.uint8), np.arange(1001))
    deadline = time.monotonic() + 10
    try:
        while not transport.lag_advice() and time.monotonic() < deadline:
            transport.send(Records(topic, values, None, np.zeros(1000, np.int64), None))
        assert "--kafka-client batches" in transport.lag_advice()
    finally:
        transport.release()


def test_it_is_not_when_the_time_goes_into_waiting(kafka, topic, caplog):
    slow = {"queue.buffering.max.messages": 10, "linger.ms": 100}
    publish(kafka, topic, edges=200, rate="1k", kafka_settings=slow)
    assert "behind its schedule" in caplog.text
    assert "--kafka-client" not in caplog.text


@pytest.mark.parametrize("exactly_once", [False, True])
def test_what_a_frozen_broker_has_not_taken_is_counted(own_broker, topic, client, exactly_once):
    batch = next(streamgen.stream(streamgen.TPA(), edges=10, seed=1))
    options = {"to": url(own_broker.bootstrap, topic), "kafka_client": client, "exactly_once": exactly_once}
    sink = make_sink(Output.from_options(options), SinkContext(batch.fields))
    try:
        sink.connect()
        sink.begin(StreamStart({}, START_MS))
        sink.write(batch)
        sink.commit("")
        own_broker.signal(signal.SIGSTOP)
        try:
            sink.write(batch)
            sink.idle()
            assert sink.unacknowledged() == len(batch)
        finally:
            own_broker.signal(signal.SIGCONT)
        sink.commit("")
        assert sink.unacknowledged() == 0
    finally:
        sink.release()
