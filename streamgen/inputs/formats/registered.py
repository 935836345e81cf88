"""Messages that start with a zero and a schema's id, decoded by that schema from the registry."""

from collections.abc import Iterable, Iterator
from typing import Self

from streamgen.core.errors import RunError, StreamgenError
from streamgen.inputs.formats.avro import Decoder
from streamgen.inputs.formats.records import Fields
from streamgen.inputs.options import ReadOptions
from streamgen.inputs.rows import BadInput, Notes, Rows
from streamgen.kafka.framing import FRAME_BYTES
from streamgen.kafka.registry import Registry
from streamgen.kafka.settings import ClientConfig


class Schemas(Registry):
    def __init__(self, config: ClientConfig, options: ReadOptions, notes: Notes) -> None:
        super().__init__(config.registry["url"], config)
        self._options, self._notes = options, notes
        self._decoders: dict[bytes, Decoder | None] = {}

    @classmethod
    def of(cls, sample: list[bytes], config: ClientConfig, options: ReadOptions, notes: Notes) -> Self | None:
        """None unless the settings name a registry, and it has an Avro schema for each of these messages."""
        if "url" not in config.registry or any(value[0] or len(value) <= FRAME_BYTES for value in sample):
            return None
        try:
            schemas = cls(config, options, notes)
            return schemas if all(map(schemas._decoder, sample)) else None
        except StreamgenError as error:  # our own records can be read without it
            notes.warn(f"reading without the registry: {error}")
            return None

    def rows(self, batches: Iterable[list[bytes]]) -> Iterator[Rows]:
        """A topic may hold several versions of a schema. Ours go through the kernel if it starts with only one."""
        fields, first, done = None, None, 0
        for values in batches:
            numbers = range(done + 1, (done := done + len(values)) + 1)
            decoders = []
            for number, value in zip(numbers, values, strict=True):
                if (decoder := self._decoder(value)) is None:
                    raise BadInput(
                        f"message {number} has no Avro schema in the registry, as the first ones do"
                    )
                decoders.append(decoder)
            bodies, first = [value[FRAME_BYTES:] for value in values], first or decoders[0]
            if fields is None and first.is_ours and set(decoders) == {first}:
                yield first.own_rows(bodies, [1] * len(bodies), numbers, "message")
                continue
            records = [
                decoder.records(body, range(number, number + 1), "message")[0]
                for decoder, body, number in zip(decoders, bodies, numbers, strict=True)
            ]
            fields = fields or Fields(records, self._options, self._notes)
            yield fields.rows(records, numbers, "message")

    def _decoder(self, value: bytes) -> Decoder | None:
        if (frame := value[:FRAME_BYTES]) not in self._decoders:
            text = None if frame[0] else self._avro_schema(int.from_bytes(frame, "big"))
            self._decoders[frame] = Decoder(text, self._options) if text else None
        return self._decoders[frame]

    def _avro_schema(self, number: int) -> str | None:
        try:
            schema = self._client.get_schema(number)
        except Exception as error:  # the client lets through whatever its HTTP and JSON libraries raise
            reason = self._config.redacted(str(error))[:160]
            raise RunError(f"cannot get schema {number} ({reason}); check schema.registry.url") from None
        return schema.schema_str if schema.schema_type in (None, "AVRO") else None
