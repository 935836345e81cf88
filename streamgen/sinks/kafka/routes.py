"""Which topics a stream goes to: one, or one for each type of a typed graph."""

from typing import NamedTuple

from streamgen.core.errors import UsageError
from streamgen.core.events import Field
from streamgen.core.typed import RecordType
from streamgen.kafka.address import TOPIC_RULE, is_topic_name
from streamgen.sinks.base import Shard, SinkContext

WHOLE_STREAM = Shard(0, 1)


class Route(NamedTuple):
    """A topic, and the records that go to it."""

    topic: str
    fields: tuple[Field, ...]
    key: str  # as --key names it
    type: RecordType | None = None


def plan_routes(name: str, key: str, context: SinkContext) -> list[Route]:
    """`name` is the URL's topic, or the prefix of the topics."""
    routes = [
        Route(f"{name}.{type.name}", type.fields, "id" if type.is_node else key, type)
        for type in context.types
    ]
    for route in routes:
        if not is_topic_name(route.topic):
            raise UsageError(
                f"--to: {route.topic!r} cannot be a topic; {TOPIC_RULE}. Change the prefix or type"
            )
    return routes or [Route(name, context.fields, key)]


def owned_partitions(shard: Shard, partitions: int) -> range:
    return range(shard.number, partitions, shard.of)
