"""Turns a batch into Kafka records: their keys, values, partitions and times."""

from collections.abc import Sequence

import numpy as np

from streamgen.core.events import EDGE_FIELDS, EdgeBatch, Field, Longs
from streamgen.formats import layouts
from streamgen.formats.encoder import NO_ROWS, EncodedRows, Encoder
from streamgen.kernels.codec.kafka_messages import place_keys
from streamgen.sinks.kafka.options import KafkaOptions
from streamgen.sinks.kafka.transport import Records

_KEY_FIELDS = {"src": EDGE_FIELDS[:1], "dst": EDGE_FIELDS[1:2], "pair": EDGE_FIELDS[:2]}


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
        place_keys(*NO_ROWS, 1, np.empty(0, np.int64))

    def encode(self, batch: EdgeBatch) -> Records:
        keys = self._encoded_keys(batch)
        partitions = self._placed(batch, keys) if len(self.counts) else None
        timestamps = batch.ts if self._options.record_time == "event" else None
        return Records(self._topic, self._values.encode(batch), keys, partitions, timestamps)

    def _encoded_keys(self, batch: EdgeBatch) -> EncodedRows | None:
        if self._options.key == "none":
            return None
        if self._options.key_format == "long":
            big_endian = batch.stored(self._options.key).astype(">i8")
            return EncodedRows(big_endian.view(np.uint8), np.arange(0, big_endian.nbytes + 1, 8))
        return self._keys.encode(batch)

    def _placed(self, batch: EdgeBatch, keys: EncodedRows | None) -> Longs:
        if keys:
            partitions = np.empty(len(batch), np.int64)
            place_keys(*keys, len(self.counts), partitions)
        else:  # by id, which is even and keeps a delete with its add
            partitions = batch.id % len(self.counts)
        self.counts += np.bincount(partitions, minlength=len(self.counts))
        return partitions
