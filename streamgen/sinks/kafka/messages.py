"""Turns a batch into Kafka records: their keys, values, partitions and times."""

import numpy as np

from streamgen.core.events import DELETE, EDGE_FIELDS, EdgeBatch, Longs
from streamgen.formats import layouts
from streamgen.formats.encoder import NO_ROWS, EncodedRows, Encoder
from streamgen.formats.messages import value_encoder
from streamgen.kernels.codec.kafka_messages import place_by_crc32, place_by_fnv1a, place_keys
from streamgen.sinks.kafka.options import KafkaOptions
from streamgen.sinks.kafka.routes import Route
from streamgen.sinks.kafka.transport import Records

_PLACERS = {"murmur2": place_keys, "consistent": place_by_crc32, "fnv1a": place_by_fnv1a}


class Messages:
    """Those of one topic. Making one loads the kernels."""

    def __init__(
        self,
        route: Route,
        format: str,
        options: KafkaOptions,
        framings: tuple[bytes, bytes],
        partitions: int,
        partitioner: str,
    ) -> None:
        self._route, self._options = route, options
        key_framing, value_framing = framings
        self._values = value_encoder(format, route.fields, value_framing, route.type)
        self.needs_before = self._values.needs_before
        names = {"pair": ("src", "dst"), "none": ("id",)}.get(route.key, (route.key,))
        key_fields = [field for field in EDGE_FIELDS if field.name in names]
        self._keys = Encoder(
            layouts.avro(key_fields, key_framing)
            if options.key_format == "avro"
            else layouts.csv(key_fields, b"")
        )
        self.counts = np.zeros(partitions, np.int64)  # of the messages for each partition
        # Where librdkafka would choose at random, the id does: that is even, and keeps a delete with its add.
        by_id = partitioner == "random" or (route.key == "none" and partitioner.endswith("_random"))
        self._place = None if by_id else _PLACERS[partitioner.removesuffix("_random")]
        if self._place:
            self._place(*NO_ROWS, 1, np.empty(0, np.int64))

    def encode(self, batch: EdgeBatch, before: EdgeBatch | None = None) -> Records:
        keys = self._encoded_keys(batch)
        partitions = self._placed(batch, keys)
        self.counts += np.bincount(partitions, minlength=len(self.counts))
        timestamps = batch.ts if self._options.record_time == "event" else None
        deletes = batch.kind & DELETE != 0 if self._options.tombstones and batch.kind is not None else None
        values = self._values.encode(batch, before)
        return Records(self._route.topic, values, keys, partitions, timestamps, deletes)

    def partitions(self, batch: EdgeBatch) -> Longs:
        """It needs no property of the events."""
        return self._placed(batch, self._encoded_keys(batch))

    def _encoded_keys(self, batch: EdgeBatch) -> EncodedRows | None:
        if self._route.key == "none":
            return None
        if self._options.key_format == "long":
            big_endian = batch.stored(self._route.key).astype(">i8")
            return EncodedRows(big_endian.view(np.uint8), np.arange(0, big_endian.nbytes + 1, 8))
        return self._keys.encode(batch)

    def _placed(self, batch: EdgeBatch, keys: EncodedRows | None) -> Longs:
        if self._place is None:
            return batch.id % len(self.counts)
        keys = keys or EncodedRows(NO_ROWS.data, np.zeros(len(batch) + 1, np.int64))
        partitions = np.empty(len(batch), np.int64)
        self._place(*keys, len(self.counts), partitions)
        return partitions
