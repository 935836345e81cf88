"""Figures and verdicts in words, the same for the terminal and for the report."""

from streamgen.loadtest.summary import LoadSummary, Step
from streamgen.loadtest.thresholds import Judged, read_threshold

LATENCIES = {"p50": "p50_seconds", "p99": "p99_seconds", "p99.9": "p999_seconds", "max": "max_seconds"}


def amount(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def seconds_text(seconds: float | None) -> str:
    if seconds is None:
        return "–"
    return f"{amount(seconds * 1000)} ms" if 0 < seconds < 0.9995 else f"{amount(seconds)} s"


def measured_text(judged: Judged) -> str:
    """The value that a rule was judged by, and whose it is if the rule does not say."""
    value, operation = judged["value"], judged["operation"]
    if value is None:
        return "nothing was measured"
    text = {"seconds": seconds_text(value), "share": f"{value * 100:.3g}%"}.get(
        judged["unit"], f"{value:,.0f}"
    )
    return (
        f"{text} for {operation}"
        if operation and value and not judged["rule"].startswith(f"{operation}.")
        else text
    )


def missed(step: Step) -> str:
    """Why a step did not hold."""
    if step["bottleneck"]:
        return "streamgen itself could not keep up"
    rules = [each for each in step["thresholds"] if not each["passed"] and each["value"] is not None]
    reasons = [f"{name} fell behind" for name in step["fell_behind"]]
    return "; ".join(reasons + [f"missed {each['rule']} ({measured_text(each)})" for each in rules])


def rate_unit(summary: LoadSummary) -> str:
    return "events/s" if summary.types else "edges/s"


def verdict(summary: LoadSummary) -> tuple[str, str]:
    """One word, and the reason for it."""
    misses = [each["rule"] for each in summary.thresholds if not each["passed"]]
    if summary.outcome == "failed":
        return "failed", (summary.error or "the run failed").partition("\n")[0]
    if summary.verified is False:
        return "failed", "the database gave wrong answers"
    if summary.bottleneck and not summary.passed:
        return "inconclusive", "streamgen itself was the bottleneck"
    if summary.steps is not None and summary.found_rate is None:
        return "failed", "no rate held" if summary.steps else "the search ended before it had judged a rate"
    if misses:
        return "failed", f"missed {', '.join(misses)}"
    if not summary.passed:
        return "inconclusive", "the run ended before it could be judged"
    reasons = ["the graph is right"] if summary.verified else []
    if summary.found_rate is not None:
        reasons.insert(0, f"held {amount(summary.found_rate)} {rate_unit(summary)}")
    elif summary.thresholds:
        reasons.insert(0, "every threshold held")
    word, reason = ("passed", ", and ".join(reasons)) if reasons else ("measured", "no threshold was set")
    return word, reason + _unjudged_errors(summary)


def _unjudged_errors(summary: LoadSummary) -> str:
    """A query that fails at once meets any limit on its latency, so a pass must not hide it."""
    rules = [read_threshold(each["rule"]) for each in summary.thresholds]
    judged = {rule.operation for rule in rules if rule.metric == "errors"}
    errors = sum(each["errors"] for name, each in summary.operations.items() if not judged & {None, name})
    return f"; but {errors:,} of the reads failed, which a threshold such as errors<1% would judge" * bool(
        errors
    )


def verification_text(summary: LoadSummary) -> str:
    found = summary.verification or {}
    sampled = f"{found['answers']:,} sampled answers"
    if summary.verified is None:
        return f"{sampled}; the run ended before the graph was read back"
    return f"{sampled}, then {found['nodes']:,} nodes and {found['edges']:,} edges; {found['wrong']:,} wrong"
