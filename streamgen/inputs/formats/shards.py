"""The rows of a backfill, shard after shard."""

import os
from collections.abc import Generator, Iterator
from dataclasses import replace
from pathlib import Path

from streamgen.backfill.manifest import MANIFEST, UNFINISHED, Manifest, Shard, load_manifest
from streamgen.inputs.columns.own_stream import OWN_NAMES
from streamgen.inputs.formats.detect import file_rows
from streamgen.inputs.options import ReadOptions
from streamgen.inputs.rows import BadInput, Notes, Rows

_SEPARATORS = {"csv": "comma", "edgelist": "space"}


def is_backfill(source: str) -> bool:
    marks = (os.path.join(source, name) for name in (MANIFEST, UNFINISHED))
    return any(map(os.path.exists, marks)) or os.path.basename(source) == MANIFEST


class BackfillReader:
    """Making one checks that every shard is there, and of its recorded size."""

    def __init__(self, source: str, keep: tuple[str, ...] = ()) -> None:
        self._keep = keep
        self.manifest: Manifest = load_manifest(source, "backfill")
        self.directory = Path(source) if os.path.isdir(source) else Path(source).parent
        if self.manifest.format is None:
            raise BadInput("this backfill went to Kafka and has no shards; name its kafka:// topic")
        if not self.manifest.history.edges:
            raise BadInput("there are no edges in it")
        for shard in self.manifest.shards:
            path = self.directory / shard.path
            if not os.path.isfile(path):
                raise _changed(shard, "it is missing")
            if (size := os.path.getsize(path)) != shard.bytes:
                raise _changed(shard, f"it has {size:,} bytes, not {shard.bytes:,}")

    def rows(self, first_shard: int = 0) -> Generator[Rows, None, None]:
        for shard in self.manifest.shards[first_shard:]:
            yield from self._shard_rows(shard) if shard.edges else ()

    def _shard_rows(self, shard: Shard) -> Iterator[Rows]:
        path, options, count = str(self.directory / shard.path), ReadOptions(keep=self._keep), 0
        if separator := _SEPARATORS.get(str(self.manifest.format)):  # a bulk loader's header has other names
            options = replace(options, columns=",".join(OWN_NAMES), separator=separator)
        try:
            for rows in file_rows(path, options, Notes(path)):
                count += len(rows.numbers)
                yield replace(
                    rows, roles=replace(rows.roles, time_unit="ms"), noun=f"{shard.path}, {rows.noun}"
                )
        except BadInput as error:
            raise BadInput(f"{shard.path}: {error}") from None
        if count != shard.edges:
            raise _changed(shard, f"it has {count:,} edges, not {shard.edges:,}")


def _changed(shard: Shard, how: str) -> BadInput:
    return BadInput(f"{shard.path} is not as the manifest says: {how}; run the backfill again")
