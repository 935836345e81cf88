"""Turns a batch into the arguments of `Producer.produce`, with no Python run for any one event."""

import marshal
from collections.abc import Sequence
from typing import Any

import numpy as np

from streamgen.events import EDGE_FIELDS, EdgeBatch, Field, Longs
from streamgen.formats import layouts
from streamgen.formats.encoder import Encoder, Rows
from streamgen.kernels.encode import SLACK
from streamgen.kernels.kafka_messages import MARSHAL_HEAD, marshal_rows, place_keys
from streamgen.sinks.kafka.options import KafkaOptions

_KEY_FIELDS = {"src": EDGE_FIELDS[:1], "dst": EDGE_FIELDS[1:2], "pair": EDGE_FIELDS[:2]}
_ANY_PARTITION = -1


class Messages:
    """Making one loads the kernels. `partitions` is None where the client is to choose them."""

    def __init__(
        self,
        topic: str,
        format: str,
        fields: Sequence[Field],
        options: KafkaOptions,
        framings: tuple[bytes, bytes],
        partitions: int | None,
    ) -> None:
        self._topic, self._options = topic, options
        key_framing, value_framing = framings
        self._values = Encoder(
            layouts.avro(fields, value_framing)
            if format == "avro"
            else layouts.TEXT_LAYOUTS[format](fields, b"")
        )
        key_fields = _KEY_FIELDS.get(options.key, EDGE_FIELDS[:1])
        self._keys = Encoder(
            layouts.avro(key_fields, key_framing)
            if options.key_format == "avro"
            else layouts.csv(key_fields, b"")
        )
        self.counts = np.zeros(partitions or 0, np.int64)  # of the messages for each partition
        nothing = Rows(np.empty(SLACK, np.uint8), np.zeros(1, np.int64))
        _as_list(nothing)
        place_keys(*nothing, 1, np.empty(0, np.int64))

    def arguments(self, batch: EdgeBatch) -> list[list[Any]]:
        """A column for each positional argument."""
        keys, count = self._encoded_keys(batch), len(batch)
        columns = [
            [self._topic] * count,
            _as_list(self._values.encode(batch)),
            _as_list(keys) if keys else [None] * count,
            self._placed(batch, keys).tolist() if len(self.counts) else [_ANY_PARTITION] * count,
        ]
        if self._options.record_time == "event":  # it follows the callback's two names
            columns += [[None] * count, [None] * count, batch.ts.tolist()]
        return columns

    def _encoded_keys(self, batch: EdgeBatch) -> Rows | None:
        if self._options.key == "none":
            return None
        if self._options.key_format == "long":
            big_endian = batch.stored(self._options.key).astype(">i8")
            return Rows(big_endian.view(np.uint8), np.arange(0, big_endian.nbytes + 1, 8))
        return self._keys.encode(batch)

    def _placed(self, batch: EdgeBatch, keys: Rows | None) -> Longs:
        if keys:
            partitions = np.empty(len(batch), np.int64)
            place_keys(*keys, len(self.counts), partitions)
        else:  # evenly, and so that a delete follows its edge
            partitions = batch.id % len(self.counts)
        self.counts += np.bincount(partitions, minlength=len(self.counts))
        return partitions


def _as_list(rows: Rows) -> list[bytes]:
    """Four times as fast as slicing."""
    packed = np.empty(len(rows.data) + MARSHAL_HEAD * len(rows.bounds) + SLACK, np.uint8)
    marshal_rows(*rows, packed)
    return marshal.loads(packed.data)
