"""Where a typed stream lies in parts: a directory with a file a type, a backfill, or a topic a type."""

import os
from array import array
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from streamgen.backfill.manifest import Manifest
from streamgen.core.typed import TYPE_NAME
from streamgen.formats.options import EXTENSIONS, extension_of
from streamgen.inputs.formats import typed_records as records
from streamgen.inputs.formats.detect import reading
from streamgen.inputs.opening import Peeked
from streamgen.inputs.rows import BadInput, Notes
from streamgen.inputs.typed_events import Block
from streamgen.kafka.address import parse_url
from streamgen.kafka.options import KafkaClientOptions

_ENDINGS = tuple(map(extension_of, EXTENSIONS))


def directory_blocks(directory: str, notes: Notes) -> Iterator[Block] | None:
    """None unless each file is named for a type, and one of them holds nodes."""
    try:
        files = [entry for entry in sorted(Path(directory).iterdir()) if not entry.name.startswith(".")]
    except OSError:
        return None
    files = [file for file in files if file.suffix in _ENDINGS]
    if not all(TYPE_NAME.fullmatch(file.stem) and file.is_file() for file in files):
        return None
    for file in files:
        with suppress(BadInput), _opened(file, notes) as stream:
            if records.holds_nodes(stream):
                return (block for file in files for block in _file_blocks(file.stem, file, notes))
    return None


def backfill_blocks(manifest: Manifest, directory: Path, notes: Notes) -> Iterator[Block]:
    if layout := manifest.spec.get("layout"):
        raise BadInput(f"its files hold a state for {layout}, not the events; backfill it without --layout")
    ends = {type.name: type.ends for type in manifest.history.model.record_types() if type.ends}
    for shard in manifest.shards:
        for block in _file_blocks(str(shard.type), directory / shard.path, notes):
            yield block._replace(ends=ends)


def topic_blocks(url: str, client: KafkaClientOptions, notes: Notes) -> Iterator[Block] | None:
    """The topics PREFIX.TYPE. None if there are none."""
    from streamgen.inputs.formats.topic import message_values
    from streamgen.kafka.cluster import Cluster
    from streamgen.kafka.consumer import read_messages
    from streamgen.kafka.settings import client_config

    def blocks() -> Iterator[Block]:
        for type in types:
            partitions, done = array("i"), 0
            for values in message_values(read_messages(config, prefix + type), partitions, array("q"), notes):
                try:
                    events = records.message_events(values, done + 1)
                except BadInput as error:
                    raise BadInput(f"{prefix}{type}: {error}") from None
                yield Block(type, events._replace(partition=np.array(partitions[done:], np.int32)), {})
                done += len(values)

    address = parse_url(url, "INPUT")
    config, prefix = client_config(address, client), f"{address.topic}."
    names = [name.removeprefix(prefix) for name in Cluster(config).topic_names() if name.startswith(prefix)]
    types = sorted(filter(TYPE_NAME.fullmatch, names))
    return blocks() if types else None


def joins_two_types(path: str, notes: Notes) -> bool:
    """Whether this is the file of an edge type, and its header says that the ends are of two node types."""
    file = Path(path)
    if file.suffix not in (".avro", ".parquet") or not os.path.isfile(file):
        return False
    with suppress(BadInput), _opened(file, notes) as stream:
        ends = records.file_ends(stream)
        return len(set(ends.get(file.stem) or ends.get(file.parent.name) or ())) == 2
    return False


def _file_blocks(type: str, file: Path, notes: Notes) -> Iterator[Block]:
    with _opened(file, notes) as stream:
        ends = records.file_ends(stream)
    with _opened(file, notes) as stream:
        for events in records.file_events(stream, notes):
            if len(events.id):
                yield Block(type, events, ends)


@contextmanager
def _opened(file: Path, notes: Notes) -> Iterator[Peeked]:
    try:
        with reading(str(file), notes) as stream:
            yield stream
    except BadInput as error:
        raise BadInput(f"{file.name}: {error}") from None
