"""Joins the figures, the search and the verification into a verdict, with what a reader should know about it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from streamgen.loadtest.search import CONSUMER, READS, Search
from streamgen.loadtest.summary import LoadSummary, Step
from streamgen.loadtest.verify import Verifier

if TYPE_CHECKING:
    from streamgen.loadtest.consumer import ConsumerGroup

_OWN_LIMIT = (
    "streamgen itself could not keep up, so this is not the limit of the system under test. "
    "Give streamgen more cores, or a machine of its own."
)


def conclude(
    summary: LoadSummary,
    whole: Step,
    search: Search | None,
    verifier: Verifier | None,
    group: "ConsumerGroup | None",
) -> LoadSummary:
    shown = deciding = whole
    if search:
        steps = list(search.steps)
        best = next((step for step in reversed(steps) if step["held"]), None)
        shown = best or (steps[-1] if steps else whole)
        above = [
            step for step in reversed(steps) if not step["held"] and (not best or step["rate"] > best["rate"])
        ]
        deciding = min(above, key=lambda step: step["rate"], default=shown)
        summary = replace(summary, steps=steps, found_rate=best["rate"] if best else None)
    if verifier:
        verified = False if verifier.figures["wrong"] else verifier.finished or None
        summary = replace(summary, verified=verified, verification=dict(verifier.figures))
    conditions = (
        not summary.error,
        all(each["passed"] for each in shown["thresholds"]),
        not verifier or summary.verified,
        not search or summary.found_rate,
    )
    return replace(
        summary,
        passed=all(conditions),
        operations=shown["operations"],
        thresholds=shown["thresholds"],
        consumer=shown["consumer"],
        bottleneck=deciding["bottleneck"],
        notes=[*summary.notes, *_notes(summary, deciding, search, group)],
    )


def _notes(
    summary: LoadSummary, deciding: Step, search: Search | None, group: "ConsumerGroup | None"
) -> Iterator[str]:
    if deciding["bottleneck"]:
        yield _OWN_LIMIT
    elif READS in deciding["fell_behind"]:
        yield "Every reader was busy at the limit. The database may take more over more connections: try --readers."
    if search and search.cut_short:
        bound = ", so the true limit may be higher" if summary.found_rate else ""
        yield f"The search did not finish, because {search.cut_short}{bound}."
    if group and not group.has_committed:
        yield f"The group {group.name} committed no offset. Check its name, and that it runs and commits."
    elif CONSUMER in deciding["fell_behind"] and not summary.found_rate:
        yield "A step must last at least three times as long as the consumer waits between commits: try --step."
