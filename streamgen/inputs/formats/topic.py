"""The committed messages of a Kafka topic, from its start to where it ends now."""

import itertools
import re
import time
from array import array
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import replace

import numpy as np
import pyarrow as pa
from confluent_kafka import OFFSET_BEGINNING, Consumer, KafkaError, KafkaException, Message, TopicPartition

from streamgen.core.errors import RunError
from streamgen.inputs.formats.avro import own_rows
from streamgen.inputs.formats.detect import text_rows
from streamgen.inputs.options import ReadOptions
from streamgen.inputs.rows import BadInput, Notes, Rows
from streamgen.inputs.text.lines import Lines
from streamgen.kafka.address import parse_url
from streamgen.kafka.cluster import Cluster, plain_cause
from streamgen.kafka.options import KafkaClientOptions
from streamgen.kafka.settings import ClientConfig, client_config

_BATCH_MESSAGES = 20_000
_SAMPLE_MESSAGES = 500
_TIMEOUT_SECONDS = 60
_FRAME_BYTES = 5
_CONSUMER = {
    "group.id": "streamgen-reader",  # the client wants one; it is never joined
    "isolation.level": "read_committed",
    "enable.auto.commit": False,
    "enable.partition.eof": True,
    "auto.offset.reset": "error",
    "fetch.wait.max.ms": 20,
    "fetch.queue.backoff.ms": 10,
}
_LONG = rb"[\x80-\xff]{0,9}[\x00-\x7f]"
# A zero, then a schema's id. A bare record from node 0 starts with a zero too, but its time starts high.
_FRAMED = re.compile(rb"\x00\x00[\x00-\x7f].{6}", re.DOTALL)
_WITH_OP = re.compile(rb"(%s){4}(\x06add|\x0cdelete)" % _LONG)


def topic_rows(url: str, options: ReadOptions, client: KafkaClientOptions, notes: Notes) -> Iterator[Rows]:
    address = parse_url(url, "INPUT")
    partitions = array("i")
    batches = _values(_messages(client_config(address, client), address.topic), partitions, notes)
    if (first := next(batches, None)) is None:
        return
    batches = itertools.chain([first], batches)
    sample = first[:_SAMPLE_MESSAGES]
    if all(map(_FRAMED.match, sample)):
        sample = [value[_FRAME_BYTES:] for value in sample]
        batches = ([value[_FRAME_BYTES:] for value in values] for values in batches)
    if 2 * sum(map(_is_text, sample)) > len(sample):
        blocks = text_rows(_as_lines(batches), options, notes)
    else:
        notes.assumed("the messages are not text, so they are taken as streamgen's Avro records")
        blocks = _decoded(batches, has_op=all(map(_WITH_OP.match, sample)))
    for rows in blocks:
        placed = np.frombuffer(partitions, np.int32)[np.asarray(rows.numbers, np.int64) - 1]
        yield replace(rows, columns={**rows.columns, "partition": pa.array(placed)}, noun="message")


def _is_text(value: bytes) -> bool:
    """Within an Avro record's first bytes, its time has some that are no text in any encoding we read."""
    start = value[:24].decode(errors="replace").rstrip("\ufffd")
    return (
        "\ufffd" not in start
        and re.sub(r"\s", " ", start).isprintable()
        and len(start) >= min(len(value), 21)
    )


def _as_lines(batches: Iterable[list[bytes]]) -> Iterator[Lines]:
    first = 1
    for values in batches:
        data = b"\n".join(values) + b"\n"
        if data.count(b"\n") != len(values) or b"\r" in data:
            data = b"".join(re.sub(rb"[\r\n]", b" ", value) + b"\n" for value in values)
        try:
            data.decode()
        except UnicodeDecodeError as error:
            message = first + data.count(b"\n", 0, error.start)
            raise BadInput(f"message {message} is not text, as the first ones are") from None
        yield Lines(first, data)
        first += len(values)


def _decoded(batches: Iterable[list[bytes]], has_op: bool) -> Iterator[Rows]:
    done = 0
    for values in batches:
        numbers = range(done + 1, (done := done + len(values)) + 1)
        yield own_rows(values, [1] * len(values), ["string"] * has_op, has_op, numbers, "message")


def _values(
    batches: Iterable[list[Message]], partitions: "array[int]", notes: Notes
) -> Iterator[list[bytes]]:
    """Batches that are full, but for the last. The partition of each value is appended to `partitions`."""
    values: list[bytes] = []
    empty = 0
    for messages in batches:
        kept = list(filter(Message.value, messages))
        empty += len(messages) - len(kept)
        values += map(Message.value, kept)  # type: ignore[arg-type]
        partitions.extend(map(Message.partition, kept))  # type: ignore[arg-type]
        if len(values) >= _BATCH_MESSAGES:
            yield values
            values = []
    if values:
        yield values
    if empty:
        notes.warn(f"left out messages that have no value: {empty:,}")


def _messages(config: ClientConfig, topic: str) -> Iterator[list[Message]]:
    if (found := Cluster(config).describe(topic)) is None:
        raise BadInput("there is no such topic; check its name")
    with closing(config.make(Consumer, _CONSUMER)) as consumer:
        try:
            starts = [TopicPartition(topic, each.id, OFFSET_BEGINNING) for each in found.partitions]
            ends = {
                each.partition: consumer.get_watermark_offsets(each, _TIMEOUT_SECONDS)[1] for each in starts
            }
            consumer.assign(starts)
            yield from _up_to(consumer, ends)
        except KafkaException as error:
            raise RunError(
                f"cannot read the topic {topic}: {plain_cause(error.args[0].str(), config)}"
            ) from None


def _up_to(consumer: Consumer, ends: dict[int, int]) -> Iterator[list[Message]]:
    """What is written meanwhile is left out, so a topic that is still growing ends too."""
    unread, deadline = set(ends), time.monotonic() + _TIMEOUT_SECONDS
    while unread:
        messages = []
        for message in consumer.consume(_BATCH_MESSAGES, 0.05):
            error, partition = message.error(), message.partition()
            if error and error.code() != KafkaError._PARTITION_EOF:
                raise KafkaException(error)
            if not error and message.offset() < ends[partition]:  # type: ignore[operator,index]
                messages.append(message)
            elif partition in unread:
                unread.remove(partition)
                consumer.pause([TopicPartition(str(message.topic()), partition)])
        if messages:
            yield messages
            deadline = time.monotonic() + _TIMEOUT_SECONDS
        elif time.monotonic() > deadline:
            raise KafkaException(KafkaError(KafkaError._TIMED_OUT, f"no message in {_TIMEOUT_SECONDS} s"))
