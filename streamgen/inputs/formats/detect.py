"""The rows of a file or stdin, in whichever format its bytes turn out to be."""

import itertools
from collections.abc import Iterator

from streamgen.inputs.formats import avro, parquet
from streamgen.inputs.formats.json_lines import is_json, read_json
from streamgen.inputs.opening import DAMAGE, opened
from streamgen.inputs.options import ReadOptions
from streamgen.inputs.rows import BadInput, Notes, Rows
from streamgen.inputs.text.delimited import read_delimited
from streamgen.inputs.text.lines import Lines, read_lines


def file_rows(source: str, options: ReadOptions, notes: Notes) -> Iterator[Rows]:
    try:
        with opened(source, notes) as stream:
            if stream.head.startswith(avro.MAGIC):
                yield from avro.read_avro(stream, options, notes)
            elif stream.head.startswith(parquet.MAGIC):
                yield from parquet.read_parquet(stream, options, notes)
            else:
                yield from text_rows(read_lines(stream, options.encoding, notes), options, notes)
    except MemoryError:  # Arrow's is also one of its other errors
        raise
    except (OSError, *DAMAGE) as error:
        if reason := getattr(error, "strerror", None):
            raise BadInput(reason) from None
        reason = str(error).strip().partition("\n")[0][:120].rstrip(".")
        raise BadInput(f"it is cut short or damaged ({reason}); copy or write it again") from None


def text_rows(blocks: Iterator[Lines], options: ReadOptions, notes: Notes) -> Iterator[Rows]:
    if (head := next(blocks, None)) is not None:
        read = read_json if is_json(head) else read_delimited
        yield from read(itertools.chain([head], blocks), options, notes)
