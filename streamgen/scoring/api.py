"""The library's entry point for scoring."""

import logging
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from os import PathLike, fspath
from typing import Any, ClassVar

from streamgen.core import units
from streamgen.core.errors import UsageError
from streamgen.core.keywords import keywords_of
from streamgen.core.spec import Spec, group, option
from streamgen.kafka.options import KafkaClientOptions
from streamgen.scoring.figures import Score, judge
from streamgen.scoring.reading import STDIN, read_objects
from streamgen.scoring.records import Located, read_alerts, read_truth

log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class ScoreOptions(Spec):
    heading: ClassVar[str] = "Score"

    overlap: float = option(
        0.5,
        units.probability,
        "An alert matches a pattern if they share more than this much of each. With 1 they must be the same.",
        "SHARE",
    )
    kafka: KafkaClientOptions = group(KafkaClientOptions)


@keywords_of(ScoreOptions)
def score(
    truth: str | PathLike[str] | Iterable[Mapping[str, Any]],
    alerts: str | PathLike[str] | Iterable[Mapping[str, Any]],
    **options: Any,
) -> Score:
    """Judge a detector, as `streamgen score` does. Each argument is a file, a topic's URL or a list of dicts.

    streamgen.score("truth.jsonl", [{"edges": [7, 90, 212], "ts": 1893456060000}]).recall
    """
    settings = ScoreOptions.from_options(options)
    if isinstance(truth, str) and isinstance(alerts, str) and truth == alerts == STDIN:
        raise UsageError("stdin (-) can be only one of TRUTH and ALERTS; save the other to a file")
    patterns = read_truth(_objects(truth, "TRUTH", settings.kafka))
    if not patterns:
        log.warning("TRUTH has no pattern, so every alert counts as not planted")
    return judge(patterns, read_alerts(_objects(alerts, "ALERTS", settings.kafka)), settings.overlap)


def _objects(source: Any, name: str, client: KafkaClientOptions) -> Located:
    if isinstance(source, str | PathLike):
        return read_objects(fspath(source), name, client)
    if not isinstance(source, Iterable):
        raise UsageError(f"{name}: expected a file, a topic or a list of dicts, not {units.shown(source)}")
    return ((f"{name}[{index}]", value) for index, value in enumerate(source))
