"""The values of a topic's messages as rows: text, Avro with a registry's schema, or our own Avro records."""

import itertools
import re
from array import array
from collections.abc import Generator, Iterable, Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from confluent_kafka import Message

from streamgen.core import units
from streamgen.inputs.columns.times import SMALLEST_EPOCH
from streamgen.inputs.formats.avro import LONG_PATTERN, OP_PATTERN, own_rows
from streamgen.inputs.formats.detect import text_rows
from streamgen.inputs.formats.registered import Schemas
from streamgen.inputs.options import ReadOptions
from streamgen.inputs.rows import BadInput, MissingTopic, Notes, Rows
from streamgen.inputs.text.lines import Lines
from streamgen.kafka.address import parse_url
from streamgen.kafka.consumer import BATCH_MESSAGES, NoSuchTopic, read_messages
from streamgen.kafka.framing import FRAME_BYTES
from streamgen.kafka.options import KafkaClientOptions
from streamgen.kafka.settings import client_config

_SAMPLE_MESSAGES = 500
_NAME_REGISTRY = "set schema.registry.url among the input's Kafka settings"
# A zero, then a schema's id. A bare record from node 0 starts with a zero too, but its time starts high.
_FRAMED = re.compile(rb"\x00\x00[\x00-\x7f].{6}", re.DOTALL)
_WITH_OP = re.compile(b"(%s){4}%s" % (LONG_PATTERN, OP_PATTERN))


def topic_rows(
    url: str, options: ReadOptions, client: KafkaClientOptions, notes: Notes
) -> Generator[Rows, None, None]:
    address = parse_url(url, "INPUT")
    config, partitions, stamps = client_config(address, client), array("i"), array("q")
    batches = message_values(read_messages(config, address.topic), partitions, stamps, notes)
    try:
        if (first := next(batches, None)) is None:
            return
    except NoSuchTopic as error:
        raise MissingTopic(str(error)) from None
    batches, sample = itertools.chain([first], batches), first[:_SAMPLE_MESSAGES]
    if schemas := Schemas.of(sample, config, options, notes):
        blocks = schemas.rows(batches)
    else:
        if is_framed := all(map(_FRAMED.match, sample)):
            sample = [value[FRAME_BYTES:] for value in sample]
            batches = ([value[FRAME_BYTES:] for value in values] for values in batches)
        if 2 * sum(map(_is_text, sample)) > len(sample):
            blocks = text_rows(_as_lines(batches), options, notes)
        elif options.keep:
            raise BadInput(f"--keep needs the schema of these Avro messages; {_NAME_REGISTRY}")
        else:
            blocks = _as_our_records(batches, all(map(_WITH_OP.match, sample)), is_framed, notes)
    has_stamps = min(stamps) >= 0
    for rows in blocks:
        places = np.asarray(rows.numbers, np.int64) - 1
        columns = {**rows.columns, "partition": pa.array(np.frombuffer(partitions, np.int32)[places])}
        if "ts" not in columns and has_stamps:
            notes.assumed("the values have no time, so each message's own timestamp is used")
            columns["ts"] = pa.array(np.frombuffer(stamps, np.int64)[places], pa.timestamp("ms"))
        yield replace(rows, columns=columns, noun="message")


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


def _as_our_records(
    batches: Iterable[list[bytes]], has_op: bool, is_framed: bool, notes: Notes
) -> Iterator[Rows]:
    """Any four longs would decode, so the ids and times must behave as ours do."""
    notes.assumed("the messages are not text, so they are taken as streamgen's Avro records")
    way_out = _NAME_REGISTRY if is_framed else "export them as JSON or as an Avro file"
    done, ids = 0, []
    for values in batches:
        numbers = range(done + 1, (done := done + len(values)) + 1)
        try:
            rows = own_rows(values, [1] * len(values), ["string"] * has_op, has_op, numbers, "message")
        except BadInput as error:
            raise BadInput(f"{error}; for another program's, {way_out}") from None
        if numbers.start == 1 and not has_op and not _are_ours(rows):
            raise BadInput(
                f"its messages do not look like streamgen's, and their schema is unknown; {way_out}"
            )
        ids += pc.min_max(rows.columns["id"]).as_py().values()
        yield rows
    if not has_op and max(ids) - min(ids) >= 2 * done:
        notes.warn(
            "the messages are read as streamgen's src, dst, ts and id, but most ids are missing. "
            f"If they are another program's, {way_out}"
        )


def _are_ours(rows: Rows) -> bool:
    """Whether the time mostly rises with the id: in order of id, or as they came if several runs share the topic."""
    ids, times = (rows.columns[role].to_numpy() for role in ("id", "ts"))
    is_epoch = np.median(np.abs(times)) >= SMALLEST_EPOCH * 1000
    highest_id = SMALLEST_EPOCH * (1000 if is_epoch else 1)
    if ids.min() < 0 or np.median(ids) >= highest_id or times.max() > units.LAST_MILLISECOND:
        return False
    as_they_came = np.stack([ids, times], axis=1)
    for steps in (np.diff(each, axis=0) for each in (np.unique(as_they_came, axis=0), as_they_came)):
        if 10 * np.count_nonzero((steps[:, 0] > 0) & (steps[:, 1] >= 0)) >= 9 * len(steps):
            return True
    # Late events of several runs are in no order, but ids still count up from one message to another.
    return bool(is_epoch and len(ids) >= 100 and len(np.unique(ids)) > max(np.ptp(ids) / 2, len(ids) / 4))


def message_values(
    batches: Iterable[list[Message]], partitions: "array[int]", stamps: "array[int]", notes: Notes
) -> Iterator[list[bytes]]:
    """Batches that are full, but for the last. Each value's partition and timestamp are appended to the arrays."""
    values: list[bytes] = []
    empty = 0
    for messages in batches:
        kept = list(filter(Message.value, messages))
        empty += len(messages) - len(kept)
        values += map(Message.value, kept)  # type: ignore[arg-type]
        partitions.extend(map(Message.partition, kept))  # type: ignore[arg-type]
        stamps.extend(stamp for _, stamp in map(Message.timestamp, kept))
        if len(values) >= BATCH_MESSAGES:
            yield values
            values = []
    if values:
        yield values
    if empty:
        notes.warn(f"left out messages that have no value: {empty:,}")
