"""The report: one page with no script and nothing to fetch. All text from a run passes through `_text`."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape
from importlib import resources
from string import Template
from typing import Any

from streamgen.analysis.rows import printable
from streamgen.core.recorder import WRITE
from streamgen.loadtest.report.charts import Chart, Named, charts
from streamgen.loadtest.summary import LoadSummary
from streamgen.loadtest.wording import (
    LATENCIES,
    amount,
    measured_text,
    missed,
    rate_unit,
    seconds_text,
    verdict,
    verification_text,
)


def report_page(runs: Sequence[Named]) -> str:
    own = resources.files("streamgen.loadtest.report")
    styles = (resources.files("streamgen.analysis") / "report.css", own / "load.css")
    # In a comparison, a tag says which run a row belongs to.
    tags = [_tag(name, f"colour-{colour}") * (len(runs) > 1) for colour, (name, _) in enumerate(runs)]
    tagged = list(zip(tags, (run for _, run in runs), strict=True))
    return Template((own / "load.html").read_text(encoding="utf-8")).substitute(
        title=" and ".join(_text(name) for name, _ in runs),
        style="".join(file.read_text(encoding="utf-8") for file in styles),
        layout="single" if len(runs) == 1 else "compared",
        headlines="\n".join(_headline(tag, run) for tag, run in tagged),
        charts="\n".join(map(_figure, charts(runs))),
        tables="\n".join(_tables(tagged)),
    )


def _text(value: str) -> str:
    return escape("\n".join(map(printable, value.expandtabs(4).split("\n"))))


def _tag(name: str, mark: str) -> str:
    return f'<span class="tag"><i class="{mark}"></i><span class="name">{_text(name)}</span></span>'


def _headline(tag: str, run: LoadSummary) -> str:
    word, reason = verdict(run)
    target = f'<span class="name">{_text(run.to)}</span>'
    facts = [
        f"a graph of {_text(', '.join(run.types))}" if 0 < len(run.types) <= 4 else _text(run.model["name"]),
        f"seed {run.seed:d}",
        f"{run.events:,} events in {seconds_text(run.seconds)}",
    ]
    facts = ([target] if tag else []) + facts + ["interrupted"] * (run.outcome == "interrupted")
    tiles = "".join(f"<div><dt>{label}</dt><dd>{value}</dd></div>" for label, value in _tiles(run))
    notes = "".join(f'<p class="note">{_text(note)}</p>' for note in run.notes)
    return (
        f'<section><h1>{tag or target}</h1><p class="facts">{" · ".join(facts)}</p>'
        f'<p class="verdict {word}"><b>{word}</b><span class="name">{_text(reason)}</span></p>'
        f"<dl>{tiles}</dl>{notes}</section>"
    )


def _tiles(run: LoadSummary) -> Iterator[tuple[str, str]]:
    writes, reads = run.operations[WRITE], [each for name, each in run.operations.items() if name != WRITE]
    if run.steps is not None:
        found = f"{amount(run.found_rate)} <small>{rate_unit(run)}</small>" if run.found_rate else "none"
        yield "highest rate held", found
    else:
        yield "writes a second", amount(writes["rate"])
    yield "p99 of writes", seconds_text(writes["p99_seconds"])
    if reads:
        yield "reads a second", amount(sum(each["rate"] for each in reads))
        yield "worst p99 of reads", seconds_text(max(each["p99_seconds"] or 0 for each in reads) or None)
    if run.consumer:
        when = " at that rate" if run.found_rate else ""
        yield f"largest backlog{when}", f"{run.consumer['backlog']:,.0f}"
        yield f"longest delay{when}", seconds_text(run.consumer["delay"])
    yield "errors", f"{sum(each['errors'] for each in run.operations.values()):,}"
    if run.verification:
        yield "wrong answers", f"{run.verification['wrong']:,}"


def _figure(chart: Chart) -> str:
    legend = "".join(_tag(name, mark) for name, mark in chart.legend)
    caption = f'<figcaption><h3 class="name">{_text(chart.title)}</h3><p>{chart.caption}</p></figcaption>'
    picture = f'<div role="img" aria-label="{_text(chart.title)}">{chart.svg}</div>'
    return f'<figure class="card">{caption}<div><p class="legend">{legend}</p>{picture}</div></figure>'


def _tables(runs: Sequence[tuple[str, LoadSummary]]) -> Iterator[str]:
    searched = any(run.steps for _, run in runs)
    names = dict.fromkeys(name for _, run in runs for name in run.operations)
    rows = [
        _operation_row(name, tag, run.operations[name])
        for name in names
        for tag, run in runs
        if name in run.operations
    ]
    title = "Operations" + ", at the rate found" * searched
    yield from _table(title, ["count", "errors", "a second", *LATENCIES], rows)
    rows = [
        (f"<code>{_text(each['rule'])}</code>{tag}", [_text(measured_text(each)), _result(each["passed"])])
        for tag, run in runs
        for each in run.thresholds
    ]
    yield from _table("Thresholds", ["measured", ""], rows)
    rows = [
        (
            f"{amount(step['rate'])} {rate_unit(run)}{tag}",
            [_text(missed(step) * (not step["held"])), _result(step["held"])],
        )
        for tag, run in runs
        for step in run.steps or ()
    ]
    yield from _table("Steps of the search", ["", ""], rows)
    yield from _card(
        "Verification", "".join(_verification(tag, run) for tag, run in runs if run.verification)
    )
    yield from _card("Queries", "".join(block for tag, run in runs for block in _queries(tag, run)))


def _operation_row(name: str, tag: str, figures: Mapping[str, Any]) -> tuple[str, list[str]]:
    errors = f"<mark>{figures['errors']:,}</mark>" if figures["errors"] else "0"
    cells = [f"{figures['count']:,}", errors, amount(figures["rate"])]
    why = f'<small class="name">{_text(figures["first_error"])}</small>' if "first_error" in figures else ""
    head = f'<span class="name">{_text(name)}</span>{tag}{why}'
    return head, cells + [seconds_text(figures[key]) for key in LATENCIES.values()]


def _result(passed: bool) -> str:
    return '<b class="pill passed">held</b>' if passed else '<b class="pill failed">missed</b>'


def _verification(tag: str, run: LoadSummary) -> str:
    examples = "".join(
        f'<li class="name">{_text(each)}</li>' for each in (run.verification or {})["examples"]
    )
    return f"<p>{tag} Checked {verification_text(run)}.</p><ul>{examples}</ul>"


def _queries(tag: str, run: LoadSummary) -> Iterator[str]:
    for name, texts in run.queries.items():
        blocks = "".join(f"<pre>{_text(text)}</pre>" for text in texts)
        yield f'<details><summary><span class="name">{_text(name)}</span>{tag}</summary>{blocks}</details>'


def _table(title: str, columns: Sequence[str], rows: Iterable[tuple[str, Sequence[str]]]) -> Iterator[str]:
    body = "".join(
        f'<tr><th scope="row">{head}</th>{"".join(f"<td>{cell}</td>" for cell in cells)}</tr>'
        for head, cells in rows
    )
    heads = "".join(f'<th scope="col">{column}</th>' for column in columns)
    header = f"<tr><td></td>{heads}</tr>" if any(columns) else ""
    yield from _card(title, body and f"<table>{header}{body}</table>")


def _card(title: str, body: str) -> Iterator[str]:
    if body:
        yield f'<section class="card"><h3>{title}</h3>{body}</section>'
