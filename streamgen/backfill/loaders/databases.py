"""The files and the load command for each graph database."""

import shlex
from collections.abc import Iterable, Mapping
from typing import Any

from streamgen.backfill.loaders.base import ID, NODES_FILE, SHARD_PREFIX, BulkLayout, labelled_csv
from streamgen.core import units
from streamgen.core.errors import UsageError
from streamgen.formats.base import Emit, Writer
from streamgen.formats.layouts import RecordLayout, csv
from streamgen.formats.text import TextWriter
from streamgen.formats.writers import make_writer

LADYBUG_SCRIPT = "load.cypher"
_TYPES = {"long": "long", "timestamp": "long", "double": "double", "string": "string"}


class Neo4j(BulkLayout):
    name = "neo4j"

    def writer(self, emit: Emit, provenance: Mapping[str, Any]) -> Writer:
        typed = [f"{field.name}:{_TYPES[field.type]}" for field in self._properties]
        header = [":START_ID", ":END_ID", *typed, ":TYPE"]
        return TextWriter(emit, labelled_csv(header, self._fields, self._names.relationship_type))

    def _node_layout(self) -> RecordLayout:
        return labelled_csv(["id:ID", ":LABEL"], [ID], self._names.node_label)

    def _command(self) -> str:
        words = ["neo4j-admin", "database", "import", "full", "neo4j", "--id-type=integer"]
        words += [f"--nodes={NODES_FILE}", f"--relationships={SHARD_PREFIX}[0-9]+[.]csv"]
        words.append("--auto-skip-subsequent-headers=true")
        if self._has_line_breaks:
            words.append("--multiline-fields=true")
        if ";" in (label := self._names.node_label):  # which would be split into two labels there
            unused = next(code for code in range(0x2400, 0x2600) if chr(code) not in label)
            words.append(f"--array-delimiter=U+{unused:04X}")
        return shlex.join(words)


class Ladybug(BulkLayout):
    name = "ladybug"
    formats = ("csv", "parquet")
    _RESERVED = frozenset(
        "from to _id _label _src _dst _direction _length _nodes _rels _place_holder _row_offset "  # noqa: SIM905
        "_src_offset _dst_offset".split()
    )

    def writer(self, emit: Emit, provenance: Mapping[str, Any]) -> Writer:
        return make_writer(self.format, emit, self._fields, provenance, self._codec)

    def extra_files(self, nodes: int) -> dict[str, Iterable[bytes]]:
        return super().extra_files(nodes) | {LADYBUG_SCRIPT: [self._script().encode()]}

    def _check(self) -> None:
        for field in self._properties:
            if field.name.lower() in self._RESERVED:
                raise UsageError(f"--property {field.name}: Ladybug reserves that name; choose another")
        if self._names.node_label.lower() == self._names.relationship_type.lower():
            raise UsageError(
                "--node-label and --relationship-type name two tables in Ladybug; make them differ"
            )

    def _node_layout(self) -> RecordLayout:
        return csv([ID])

    def _script(self) -> str:
        node, edge = (
            "`" + name.replace("`", "``") + "`"
            for name in (self._names.node_label, self._names.relationship_type)
        )
        types = {"long": "INT64", "timestamp": "INT64", "double": "DOUBLE", "string": "STRING"}
        options = f" (header=true, auto_detect=false{', parallel=false' if self._has_line_breaks else ''})"
        if self.format == "parquet":
            types["timestamp"], options = "TIMESTAMP", ""
        columns = ", ".join(f"`{field.name}` {types[field.type]}" for field in self._properties)
        return (
            f"CREATE NODE TABLE {node}(id INT64 PRIMARY KEY);\n"
            f"CREATE REL TABLE {edge}(FROM {node} TO {node}, {columns});\n"
            f"COPY {node} FROM '{NODES_FILE}' (header=true);\n"
            f"COPY {edge} FROM '{SHARD_PREFIX}*.{self.format}'{options};\n"
        )

    def _command(self) -> str:
        connection = 'ladybug.Connection(ladybug.Database("graph.lbug"))'
        program = f'import ladybug; {connection}.execute(open("{LADYBUG_SCRIPT}", "rb").read().decode())'
        return shlex.join(["python3", "-c", program])


class Neptune(BulkLayout):
    """The Gremlin load format, which openCypher can query too."""

    name = "neptune"

    def writer(self, emit: Emit, provenance: Mapping[str, Any]) -> Writer:
        typed = [f"{field.name}:{_TYPES[field.type].title()}" for field in self._properties]
        header = ["~from", "~to", *typed, "~id", "~label"]
        return TextWriter(emit, labelled_csv(header, [*self._fields, ID], self._names.relationship_type))

    def _check(self) -> None:
        if ";" in (label := self._names.node_label):
            raise UsageError(
                f"--node-label {units.shown(label)}: Neptune splits a label at ;, so leave it out"
            )

    def _node_layout(self) -> RecordLayout:
        return labelled_csv(["~id", "id:Long", "~label"], [ID, ID], self._names.node_label)

    def _command(self) -> str:
        return (
            """aws s3 sync . "${S3_URI:?}" --exclude '*' --include '*.csv' && """
            'aws neptunedata start-loader-job --endpoint-url "${NEPTUNE_URL:?}" --source "$S3_URI" --format csv '
            '--iam-role-arn "${NEPTUNE_ROLE_ARN:?}" --s3-bucket-region "${AWS_REGION:?}" '
            "--parser-configuration allowEmptyStrings=true"
        )
