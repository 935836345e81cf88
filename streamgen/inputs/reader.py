"""The one reader: any edge list that a user may bring, as a table."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from streamgen.errors import UsageError, require
from streamgen.inputs.options import STDIN, ReadOptions
from streamgen.inputs.table import EdgeTable
from streamgen.memory import MemoryBudget
from streamgen.sinks.kafka.options import KafkaClientOptions

KAFKA = "kafka://"


def read_edges(
    source: str,
    options: ReadOptions,
    kafka: KafkaClientOptions | None = None,
    memory: MemoryBudget | None = None,
) -> EdgeTable:
    """Every row of a file, a backfill's directory, stdin (-) or a kafka:// topic. What it assumes is logged."""
    check_source(source)
    from streamgen.inputs.collector import collect
    from streamgen.inputs.detect import file_rows
    from streamgen.inputs.rows import Notes
    from streamgen.inputs.shards import Backfill, is_backfill

    notes = Notes(source_name(source))
    with named_errors(source):
        if source.startswith(KAFKA):
            from streamgen.inputs.topic import topic_rows

            blocks = topic_rows(source, options, kafka or KafkaClientOptions(), notes)
        elif is_backfill(source):
            blocks = Backfill(source).rows()
        else:
            blocks = file_rows(source, options, notes)
        return collect(blocks, options, notes, memory or MemoryBudget())


def check_source(source: str) -> None:
    require("pyarrow", "parquet", "reading edges")
    if re.match(r"[A-Za-z][\w+.-]*://", source) and not source.startswith(KAFKA):
        raise UsageError(
            f"cannot read from {source.partition(':')[0]}://; download it first, or pipe it in and name -"
        )


def source_name(source: str) -> str:
    return "stdin" if source == STDIN else source


@contextmanager
def named_errors(source: str) -> Iterator[None]:
    from streamgen.inputs.rows import BadInput

    try:
        yield
    except BadInput as error:
        raise UsageError(f"{source_name(source)}: {error}") from None
