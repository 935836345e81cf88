"""Where the parts of a backfill go: each to a shard, or all to a topic. Every thread has its own target."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Iterable
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path

from streamgen.backfill.directory import AtomicFile
from streamgen.backfill.final_state import FinalState
from streamgen.backfill.manifest import Shard
from streamgen.backfill.options import BackfillSpec
from streamgen.backfill.plan import Plan
from streamgen.core.events import EdgeBatch
from streamgen.core.memory import MemoryBudget
from streamgen.core.typed import RecordType, TypedBatch
from streamgen.core.waiting import keep_trying
from streamgen.formats.base import Emit, Writer
from streamgen.formats.writers import make_writer
from streamgen.sinks.base import Sink, SinkContext, StreamStart
from streamgen.sinks.output import make_sink

# The shards of each finished part: one, one for each type of a typed graph, or none if it went to Kafka.
Shards = tuple[Shard, ...]
Parts = dict[int, Shards]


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
    def write(self, part: int, batches: Iterable[EdgeBatch]) -> Shards: ...

    def close(self) -> None:  # noqa: B027 - a shard is closed as it is written
        """After the last part."""

    def release(self) -> None:  # noqa: B027
        """Last, whatever happened."""

    def _file(self, part: int, type: RecordType | None = None) -> Path:
        return Path(self._spec.destination.out or "", self._plan.path(part, type))


class FileTarget(Target):
    def warm_up(self, sample: Iterable[EdgeBatch]) -> None:
        self._encode(sample, lambda _: None)

    def kept(self, part: int) -> Parts:
        if self._plan.path(part) not in self._plan.present:
            return {}
        shard = self._shard(part, *_size_and_checksum(self._file(part)))
        damaged = self._plan.finished and self._plan.manifest.shards[part : part + 1] != (shard,)
        return {} if damaged else {part: (shard,)}

    def write(self, part: int, batches: Iterable[EdgeBatch]) -> Shards:
        file = AtomicFile(self._file(part))
        with file.writing():
            self._encode(batches, file.write)
        return (self._shard(part, file.size, file.digest.hexdigest()),)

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


class TypedFileTarget(Target):
    """Each part is a file for every type. With --layout, they hold only the state at the backfill's end."""

    @cached_property
    def _final_state(self) -> FinalState:
        memory = MemoryBudget(self._spec.parallelism.max_memory)
        return FinalState(self._history.model.record_types(), self._history.batches(memory), memory)

    def warm_up(self, sample: Iterable[EdgeBatch]) -> None:
        list(sample)

    def kept(self, part: int) -> Parts:
        """Only a finished backfill has any to keep. A part's events must be made again in any case."""
        first = self._plan.ids(part).start
        shards = tuple(shard for shard in self._plan.manifest.shards if shard.first_id == first)
        whole = all(
            shard.path in self._plan.present
            and _size_and_checksum(Path(self._spec.destination.out or "", shard.path))
            == (shard.bytes, shard.sha256)
            for shard in shards
        )
        return {part: shards} if shards and whole else {}

    def write(self, part: int, batches: Iterable[EdgeBatch]) -> Shards:
        types, for_loader = self._history.model.record_types(), self._spec.destination.layouts.layout
        files = {type.name: AtomicFile(self._file(part, type)) for type in types}
        counts = dict.fromkeys(files, 0)
        with ExitStack() as stack:
            writers = {type.name: self._writer(type, files[type.name].write) for type in types}
            for name, file in files.items():
                stack.enter_context(file.writing())
                writers[name].begin()
            for batch in batches:
                assert isinstance(batch, TypedBatch)
                for each in batch.parts():
                    if for_loader:
                        each = each._replace(records=self._final_state.living(each.type, each.records))
                    if each.records:
                        writers[each.type.name].write_part(batch, each)
                        counts[each.type.name] += len(each.records)
            for writer in writers.values():
                writer.finish()
        first = self._plan.ids(part).start
        return tuple(
            Shard(
                self._plan.path(part, type),
                first,
                counts[type.name],
                file.size,
                file.digest.hexdigest(),
                type.name,
            )
            for type, file in zip(types, files.values(), strict=True)
        )

    def _writer(self, type: RecordType, emit: Emit) -> Writer:
        provenance, format = self._history.provenance(), self._plan.manifest.format
        if bulk := self._spec.typed_bulk:
            return bulk.writer(type, emit, provenance)
        assert format is not None
        return make_writer(
            format, emit, type.fields, provenance, self._spec.destination.formats.codec, type=type
        )


class TopicTarget(Target):
    _sink: Sink | None = None

    def warm_up(self, sample: Iterable[EdgeBatch]) -> None:
        list(sample)
        self._connected()  # on the first rank, this creates the topic before the others look for it
        self.close()

    def kept(self, part: int) -> Parts:
        return {part: ()} if self._plan.finished or self._plan.path(part) in self._plan.present else {}

    def write(self, part: int, batches: Iterable[EdgeBatch]) -> Shards:
        sink = self._connected()
        for batch in batches:
            sink.write(batch)
        sink.commit("")
        if self._spec.destination.out:
            self._file(part).touch()
        return ()

    def close(self) -> None:
        if self._sink:
            self._sink.close()

    def release(self) -> None:
        if self._sink:
            self._sink.release()

    def _connected(self) -> Sink:
        if self._sink is None:
            context = SinkContext(self._history.fields, types=self._history.model.record_types())
            self._sink = make_sink(self._spec.destination.sink_options(), context)
            keep_trying(self._sink.connect, self._spec.destination.wait, context.stopping)
            self._sink.begin(StreamStart(self._history.provenance(), self._history.start))
        return self._sink


def make_target(spec: BackfillSpec, plan: Plan) -> Target:
    if spec.destination.to:
        return TopicTarget(spec, plan)
    return (TypedFileTarget if spec.model.record_types() else FileTarget)(spec, plan)


def _size_and_checksum(path: Path) -> tuple[int, str]:
    with open(path, "rb") as file:
        checksum = hashlib.file_digest(file, "sha256").hexdigest()
        return file.tell(), checksum
