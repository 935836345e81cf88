"""The files and the load command for each graph database."""

import shlex
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from streamgen.backfill.loaders.base import ID, Loader, columns, labelled_csv, may_have_line_breaks
from streamgen.core import units
from streamgen.core.errors import UsageError
from streamgen.core.events import EdgeBatch, Field
from streamgen.formats.base import Emit, Writer
from streamgen.formats.graph_names import Table
from streamgen.formats.ladybug_schema import check_tables, create_table, quoted
from streamgen.formats.layouts import RecordLayout, csv
from streamgen.formats.writers import make_writer

LADYBUG_SCRIPT = "load.cypher"


def _type(field: Field) -> str:
    return "long" if field.type == "timestamp" else field.type


class Neo4j(Loader):
    name = "neo4j"

    def rows(self, table: Table) -> RecordLayout:
        header = [f"{field.name}:{_type(field)}" for field in table.properties]
        if table.ends:
            source, target = map(self._id_space, table.ends)
            header = [f":START_ID{source}", f":END_ID{target}", *header, ":TYPE"]
        else:
            header = [f"id:ID{self._id_space(table.name)}", *header[1:], ":LABEL"]
        return labelled_csv(header, columns(table), table.name)

    def command(self) -> str:
        words = ["neo4j-admin", "database", "import", "full", "neo4j", "--id-type=integer"]
        for table in self.tables:
            words.append(
                f"--{'relationships' if table.ends else 'nodes'}={self._files(table, '[0-9]+', '[.]')}"
            )
        words.append("--auto-skip-subsequent-headers=true")
        if any(map(may_have_line_breaks, self.tables)):
            words.append("--multiline-fields=true")
        if ";" in (label := self.tables[0].name):  # which would be split into two labels there
            unused = next(code for code in range(0x2400, 0x2600) if chr(code) not in label)
            words.append(f"--array-delimiter=U+{unused:04X}")
        return shlex.join(words)

    def _id_space(self, label: str) -> str:
        """Each type of node counts its ids from 0."""
        return f"({label})" if self._typed else ""


class Ladybug(Loader):
    name = "ladybug"
    formats = ("csv", "parquet")

    def rows(self, table: Table) -> RecordLayout:
        return csv(columns(table))

    def writer(self, table: Table, emit: Emit, provenance: Mapping[str, Any]) -> Writer:
        fields = columns(table)
        return _OnlyFields(make_writer(self.format, emit, fields, provenance, self._codec), fields)

    def scripts(self) -> dict[str, Iterable[bytes]]:
        timestamps = "TIMESTAMP" if self.format == "parquet" else "INT64"
        statements = [create_table(table, timestamps) for table in self.tables]
        for table in self.tables:
            files = self._files(table, "*")
            parallel = ", parallel=false" if may_have_line_breaks(table) else ""
            options = f" (header=true, auto_detect=false{parallel})" if files.endswith(".csv") else ""
            statements.append(f"COPY {quoted(table.name)} FROM '{files}'{options}")
        return {LADYBUG_SCRIPT: [f"{statement};\n".encode() for statement in statements]}

    def command(self) -> str:
        connection = 'ladybug.Connection(ladybug.Database("graph.lbug"))'
        program = f'import ladybug; {connection}.execute(open("{LADYBUG_SCRIPT}", "rb").read().decode())'
        return shlex.join(["python3", "-c", program])

    def _check(self) -> None:
        check_tables(self.tables)


class _OnlyFields(Writer):
    """Leaves out `op`, which a typed graph's records have and its tables do not."""

    def __init__(self, writer: Writer, fields: tuple[Field, ...]) -> None:
        self._writer, self._fields = writer, fields

    def begin(self) -> None:
        self._writer.begin()

    def write(self, batch: EdgeBatch) -> None:
        self._writer.write(replace(batch, fields=self._fields))

    def finish(self) -> None:
        self._writer.finish()


class Neptune(Loader):
    """The Gremlin load format, which openCypher can query too."""

    name = "neptune"

    def rows(self, table: Table) -> RecordLayout:
        types = [_type(field).title().replace("Boolean", "Bool") for field in table.properties]
        header = [f"{field.name}:{type}" for field, type in zip(table.properties, types, strict=True)]
        if table.ends:
            header, fields = ["~from", "~to", *header, "~id"], [*columns(table), ID]
            owners = {0: table.ends[0], 1: table.ends[1], len(fields) - 1: table.name}
        else:
            header, fields, owners = ["~id", *header], [ID, *columns(table)], {0: table.name}
        # An ~id must be unique in the whole graph, so in a typed one it starts with its type.
        before = {column: f"{name}:" for column, name in owners.items()} if self._typed else None
        return labelled_csv([*header, "~label"], fields, table.name, before)

    def _check(self) -> None:
        if ";" in (label := self.tables[0].name):
            raise UsageError(
                f"--node-label {units.shown(label)}: Neptune splits a label at ;, so leave it out"
            )

    def command(self) -> str:
        return (
            """aws s3 sync . "${S3_URI:?}" --exclude '*' --include '*.csv' && """
            'aws neptunedata start-loader-job --endpoint-url "${NEPTUNE_URL:?}" --source "$S3_URI" --format csv '
            '--iam-role-arn "${NEPTUNE_ROLE_ARN:?}" --s3-bucket-region "${AWS_REGION:?}" '
            "--parser-configuration allowEmptyStrings=true"
        )
