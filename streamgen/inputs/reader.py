"""The one reader: any edge list that a user may bring, as a table."""

import re
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any, TypeAlias

from streamgen.core import units
from streamgen.core.errors import UsageError, require
from streamgen.core.memory import MemoryBudget
from streamgen.inputs.options import STDIN, ReadOptions
from streamgen.inputs.table import EdgeTable
from streamgen.kafka.address import parse_url
from streamgen.kafka.options import KafkaClientOptions

KAFKA = "kafka://"

# One input, or the files that are its parts.
Input: TypeAlias = str | tuple[str, ...]


def read_edges(
    source: Input,
    options: ReadOptions,
    kafka: KafkaClientOptions | None = None,
    memory: MemoryBudget | None = None,
) -> EdgeTable:
    """Every row of a file or its parts, a backfill, stdin (-) or a kafka:// topic. What it assumes is logged."""
    source = parse_source(source)
    require_parser()
    from streamgen.inputs.columns.collector import collect
    from streamgen.inputs.formats.parts import part_rows
    from streamgen.inputs.formats.shards import BackfillReader, is_backfill
    from streamgen.inputs.rows import Notes

    notes = Notes(source_name(source), options.skip_bad_rows)
    with named_errors(source):
        if isinstance(source, tuple):
            blocks = part_rows(source, options, notes)
        elif source.startswith(KAFKA):
            from streamgen.inputs.formats.topic import topic_rows

            blocks = topic_rows(source, options, kafka or KafkaClientOptions(), notes)
        elif is_backfill(source):
            blocks = BackfillReader(source, options.keep).rows()
        else:
            blocks = part_rows([source], options, notes)
        with closing(blocks):  # or an error's traceback would hold the input open, and its writer would wait
            return collect(blocks, options, notes, memory or MemoryBudget())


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
