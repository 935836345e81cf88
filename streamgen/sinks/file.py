"""Stdout, a file, or a directory with a file for each type. An event is with the reader as soon as it is due."""

import logging
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TypedDict

from streamgen.core.errors import UsageError
from streamgen.core.events import EdgeBatch, Field
from streamgen.core.files import check_writable
from streamgen.core.typed import RecordType, TypedBatch
from streamgen.formats.base import Writer
from streamgen.formats.options import DEBEZIUM, EXTENSIONS, FormatOptions, check_format, extension_of
from streamgen.formats.writers import make_mixed_writer, make_writer
from streamgen.sinks.base import CommitPoint, Sink, SinkContext, StreamStart
from streamgen.sinks.output_file import COMPRESSORS, STDOUT, OutputFile

log = logging.getLogger(__name__)

_BINARY = ("avro", "parquet")
_MIXABLE = ("jsonl", DEBEZIUM)  # one file of these can hold records of several types
_OTHER_COMPRESSION = re.compile(
    r"\.(xz|bz2?|lz[4o]?|lzma|br|sz|snappy|zip|7z|z|tgz|gzip|zstd)", re.IGNORECASE
)
_ONLY = ""  # stands for a type's name where there is one file


class FileFigures(TypedDict):
    bytes: int


class FileSink(Sink):
    def __init__(self, path: str, formats: FormatOptions, overwrite: bool, context: SinkContext) -> None:
        self._path, self._codec, self._context, self._overwrite = path, formats.codec, context, overwrite
        self._writers: dict[str, Writer] = {}
        self._by_type = bool(context.types) and _is_directory(path, formats.format)
        if self._by_type:
            self._format = formats.format or "jsonl"
            self._files = {type.name: OutputFile(self._path_of(type.name)) for type in context.types}
        else:
            name, compression = _split_compression(path, context.resuming)
            self._format = formats.format or _format_of(name, path)
            self._compression = self._checked(compression)
            self._files = {_ONLY: OutputFile(path, self._compression)}
        self._check_format()
        self._check_paths()

    def begin(self, start: StreamStart) -> None:
        self._start = start
        self._writers = self._made_writers(start)
        if self._by_type and self._path != os.devnull:
            try:
                Path(self._path).mkdir(exist_ok=True)
            except OSError as error:
                raise UsageError(f"--to {self._path}: {error.strerror}") from None
        for name, file in self._files.items():
            state = start.resumed and (start.resumed["files"][name] if self._by_type else start.resumed)
            if file.regular and state:
                file.cut_back(state)
                if not self._by_type and self._compression != state.get("compression"):
                    log.warning("%s was begun without compression, and is carried on so", self._path)
            else:
                file.create(replace=self._overwrite or start.resumed is not None)
                self._writers[name].begin()

    def write(self, batch: EdgeBatch) -> None:
        if self._by_type:
            assert isinstance(batch, TypedBatch)
            for part in batch.parts():
                self._writers[part.type.name].write_part(batch, part)
        else:
            self._writers[_ONLY].write(batch)

    def idle(self) -> None:
        next_due = self._start.next_due()
        for name, file in self._files.items():
            if next_due is not None:
                self._writers[name].advance(next_due)
            file.idle()

    def commit(self, progress: str) -> CommitPoint:
        if not self._by_type:
            return CommitPoint(self._writers[_ONLY].held, self._files[_ONLY].commit())
        # One count cannot say what several files still hold, so they must hold nothing.
        for writer in self._writers.values():
            writer.flush()
        return CommitPoint(0, {"files": {name: file.commit() for name, file in self._files.items()}})

    def close(self) -> None:
        for name, file in self._files.items():
            self._writers[name].finish()
            file.flush()

    def release(self) -> None:
        for file in self._files.values():
            file.release()

    def figures(self) -> FileFigures:
        return {"bytes": sum(file.size for file in self._files.values())}

    def _path_of(self, type: str) -> str:
        if self._path == os.devnull:
            return os.devnull
        return os.path.join(self._path, type + extension_of(self._format))

    def _made_writers(self, start: StreamStart) -> dict[str, Writer]:
        types, paced = self._context.types, start.slowest_rate is not None
        if types and not self._by_type:
            return {_ONLY: make_mixed_writer(self._format, self._files[_ONLY].write, types)}
        records: list[tuple[str, Sequence[Field], RecordType | None]]
        records = [(type.name, type.fields, type) for type in types] or [(_ONLY, self._context.fields, None)]
        return {
            name: make_writer(
                self._format, self._files[name].write, fields, start.provenance, self._codec, paced, type
            )
            for name, fields, type in records
        }

    def _checked(self, compression: str | None) -> str | None:
        if not compression or self._format not in _BINARY:
            return compression
        if self._context.resuming:  # begun when a name's ending meant nothing
            return None
        raise UsageError(
            f"--to {self._path}: {self._format} is compressed inside the file; drop {compression} and add --codec"
        )

    def _check_format(self) -> None:
        context = self._context
        if context.types and not self._by_type and self._format not in _MIXABLE:
            raise UsageError(
                f"--to {self._path}: {self._format} cannot hold several types in one file; "
                f"give --to DIR/ --format {self._format}, for a file a type"
            )
        fields = [field for type in context.types for field in type.fields]
        check_format(self._format, self._codec, fields or context.fields)
        if self._format == "parquet" and context.checkpointing:
            raise UsageError(
                "--checkpoint: a Parquet file cannot be resumed; use avro, or streamgen backfill"
            )
        if self._path == STDOUT and self._format in _BINARY and os.isatty(1):
            raise UsageError(f"--format {self._format} is binary; redirect stdout, or give --to FILE")

    def _check_paths(self) -> None:
        if self._path in (STDOUT, os.devnull):
            return
        if self._by_type and not os.path.isdir(self._path):
            if os.path.lexists(Path(self._path)):
                raise UsageError(f"--to {self._path}: not a directory; name another")
            check_writable(self._path, "--to")
            return
        for file in self._files.values():
            check_writable(file.path, "--to")
            if os.path.isfile(file.path) and not (self._overwrite or self._context.resuming):
                raise UsageError(f"--to {file.path}: the file exists; add --overwrite to replace it")


def _is_directory(path: str, format: str | None) -> bool:
    """/dev/null counts as one where a single file would not do."""
    if path == os.devnull:
        return format not in (None, *_MIXABLE)
    return path != STDOUT and (path.endswith(os.sep) or os.path.isdir(path))


def _split_compression(path: str, resuming: bool) -> tuple[str, str | None]:
    """The name without an ending that asks for compression, and that ending."""
    name, ending = os.path.splitext(path)
    if ending.lower() in COMPRESSORS:
        return name, ending.lower()
    # A run that is being resumed was begun when such a name was taken for a plain file's.
    if _OTHER_COMPRESSION.fullmatch(ending) and not resuming:
        raise UsageError(
            f"--to {path}: cannot write {ending}; use .gz or .zst, or pipe stdout through the compressor"
        )
    return path, None


def _format_of(name: str, path: str) -> str:
    extension = Path(name).suffix.lower()
    for format, extensions in EXTENSIONS.items():
        if extension in extensions:
            return format
    if extension:
        raise UsageError(f"--to {path}: no format goes with {extension}; add --format")
    return "jsonl"
