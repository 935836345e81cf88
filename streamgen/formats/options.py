"""The formats, and what can be said of them before anything is written."""

import json
import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from streamgen.core import units
from streamgen.core.errors import UsageError, require
from streamgen.core.events import Field
from streamgen.core.spec import Spec, option
from streamgen.formats.layouts import FORMULA

log = logging.getLogger(__name__)

# The first extension of each is the one that we write.
EXTENSIONS = {
    "jsonl": (".jsonl", ".ndjson", ".json"),
    "csv": (".csv",),
    "edgelist": (".edgelist", ".txt", ".edges", ".el"),
    "avro": (".avro",),
    "parquet": (".parquet", ".pq"),
}
# No extension stands for this format. Its files are JSON Lines.
DEBEZIUM = "debezium-json"
FORMATS = (*EXTENSIONS, DEBEZIUM)
CODECS = {
    "avro": ("none", "deflate", "snappy", "zstd", "bzip2", "xz"),
    "parquet": ("none", "snappy", "zstd", "gzip"),
}
PROVENANCE_KEY = "streamgen.stream"


@dataclass(frozen=True, kw_only=True)
class FormatOptions(Spec):
    heading: ClassVar[str] = "Output"

    format: str | None = option(
        None,
        units.choice(*FORMATS),
        "jsonl, csv, edgelist, avro, parquet or debezium-json. By default the path's extension; "
        "jsonl on stdout; avro on Kafka and in a backfill.",
        "FORMAT",
    )
    codec: str | None = option(
        None,
        units.choice(*dict.fromkeys(codec for codecs in CODECS.values() for codec in codecs)),
        "Compression inside a file. Avro: none (default), deflate, snappy, zstd, bzip2, xz. "
        "Parquet: snappy (default), zstd, gzip, none.",
        "CODEC",
    )


def extension_of(format: str) -> str:
    return EXTENSIONS["jsonl" if format == DEBEZIUM else format][0]


def check_format(name: str, codec: str | None, fields: Sequence[Field]) -> None:
    """Refuse what a file of this format could not be written with."""
    if codec is not None and codec not in CODECS.get(name, ("none",)):
        way_out = (
            f"takes {', '.join(CODECS[name])}"
            if name in CODECS
            else "has none; end the name of a file in .gz or .zst"
        )
        raise UsageError(f"--codec {codec}: {name} {way_out}")
    if name == "parquet":
        require("pyarrow", "parquet", "--format parquet")
    elif codec in ("snappy", "zstd"):
        require("pyarrow", "parquet", f"--codec {codec}")
    if name == "csv":
        for field in fields:
            if any(FORMULA.match(label) for label in (field.opening, *field.labels)):
                log.warning(
                    "a value of %s starts like a formula. It is written unchanged, "
                    "so import that column into a spreadsheet as text",
                    field.name,
                )


def provenance_text(provenance: Mapping[str, Any]) -> str:
    return json.dumps(provenance, sort_keys=True, separators=(",", ":"))
