"""One input in several files: a directory as Spark and Flink write it, a pattern, or a list."""

import glob
import itertools
import os
import re
from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace

from streamgen.inputs.columns.roles import columns_value
from streamgen.inputs.formats.detect import file_rows
from streamgen.inputs.formats.shards import is_backfill
from streamgen.inputs.options import ID_MAP_SUFFIX, ReadOptions
from streamgen.inputs.rows import BadInput, Notes, Roles, Rows

# Hadoop's _SUCCESS and checksums, Flink's unfinished parts, and notes for people.
_NO_PART = re.compile(rf"[._]|readme|licen[cs]e|.*{re.escape(ID_MAP_SUFFIX)}$", re.IGNORECASE)
# These say which files make up a table, and others that lie there may be outdated or unfinished.
_LOGS = {"_delta_log": "a Delta table", ".hoodie": "a Hudi table", "_temporary": "still being written"}


def part_rows(sources: Sequence[str], options: ReadOptions, notes: Notes) -> Generator[Rows, None, None]:
    """The first part of a fair size settles the columns, so that all are read alike."""
    paths = [path for source in sources for path in _files(source)]
    if paths == list(sources[:1]):
        yield from file_rows(paths[0], options, notes)
        return
    if len(set(map(os.path.realpath, paths))) < len(paths):
        raise BadInput("a part is named twice, and its edges would be too; name each once")
    notes.assumed(f"reading {len(paths):,} part{'s' * (len(paths) > 1)}, from {paths[0]}")
    sizes = {path: os.path.getsize(path) if os.path.isfile(path) else 0 for path in paths}
    largest, begun, roles = max(sizes.values()), {}, None
    for path in sorted(paths, key=lambda path: 2 * sizes[path] < largest):
        begun[path] = blocks = _rows(path, options, notes)
        if first := next(blocks, None):
            begun[path], roles = itertools.chain([first], blocks), first.roles
            break
    if roles is None:
        return
    if (
        not roles.header
        and len({re.sub(r"[0-9a-f-]*\d[0-9a-f-]*", "", os.path.basename(p)) for p in paths}) > 1
    ):
        notes.warn(
            "its files have no header and unlike names, and all are read as edges; check that they are"
        )
    settled = replace(options, columns=options.columns or columns_value(roles.columns, roles.header))
    for path in paths:
        for rows in begun.get(path) or _rows(path, settled, notes):
            _check_alike(path, rows.roles, roles, notes)
            yield replace(rows, roles=roles)


def _files(source: str) -> list[str]:
    if os.path.isdir(source):
        found = list(_walk(source))
        if not found:
            raise BadInput(
                "there is no manifest.json and no part in it; name a file, or a directory of parts"
            )
    elif os.path.lexists(source) or not (matches := glob.glob(source, recursive=True)):
        return [source]
    else:
        wanted = [path for path in matches if not _NO_PART.match(os.path.basename(path))] or matches
        found = list({file for path in wanted for file in (_walk(path) if os.path.isdir(path) else [path])})
    # part-2 comes before part-10.
    return sorted(found, key=lambda path: (re.sub(r"\d+", lambda digits: digits[0].zfill(20), path), path))


def _walk(directory: str) -> Iterator[str]:
    if is_backfill(directory):
        raise BadInput(f"{directory} is a backfill; name it alone")
    try:
        entries = list(os.scandir(directory))
    except OSError as error:
        raise BadInput(f"{directory}: {error.strerror}") from None
    for entry in entries:
        if entry.name in _LOGS:
            raise BadInput(f"{directory} is {_LOGS[entry.name]}; name the files to read")
        if not _NO_PART.match(entry.name):
            yield from _walk(entry.path) if entry.is_dir() else [entry.path]


def _rows(path: str, options: ReadOptions, notes: Notes) -> Iterator[Rows]:
    try:
        for rows in file_rows(path, options, replace(notes, source=path)):
            if rows.numbers:
                yield replace(rows, noun=f"{path}, {rows.noun}")
    except BadInput as error:
        raise BadInput(f"{path}: {error}") from None


def _check_alike(path: str, part: Roles, settled: Roles, notes: Notes) -> None:
    by_number = not (part.header and settled.header)
    other_shape = by_number and (part.width != settled.width or (part.header and settled.by_position))
    if part.columns.keys() != settled.columns.keys() or other_shape:
        raise BadInput(f"{path} has other columns than the other parts; name only the files of one table")
    if not by_number and set(part.header) != set(settled.header):
        notes.warn(f"{path} has other columns than the other parts; check that it belongs with them")
