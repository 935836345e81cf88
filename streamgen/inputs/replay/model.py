"""A recorded graph as a model."""

from dataclasses import dataclass
from typing import ClassVar

from streamgen.core import units
from streamgen.core.errors import UsageError
from streamgen.core.spec import REQUIRED, group, option
from streamgen.inputs.options import ReadOptions
from streamgen.inputs.reader import KAFKA, parse_source, require_parser
from streamgen.kafka.options import KafkaClientOptions
from streamgen.models.base import Model, Setup, Source


@dataclass(frozen=True, kw_only=True)
class Replay(Model):
    """The edges of a file, a backfill or a topic, in time order.

        streamgen.edges(streamgen.Replay(input="messages.csv"), speed="max")

    Each keeps its own time, unless `start` shifts them all or `rate` gives new ones. `id` counts from 0.
    """

    heading: ClassVar[str] = "Input"
    name: ClassVar[str] = "replay"
    recorded: ClassVar[bool] = True
    grows: ClassVar[bool] = False

    input: str = option(
        REQUIRED,
        parse_source,
        "An edge list, a backfill's directory, kafka://HOST:PORT/TOPIC, or - for stdin.",
        flag="INPUT",
    )
    reading: ReadOptions = group(ReadOptions)
    input_kafka_config: str | None = option(
        None, units.text, "Client settings for a kafka:// INPUT. --kafka-config and -X are for --to.", "FILE"
    )

    def check(self) -> None:
        if self.input_kafka_config and not self.input.startswith(KAFKA):
            raise UsageError("--input-kafka-config is only for an INPUT of kafka://HOST:PORT/TOPIC")

    def start(self, setup: Setup) -> Source:
        require_parser()
        from streamgen.inputs.formats.shards import is_backfill
        from streamgen.inputs.graph import load_graph
        from streamgen.inputs.replay.source import BackfillSource, GraphSource

        if is_backfill(self.input):
            return BackfillSource(self.input, setup.memory)
        kafka = KafkaClientOptions(kafka_config=self.input_kafka_config)
        return GraphSource(load_graph(self.input, self.reading, setup.memory, kafka))
