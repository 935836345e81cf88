"""The options of a run that leave its events unchanged."""

from dataclasses import dataclass
from typing import ClassVar

from streamgen.core import units
from streamgen.core.spec import Spec, group, option
from streamgen.pipeline.stages import Playback
from streamgen.sinks.output import Output


@dataclass(frozen=True, kw_only=True)
class RunOptions(Spec):
    heading: ClassVar[str] = "Running"

    output: Output = group(Output)
    playback: Playback = group(Playback)
    checkpoint: str | None = option(
        None, units.text, "Record progress in this file. When it exists, resume from it.", "FILE"
    )
    summary: str | None = option(None, units.text, "Write the closing summary to this file, as JSON.", "FILE")
    metrics_port: int | None = option(
        None, units.count(1, 65535), "Serve Prometheus metrics on this port.", "N"
    )
    metrics_host: str = option("127.0.0.1", units.text, "The address to serve the metrics on.", "HOST")
