"""The one reader: any edge list that a user may bring, as a table."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from streamgen.core import units
from streamgen.core.errors import UsageError, require
from streamgen.core.memory import MemoryBudget
from streamgen.inputs.options import STDIN, ReadOptions
from streamgen.inputs.table import EdgeTable
from streamgen.kafka.address import parse_url
from streamgen.kafka.options import KafkaClientOptions

KAFKA = "kafka://"


def read_edges(
    source: str,
    options: ReadOptions,
    kafka: KafkaClientOptions | None = None,
    memory: MemoryBudget | None = None,
) -> EdgeTable:
    """Every row of a file, a backfill's directory, stdin (-) or a kafka:// topic. What it assumes is logged."""
    parse_source(source)
    require_parser()
    from streamgen.inputs.columns.collector import collect
    from streamgen.inputs.formats.detect import file_rows
    from streamgen.inputs.formats.shards import BackfillReader, is_backfill
    from streamgen.inputs.rows import Notes

    notes = Notes(source_name(source))
    with named_errors(source):
        if source.startswith(KAFKA):
            from streamgen.inputs.formats.topic import topic_rows

            blocks = topic_rows(source, options, kafka or KafkaClientOptions(), notes)
        elif is_backfill(source):
            blocks = BackfillReader(source).rows()
        else:
            blocks = file_rows(source, options, notes)
        return collect(blocks, options, notes, memory or MemoryBudget())


def parse_source(value: Any) -> str:
    """Refuses a URL that we cannot read, without repeating any password in it."""
    source = units.text(value)
    if source.startswith(KAFKA):
        parse_url(source, "INPUT")
    elif url := re.match(r"[A-Za-z][\w+.-]*://", source):
        raise UsageError(f"cannot read from {url[0]}; download it first, or pipe it in and name -")
    return source


def require_parser() -> None:
    require("pyarrow", "parquet", "reading edges")


def source_name(source: str) -> str:
    return "stdin" if source == STDIN else source


@contextmanager
def named_errors(source: str) -> Iterator[None]:
    from streamgen.inputs.rows import BadInput

    try:
        yield
    except BadInput as error:
        raise UsageError(f"{source_name(source)}: {error}") from None
