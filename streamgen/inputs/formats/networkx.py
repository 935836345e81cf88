"""NetworkX's edge list, where a dictionary of attributes follows the two nodes: `1 2 {'time': 5}`."""

import re
from array import array
from collections.abc import Iterator

from streamgen.inputs.formats.records import Fields, Record
from streamgen.inputs.options import ReadOptions
from streamgen.inputs.rows import Notes, Rows, quoted
from streamgen.inputs.text.lines import Lines
from streamgen.inputs.text.splitting import is_comment, tolerant_split

_FIRST_EDGE = re.compile(rb"(?:#[^\n]*\n|\n)*+([^\n{]{3,1000})([ \t,;|])\{(?:['\"][^\n]*)?\}[ \t]*\n")
_ATTRIBUTES = re.compile(r"[ \t,;|]\{['\"}]")
_TEXT = r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+\""""
# A value is text, something in brackets, or a word. It may be in a call, as in np.int64(5).
_ATTRIBUTE = re.compile(
    rf"({_TEXT}): *(?:[\w.]+\(({_TEXT}|[^(),]*)[,)](?! \d)|({_TEXT}|[\w.]*\([^()]*\)|\[[^\]]*\]|\{{[^}}]*\}}|[^,}}]*))"
)


def has_attributes(head: Lines) -> bool:
    first = _FIRST_EDGE.match(head.data)
    return bool(first and len(tolerant_split(first[1].decode(), first[2].decode())) == 2)


def read_with_attributes(blocks: Iterator[Lines], options: ReadOptions, notes: Notes) -> Iterator[Rows]:
    fields, separator = None, " "
    for lines in blocks:
        if lines.first == 1 and (first := _FIRST_EDGE.match(lines.data)):
            separator = first[2].decode()
        records: list[Record] = []
        numbers = array("q")
        for number, line in enumerate(lines.data.decode().split("\n"), lines.first):
            start = found.start() if (found := _ATTRIBUTES.search(line)) else len(line)
            if not line.strip() or is_comment(line[:start], separator, 2, numeric=not found):
                continue
            if len(ends := tolerant_split(line[:start], separator)) != 2:
                notes.bad_rows(f"line {number}: {quoted(line)} does not start with two nodes")
                continue
            nodes = {"src": ends[0], "dst": ends[1]}
            records.append(nodes | dict(_attributes(line[start:])) | nodes)
            numbers.append(number)
        if records:
            fields = fields or Fields(records, options, notes)
            yield fields.rows(records, numbers, "line")


def _attributes(text: str) -> Iterator[tuple[str, str]]:
    for name, argument, value in _ATTRIBUTE.findall(text):
        value = argument or value
        is_text = value.startswith(("'", '"'))
        yield name[1:-1], re.sub(r"\\(['\"\\])", r"\1", value[1:-1]) if is_text else value.replace("None", "")
