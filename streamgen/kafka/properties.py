"""Java's properties format, and values from the environment. Any value may be a secret, so none is echoed."""

import os
import re
from collections.abc import Iterator

from streamgen.core.errors import UsageError

_ENTRY = re.compile(r"([\w.-]+)(?:\s*[=:]\s*|\s+)(.*)", re.ASCII)
_ESCAPES = {"n": "\n", "r": "\r", "t": "\t", "f": "\f"}
_JAAS_GOES_ON = re.compile(r"""\w+\s*=\s*["']|required\b|;""")


def parse_properties(text: str, where: str) -> dict[str, str]:
    found = {}
    for number, line in _logical_lines(text):
        if not (entry := _ENTRY.fullmatch(line)):
            raise UsageError(f"{where}: line {number} is not KEY=VALUE; correct it, or start it with #")
        found[entry[1]] = re.sub(r"\\(u[0-9A-Fa-f]{4}|.)", _unescaped, entry[2])
    return found


def from_environment(value: str, where: str) -> str:
    """Fill in ${NAME}, or Java's ${env:NAME}. $${ stands for a plain ${."""

    def filled(match: re.Match[str]) -> str:
        if match[0] == "$${":
            return "${"
        if not match["name"]:
            raise UsageError(f"{where}: only the environment can fill in a value; write ${{NAME}}")
        if match["name"] not in os.environ:
            raise UsageError(f"{where}: the environment variable {match['name']} is not set")
        return os.environ[match["name"]]

    if re.search(r"\{\{\s*[A-Z_]+\s*\}\}", value):
        raise UsageError(
            f"{where}: it still holds a {{{{ PLACEHOLDER }}}}; put the value there, or ${{NAME}}"
        )
    return re.sub(r"\$\$\{|\$\{(?:(?:env:)?(?P<name>[A-Za-z_]\w*)|\w+:[^}]*)\}", filled, value)


def _logical_lines(text: str) -> Iterator[tuple[int, str]]:
    """A line goes on after a backslash. So does a JAAS entry that was pasted without them."""
    entry, first, goes_on = "", 0, False
    for number, raw in enumerate(text.split("\n"), 1):
        line = raw.strip().lstrip("\ufeff")
        if entry.startswith("sasl.jaas.config") and not entry.endswith(";") and _JAAS_GOES_ON.match(line):
            entry += " "
        elif not goes_on:
            if entry:
                yield first, entry
            entry, first = "", number
            if line.startswith(("#", "!")):
                continue
        goes_on = (len(line) - len(line.rstrip("\\"))) % 2 == 1
        entry += line[:-1] if goes_on else line
    if entry:
        yield first, entry


def _unescaped(match: re.Match[str]) -> str:
    code = match[1]
    return chr(int(code[1:], 16)) if len(code) > 1 else _ESCAPES.get(code, code)
