"""What the Kafka sink reports in a summary."""

from collections.abc import Mapping
from typing import NotRequired, TypedDict

from streamgen.sinks.base import Shard


class Spread(TypedDict, total=False):
    """How one topic's messages fell on its partitions."""

    partition_counts: list[int]
    partition_skew: float


class KafkaFigures(Spread):
    topic: str  # for a typed graph, the prefix
    delivered: int
    undelivered: int
    topics: NotRequired[dict[str, Spread]]  # for a typed graph


def spread(counts: list[int], shard: Shard) -> Spread:
    """The skew is that of the shard's own partitions."""
    own = counts[shard.number :: shard.of]
    return {"partition_counts": counts, "partition_skew": max(own) * len(own) / sum(own)} if any(own) else {}


def summary_line(figures: KafkaFigures, shard: Shard) -> str:
    line = f"{figures['delivered']:,} delivered to {figures['topic']}"
    topics: Mapping[str, Spread] = figures.get("topics", {})
    if topics:
        line += f".* ({len(topics)} topics)"
    name, worst = max((topics or {"": figures}).items(), key=lambda each: each[1].get("partition_skew", 0))
    if len(own := worst.get("partition_counts", [])[shard.number :: shard.of]) > 1:
        line += (
            f"; skew {worst['partition_skew']:.2f} over {len(own)} partitions{name and ' of '}{name} "
            f"({min(own):,} to {max(own):,} messages each)"
        )
    return line
