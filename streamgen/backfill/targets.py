"""Where the parts of a backfill go: each to a shard, or all to a topic. Every thread has its own target."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Iterable
from pathlib import Path

from streamgen.backfill.directory import AtomicFile
from streamgen.backfill.manifest import Shard
from streamgen.backfill.options import BackfillSpec
from streamgen.backfill.plan import Plan
from streamgen.core.events import EdgeBatch
from streamgen.formats.base import Emit, Writer
from streamgen.formats.writers import make_writer
from streamgen.sinks.base import Sink, SinkContext, StreamStart
from streamgen.sinks.output import make_sink

# What the manifest says of each finished part: nothing, if it went to Kafka.
Parts = dict[int, Shard | None]


class Target(ABC):
    def __init__(self, spec: BackfillSpec, plan: Plan) -> None:
        self._spec, self._plan, self._history = spec, plan, plan.manifest.history

    @abstractmethod
    def warm_up(self, sample: Iterable[EdgeBatch]) -> None:
        """Load the kernels that writing needs, and deliver nothing."""

    @abstractmethod
    def kept(self, part: int) -> Parts:
        """The part, if an earlier run finished it."""

    @abstractmethod
    def write(self, part: int, batches: Iterable[EdgeBatch]) -> Shard | None: ...

    def close(self) -> None:  # noqa: B027 - a shard is closed as it is written
        """After the last part."""

    def release(self) -> None:  # noqa: B027
        """Last, whatever happened."""

    def _file(self, part: int) -> Path:
        return Path(self._spec.destination.out or "", self._plan.path(part))


class FileTarget(Target):
    def warm_up(self, sample: Iterable[EdgeBatch]) -> None:
        self._encode(sample, lambda _: None)

    def kept(self, part: int) -> Parts:
        if self._plan.path(part) not in self._plan.present:
            return {}
        with open(self._file(part), "rb") as file:
            checksum = hashlib.file_digest(file, "sha256").hexdigest()
            shard = self._shard(part, file.tell(), checksum)
        damaged = self._plan.finished and self._plan.manifest.shards[part : part + 1] != (shard,)
        return {} if damaged else {part: shard}

    def write(self, part: int, batches: Iterable[EdgeBatch]) -> Shard:
        file = AtomicFile(self._file(part))
        with file.writing():
            self._encode(batches, file.write)
        return self._shard(part, file.size, file.digest.hexdigest())

    def _shard(self, part: int, size: int, checksum: str) -> Shard:
        ids = self._plan.ids(part)
        return Shard(self._plan.path(part), ids.start, len(ids), size, checksum)

    def _encode(self, batches: Iterable[EdgeBatch], emit: Emit) -> None:
        writer = self._writer(emit)
        writer.begin()
        for batch in batches:
            writer.write(batch)
        writer.finish()

    def _writer(self, emit: Emit) -> Writer:
        provenance, format = self._history.provenance(), self._plan.manifest.format
        if bulk := self._spec.bulk:
            return bulk.writer(emit, provenance)
        assert format is not None
        return make_writer(
            format, emit, self._history.fields, provenance, self._spec.destination.formats.codec
        )


class TopicTarget(Target):
    _sink: Sink | None = None

    def warm_up(self, sample: Iterable[EdgeBatch]) -> None:
        list(sample)
        self._connected()  # on the first rank, this creates the topic before the others look for it
        self.close()

    def kept(self, part: int) -> Parts:
        return {part: None} if self._plan.finished or self._plan.path(part) in self._plan.present else {}

    def write(self, part: int, batches: Iterable[EdgeBatch]) -> None:
        sink = self._connected()
        for batch in batches:
            sink.write(batch)
        sink.commit("")
        if self._spec.destination.out:
            self._file(part).touch()

    def close(self) -> None:
        if self._sink:
            self._sink.close()

    def release(self) -> None:
        if self._sink:
            self._sink.release()

    def _connected(self) -> Sink:
        if self._sink is None:
            self._sink = make_sink(self._spec.destination.sink_options(), SinkContext(self._history.fields))
            self._sink.connect()
            self._sink.begin(StreamStart(self._history.provenance(), self._history.start))
        return self._sink


def make_target(spec: BackfillSpec, plan: Plan) -> Target:
    return (TopicTarget if spec.destination.to else FileTarget)(spec, plan)
