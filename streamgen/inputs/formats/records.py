"""Records with named fields, whether of JSON, Avro or Parquet."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import pyarrow as pa

from streamgen.inputs.columns.cells import tidy
from streamgen.inputs.columns.roles import FIRST_ROWS, find_roles
from streamgen.inputs.options import ReadOptions
from streamgen.inputs.rows import KEPT, BadInput, Notes, Rows, quoted

Record = Mapping[str, Any]


class Fields:
    """The field of each role, as the first records show it."""

    def __init__(self, first: Sequence[Record], options: ReadOptions, notes: Notes) -> None:
        first = first[:FIRST_ROWS]
        names = list(dict.fromkeys(name for record in first for name in record))
        if len(names) < 2:
            raise BadInput("expected records with a source and a target each, one for every edge")
        sample = [[tidy(_text(record.get(name))) for name in names] for record in first]
        self.roles = find_roles(names, sample, options, notes)
        self.names = {role: names[column] for role, column in self.roles.columns.items()}

    def rows(self, records: Sequence[Record], numbers: Sequence[int], noun: str) -> Rows:
        columns = {}
        for role, name in self.names.items():
            values = [record.get(name) for record in records]
            if role.startswith(KEPT):
                columns[role] = _text_column(values)
                continue
            for number, value in zip(numbers, values, strict=True):
                if isinstance(value, dict | list | bool):
                    raise BadInput(
                        f"{noun} {number}: {quoted(name)} holds {quoted(value)}; expected a number or text, "
                        "in one flat record for every edge"
                    )
            columns[role] = _column(values)
        return Rows(self.roles, columns, numbers, noun)


def _column(values: list[Any]) -> pa.Array:
    with suppress(pa.ArrowException, OverflowError, UnicodeError):
        return pa.array(values)
    return _text_column(values)


def _text_column(values: list[Any]) -> pa.Array:
    return pa.array([_text(value).encode(errors="backslashreplace") for value in values], pa.string())


def _text(value: Any) -> str:
    if isinstance(value, dict | list):
        return json.dumps(value, default=str, ensure_ascii=False)
    return "" if value is None else str(value)
