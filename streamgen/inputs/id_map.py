"""The file that says which number each text node id was given."""

import logging
import os
import re
from collections.abc import Sequence

from streamgen.core.errors import UsageError
from streamgen.core.files import check_writable, write_atomically
from streamgen.formats.layouts import FORMULA, csv_cell
from streamgen.inputs.options import ID_MAP_SUFFIX
from streamgen.inputs.reader import Input, source_name

log = logging.getLogger(__name__)

# A spreadsheet would make these a number or a date, or take the apostrophe as its own.
_NOT_KEPT_AS_TEXT = re.compile(r"'|[\d.,:/ +-]+(?:[eE][+-]?\d+)?\Z")


def write_id_map(source: Input, path: str | None, names: Sequence[str]) -> None:
    """The same input always gives the same file, so finding it there already is no obstacle."""
    first = source_name(source if isinstance(source, str) else source[0])
    stem = os.path.basename(first.rstrip("/")).lstrip(".").partition(".")[0]
    if not os.path.exists(first):  # a pattern such as calls-*.csv
        stem = re.sub(r"[-_]?[*?[].*", "", stem) or "parts"
    path = path or stem + ID_MAP_SUFFIX
    check_writable(path, "--id-map")
    content = "id,name\n" + "".join(f"{number},{_cell(name)}\n" for number, name in enumerate(names))
    if not os.path.isfile(path) or not os.path.getsize(path):
        write_atomically(path, content)
    elif not _holds(path, content.encode()):
        raise UsageError(
            f"{path} exists, and is not the map of these node ids; remove it, or name another with --id-map"
        )
    log.info("text node ids are numbered from 0, as listed in %s", path)


def _cell(name: str) -> str:
    """A leading apostrophe keeps a name as text in a spreadsheet."""
    return csv_cell("'" + name if FORMULA.match(name) or _NOT_KEPT_AS_TEXT.match(name) else name).decode()


def _holds(path: str, content: bytes) -> bool:
    with open(path, "rb") as file:
        return file.read(len(content) + 1) == content
