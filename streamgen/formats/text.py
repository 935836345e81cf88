"""Files with a line for each event."""

from streamgen.core.events import EdgeBatch
from streamgen.formats.base import Emit, Writer
from streamgen.formats.layouts import RecordLayout


class TextWriter(Writer):
    def __init__(self, emit: Emit, layout: RecordLayout) -> None:
        from streamgen.formats.encoder import Encoder

        self._emit, self._header, self._encoder = emit, layout.header, Encoder(layout)

    def begin(self) -> None:
        self._emit(self._header)

    def write(self, batch: EdgeBatch) -> None:
        self._emit(self._encoder.encode(batch).data.data)
