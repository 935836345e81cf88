"""From --truth to what writes it."""

from streamgen.core.errors import UsageError
from streamgen.kafka.address import KAFKA, parse_url
from streamgen.planting.truth import Truth, TruthFile
from streamgen.sinks.output import Output


def make_truth(place: str, output: Output, is_shard: bool = False) -> Truth:
    """A topic is reached with the settings of the stream's own, if that goes to Kafka."""
    if not place.startswith(KAFKA):
        return TruthFile(place, output.overwrite)
    if output.to.startswith(KAFKA) and parse_url(output.to) == parse_url(place, "--truth"):
        raise UsageError(f"--truth {place}: that is the topic of --to; name another")
    from streamgen.planting.truth_topic import TruthTopic

    return TruthTopic(place, output.kafka.client, is_shard)
