"""The rows of a file or stdin, in whichever format its bytes turn out to be."""

import itertools
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

from streamgen.core.read_ahead import read_ahead
from streamgen.inputs.formats import avro, dimacs, metis, networkx, parquet
from streamgen.inputs.formats.json_lines import is_json, read_json
from streamgen.inputs.formats.typed_records import is_mixed, read_mixed
from streamgen.inputs.opening import DAMAGE, Peeked, opened
from streamgen.inputs.options import ReadOptions
from streamgen.inputs.rows import BadInput, Notes, Rows
from streamgen.inputs.text.delimited import read_delimited
from streamgen.inputs.text.lines import Lines, read_lines

_TEXT_FORMATS: dict[
    Callable[[Lines], bool], Callable[[Iterator[Lines], ReadOptions, Notes], Iterator[Rows]]
] = {
    is_mixed: read_mixed,
    is_json: read_json,
    dimacs.is_dimacs: dimacs.read_dimacs,
    metis.is_metis: metis.read_metis,
    networkx.has_attributes: networkx.read_with_attributes,
}


def file_rows(source: str, options: ReadOptions, notes: Notes) -> Iterator[Rows]:
    with reading(source, notes) as stream:
        if stream.head.startswith(avro.MAGIC):
            yield from avro.read_avro(stream, options, notes)
        elif stream.head.startswith(parquet.MAGIC):
            yield from parquet.read_parquet(stream, options, notes)
        elif stream.on_disk:  # on a pipe, the thread that fetches lines ahead could wait for ever
            with closing(read_ahead(read_lines(stream, options, notes))) as blocks:
                yield from text_rows(filter(None, blocks), options, notes)
        else:
            yield from text_rows(read_lines(stream, options, notes), options, notes)


@contextmanager
def reading(source: str, notes: Notes) -> Iterator[Peeked]:
    """Opens it, and turns the errors of a damaged file into BadInput."""
    try:
        with opened(source, notes) as stream:
            yield stream
    except MemoryError:  # Arrow's is also one of its other errors
        raise
    except (OSError, *DAMAGE) as error:
        if reason := getattr(error, "strerror", None):
            raise BadInput(reason) from None
        reason = str(error).strip().partition("\n")[0][:120].rstrip(".")
        raise BadInput(f"it is cut short or damaged ({reason}); copy or write it again") from None


def text_rows(blocks: Iterator[Lines], options: ReadOptions, notes: Notes) -> Iterator[Rows]:
    if (head := next(blocks, None)) is not None:
        read = next((read for fits, read in _TEXT_FORMATS.items() if fits(head)), read_delimited)
        yield from read(itertools.chain([head], blocks), options, notes)
