"""The one reader: any edge list that a user may bring, as a table."""

import itertools
import re
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import Any, TypeAlias

from streamgen.core import units
from streamgen.core.errors import UsageError, require
from streamgen.core.memory import MemoryBudget
from streamgen.inputs.options import STDIN, ReadOptions
from streamgen.inputs.table import EdgeTable
from streamgen.inputs.typed_events import TypedEvents, gather
from streamgen.kafka.address import KAFKA, parse_url
from streamgen.kafka.options import KafkaClientOptions

# One input, or the files that are its parts.
Input: TypeAlias = str | tuple[str, ...]


def read_edges(
    source: Input,
    options: ReadOptions,
    kafka: KafkaClientOptions | None = None,
    memory: MemoryBudget | None = None,
) -> EdgeTable:
    """Every row of a file or its parts, a backfill, stdin (-) or a kafka:// topic. What it assumes is logged."""
    if isinstance(read := read_input(source, options, kafka, memory), TypedEvents):
        raise UsageError(
            f"{source_name(source)}: this is a typed stream, and one graph is needed. "
            "Name the file or topic of one edge type, as --to DIR/ and --to kafka:// write them"
        )
    return read


def read_input(
    source: Input,
    options: ReadOptions,
    kafka: KafkaClientOptions | None = None,
    memory: MemoryBudget | None = None,
) -> EdgeTable | TypedEvents:
    """The same, but it takes the stream of a typed graph too."""
    source, kafka, memory = parse_source(source), kafka or KafkaClientOptions(), memory or MemoryBudget()
    require_parser()
    from streamgen.inputs.columns.collector import collect
    from streamgen.inputs.formats import typed_sources
    from streamgen.inputs.formats.parts import part_rows
    from streamgen.inputs.formats.shards import BackfillReader, is_backfill
    from streamgen.inputs.formats.typed_records import MixedRows
    from streamgen.inputs.rows import MissingTopic, Notes

    notes = Notes(source_name(source), options.skip_bad_rows)
    with named_errors(source):
        if isinstance(source, tuple):
            blocks = part_rows(source, options, notes)
        elif source.startswith(KAFKA):
            from streamgen.inputs.formats.topic import topic_rows

            blocks = topic_rows(source, options, kafka, notes)
        elif is_backfill(source):
            backfill = BackfillReader(source, options.keep)
            if backfill.manifest.history.model.record_types():
                return gather(
                    typed_sources.backfill_blocks(backfill.manifest, backfill.directory, notes), memory
                )
            blocks = backfill.rows()
        elif typed := typed_sources.directory_blocks(source, notes):
            return gather(typed, memory)
        else:
            if typed_sources.joins_two_types(source, notes) and not options.no_bipartite:
                options = replace(options, bipartite=True)
            blocks = part_rows([source], options, notes)
        try:
            first = list(itertools.islice(blocks, 1))
        except MissingTopic:
            if typed := typed_sources.topic_blocks(str(source), kafka, notes):
                return gather(typed, memory)
            raise
        with closing(blocks):  # or an error's traceback would hold the input open, and its writer would wait
            every: Iterator[Any] = itertools.chain(first, blocks)
            if first and isinstance(first[0], MixedRows):
                return gather((block for rows in every for block in rows.blocks), memory)
            return collect(every, options, notes, memory)


def parse_source(value: Any) -> Input:
    """Refuses a URL that we cannot read, without repeating any password in it."""
    if not (sources := units.texts(value)):
        raise ValueError("expected a file, a directory, kafka://HOST:PORT/TOPIC, or -")
    for source in sources:
        if source.startswith(KAFKA):
            parse_url(source, "INPUT")
        elif url := re.match(r"[A-Za-z][\w+.-]*://", source):
            raise UsageError(f"cannot read from {url[0]}; download it first, or pipe it in and name -")
        if len(sources) > 1 and (source == STDIN or source.startswith(KAFKA)):
            raise UsageError(
                "a topic or stdin (-) must be the only INPUT; several can only be files of parts"
            )
    return sources if len(sources) > 1 else sources[0]


def require_parser() -> None:
    require("pyarrow", "parquet", "reading edges")


def source_name(source: Input) -> str:
    if isinstance(source, tuple):
        return f"{source[0]} and {len(source) - 1:,} more"
    return "stdin" if source == STDIN else source


@contextmanager
def named_errors(source: Input) -> Iterator[None]:
    from streamgen.inputs.rows import BadInput

    try:
        yield
    except BadInput as error:
        raise UsageError(f"{source_name(source)}: {error}") from None
