"""The record batches that the kernel writes, against aiokafka's own writer and reader. No broker is needed."""

import itertools
import os
import subprocess
import sys

import numpy as np
import pytest
from aiokafka.record.default_records import DefaultRecordBatch, DefaultRecordBatchBuilder
from aiokafka.record.util import calc_crc32c

from streamgen.formats.encoder import EncodedRows
from streamgen.sinks.kafka.batches.backlog import Backlog, RecordTooLarge
from streamgen.sinks.kafka.batches.record_batch import checksum
from streamgen.sinks.kafka.batches.settings import Settings, read_limits
from streamgen.sinks.kafka.transport import Records


def rows(items):
    bounds = np.cumsum([0, *(len(item or b"") for item in items)])
    return EncodedRows(np.frombuffer(bytearray(b"".join(filter(None, items)) + bytes(16)), np.uint8), bounds)


def records(keys, values, partitions, times):
    tombstones = np.array([value is None for value in values])
    ignored = [b"ignored" if value is None else value for value in values]
    return Records("t", rows(ignored), keys and rows(keys), np.array(partitions), np.array(times), tombstones)


def backlog_with(settings):
    return Backlog(read_limits(Settings({key: str(value) for key, value in settings.items()}, "-X")))


def batches_of(backlog, sent, codec="none"):
    """Each partition and batch, in the order in which they would be sent."""
    row = 0
    while row < len(sent.partitions) or backlog:
        row = backlog.append(sent, row)
        for batch in backlog.take():
            batch.compress(codec, 1)
            batch._set_producer_state(2**40, 7, 1234)
            yield batch.partition, bytes(batch._build())
            backlog.settle(batch)


def random_messages(seed, count, keyed=True):
    """Lengths and times on both sides of each size at which a varint or a copy changes."""
    rng = np.random.default_rng(seed)
    lengths = rng.choice([*range(70), 127, 128, 8191, 8192], (2, count))
    keys, values = ([rng.bytes(length) for length in column] for column in lengths)
    values = [None if rng.random() < 0.1 else value for value in values]
    times = 2**61 + rng.choice([-1, 1], count) * (2 ** rng.integers(0, 60, count) - rng.integers(0, 2, count))
    return keys if keyed else None, values, rng.integers(0, 5, count).tolist(), times.tolist()


@pytest.mark.parametrize("keyed", [True, False])
def test_a_batch_is_byte_for_byte_what_aiokafka_writes(keyed):
    keys, values, _, times = random_messages(1, 9000, keyed)
    roomy = {"batch.size": 10**7, "message.max.bytes": 10**7, "queue.buffering.max.kbytes": 40_000}
    ((_, ours),) = batches_of(backlog_with(roomy), records(keys, values, [0] * len(values), times))
    builder = DefaultRecordBatchBuilder(2, 0, False, 2**40, 7, 1234, 10**8)
    for offset, (key, value, time) in enumerate(
        zip(keys or itertools.repeat(None), values, times, strict=False)
    ):
        builder.append(offset, time, key, value, [])
    assert ours == builder.build()


@pytest.mark.parametrize(
    ("settings", "codec"),
    [
        ({"batch.size": 1}, "none"),
        ({"batch.size": 200, "queue.buffering.max.kbytes": 1}, "none"),
        ({"batch.num.messages": 3, "queue.buffering.max.messages": 10}, "none"),
        *(({"batch.size": 2000}, codec) for codec in ("gzip", "snappy", "lz4", "zstd")),
    ],
    ids=str,
)
def test_every_limit_is_kept_and_every_partition_stays_in_order(settings, codec):
    keys, values, partitions, times = random_messages(2, 1000)
    found = []
    for partition, data in batches_of(
        backlog_with(settings), records(keys, values, partitions, times), codec
    ):
        batch = DefaultRecordBatch(data)
        assert batch.validate_crc()
        held = [(each.key, each.value, partition, each.timestamp) for each in batch]
        assert len(data) <= settings.get("batch.size", 10**6) or len(held) == 1
        assert len(held) <= settings.get("batch.num.messages", 1000)
        found += held
    sent = zip(keys, values, partitions, times, strict=True)
    assert sorted(found, key=lambda row: row[2]) == sorted(sent, key=lambda row: row[2])


@pytest.mark.parametrize(("number", "codec"), list(enumerate(["gzip", "snappy", "lz4", "zstd"], 1)))
def test_records_that_repeat_are_compressed(number, codec):
    sent = records(None, [b"edge" * 10] * 1000, [0] * 1000, [1] * 1000)
    ((_, data),) = batches_of(backlog_with({}), sent, codec)
    assert DefaultRecordBatch(data).compression_type == number
    assert len(data) < 10_000


@pytest.mark.parametrize("partitions", [1, 7, 5000])
def test_without_acknowledgements_it_holds_no_more_than_the_queue(partitions):
    backlog = backlog_with({"queue.buffering.max.kbytes": 256})
    sent = records(None, [bytes(93)] * 10_000, np.arange(10_000) % partitions, [1] * 10_000)
    taken = backlog.append(sent, 0)
    assert 1000 < taken <= (256 << 10) // 100
    backlog.take()
    assert backlog.append(sent, taken) == taken
    assert backlog.take() == []


def test_batches_are_sized_by_the_partitions_in_use_as_these_grow():
    backlog = backlog_with({"queue.buffering.max.kbytes": 400})

    def largest(partitions):
        sent = records(None, [bytes(90)] * 4000, partitions * (4000 // len(partitions)), [1] * 4000)
        return max(len(data) for _, data in batches_of(backlog, sent))

    assert largest([500]) == pytest.approx(100 << 10, abs=200)
    assert largest([0, 500, 700, 900]) == pytest.approx(25 << 10, abs=200)


def test_a_message_over_the_limit_is_refused():
    with pytest.raises(RecordTooLarge, match="2,001 bytes"):
        backlog_with({"message.max.bytes": 2000}).append(records([b"k"], [bytes(2000)], [0], [1]), 0)


def test_the_checksum_is_crc32c():
    assert checksum(np.frombuffer(bytearray(b"123456789"), np.uint8)) == 0xE3069283
    data = np.random.default_rng(1).integers(0, 256, 100, np.uint8)
    for start, stop in itertools.product(range(9), range(9, 100)):
        assert checksum(data[start:stop]) == calc_crc32c(data[start:stop].tobytes())


def test_the_checksum_needs_no_special_instruction():
    program = (
        "import numpy; from streamgen.sinks.kafka.batches.record_batch import checksum, crc32c;"
        "print(checksum is crc32c, hex(checksum(numpy.frombuffer(bytearray(b'123456789'), 'u1'))))"
    )
    plain = os.environ | {"NUMBA_CPU_NAME": "generic"}
    assert subprocess.check_output([sys.executable, "-c", program], env=plain).split() == [
        b"False",
        b"0xe3069283",
    ]
