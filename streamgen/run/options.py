"""The options of a run that leave its events unchanged."""

import re
from dataclasses import dataclass
from typing import Any, ClassVar

from streamgen.core import units
from streamgen.core.spec import Spec, group, option
from streamgen.pipeline.stages import Playback
from streamgen.planting.options import TruthOptions
from streamgen.sinks.output import Output

MAX_SHARDS = 10_000


def parse_shard(value: Any) -> str:
    match = re.fullmatch(r"auto|(auto|[0-9]{1,9})/([0-9]{1,9})", units.text(value).strip())
    if match is None or (match[2] and not 1 <= int(match[2]) <= MAX_SHARDS):
        raise ValueError(f"expected I/N, such as 0/4, with N up to {MAX_SHARDS:,}; or auto")
    if match[1] not in (None, "auto") and int(match[1]) >= int(match[2]):
        raise ValueError(f"shards count from 0, so the last is {int(match[2]) - 1}/{match[2]}")
    return match[0]


@dataclass(frozen=True, kw_only=True)
class RunOptions(Spec):
    heading: ClassVar[str] = "Running"

    output: Output = group(Output)
    patterns: TruthOptions = group(TruthOptions)
    playback: Playback = group(Playback)
    checkpoint: str | None = option(
        None, units.text, "Record progress in this file. When it exists, resume from it.", "FILE"
    )
    shard: str | None = option(
        None,
        parse_shard,
        "Send only share I of N. Under mpiexec or in a Kubernetes Indexed Job, auto finds them.",
        "I/N|auto",
    )
    summary: str | None = option(None, units.text, "Write the closing summary to this file, as JSON.", "FILE")
    metrics_port: int | None = option(
        None, units.count(1, 65535), "Serve Prometheus metrics on this port.", "N"
    )
    metrics_host: str = option("127.0.0.1", units.text, "The address to serve the metrics on.", "HOST")
