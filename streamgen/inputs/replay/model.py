"""A recorded graph as a model."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar

from streamgen.core import units
from streamgen.core.errors import UsageError
from streamgen.core.events import EDGE_FIELDS, Field
from streamgen.core.memory import MemoryBudget
from streamgen.core.spec import REQUIRED, group, option
from streamgen.inputs.options import ReadOptions, parse_keep
from streamgen.inputs.reader import parse_source, require_parser
from streamgen.kafka.address import KAFKA
from streamgen.kafka.options import KafkaClientOptions
from streamgen.models.base import Model, Setup, Source

if TYPE_CHECKING:
    from streamgen.inputs.graph import InputGraph


@dataclass(frozen=True, kw_only=True)
class Replay(Model):
    """The edges of a file, a backfill or a topic, in time order.

        streamgen.edges(streamgen.Replay(input="messages.csv"), speed="max")

    Each keeps its own time, unless `start` shifts them all or `rate` gives new ones. `id` counts from 0.
    With `keep`, the input is read once, when this object is first used, since the record's fields depend on it.
    """

    heading: ClassVar[str] = "Input"
    name: ClassVar[str] = "replay"
    recorded: ClassVar[bool] = True
    grows: ClassVar[bool] = False

    input: str | tuple[str, ...] = option(
        REQUIRED,
        parse_source,
        "An edge list, the files or the directory of its parts, a backfill, kafka://HOST:PORT/TOPIC, or - for stdin.",
        flag="INPUT",
    )
    reading: ReadOptions = group(ReadOptions)
    keep: tuple[str, ...] = option(
        (),
        parse_keep,
        "Other columns to send as properties, by name or number: amount,type. NAME=COLUMN renames one.",
        "LIST",
    )
    loop: bool = option(
        False,
        units.switch,
        "Play the input again and again, with time and id moving on. --edges or --duration ends it.",
    )
    input_kafka_config: str | None = option(
        None, units.text, "Client settings for a kafka:// INPUT. --kafka-config and -X are for --to.", "FILE"
    )

    def check(self) -> None:
        if self.input_kafka_config and not (isinstance(self.input, str) and self.input.startswith(KAFKA)):
            raise UsageError("--input-kafka-config is only for an INPUT of kafka://HOST:PORT/TOPIC")

    def own_fields(self) -> tuple[Field, ...]:
        return tuple(column.field for column in self._graph_with_kept.kept) if self.keep else ()

    def start(self, setup: Setup) -> Source:
        require_parser()
        from streamgen.inputs.formats.shards import is_backfill
        from streamgen.inputs.replay.source import BackfillSource, GraphSource

        if self.keep:
            setup.memory.claim(0)  # the graph was read before there was a budget, and counts from now on
            return GraphSource(self._graph_with_kept, self.loop)
        if isinstance(self.input, str) and is_backfill(self.input) and not self.loop:
            return BackfillSource(self.input, setup.memory)
        return GraphSource(self._load(setup.memory), self.loop)

    @cached_property
    def _graph_with_kept(self) -> "InputGraph":
        graph = self._load(MemoryBudget())
        taken = {"op", *(field.name for field in EDGE_FIELDS)}
        for name in (column.field.name for column in graph.kept):
            if name.lower() in taken:
                raise UsageError(
                    f"--keep: the field name {name} is taken; rename the column with NAME=COLUMN"
                )
            taken.add(name.lower())
        return graph

    def _load(self, memory: MemoryBudget) -> "InputGraph":
        require_parser()
        from streamgen.inputs.graph import load_graph

        kafka = KafkaClientOptions(kafka_config=self.input_kafka_config)
        return load_graph(self.input, replace(self.reading, keep=self.keep), memory, kafka)
