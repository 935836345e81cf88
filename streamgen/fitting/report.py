"""The report of a fit: where the twin still differs, every figure, and then the charts of `stats` for both."""

from html import escape

from streamgen.analysis.measure import Measured, measure
from streamgen.analysis.report import report_page
from streamgen.fitting.figures import FIGURES
from streamgen.fitting.result import NEAR, Compared, Fit
from streamgen.fitting.sample import Sample
from streamgen.inputs.table import EdgeTable


def fit_page(name: str, real: Sample, twin: Sample, found: Fit) -> str:
    measured = [_measured(name, real), _measured(f"its twin, by {found.model.name}", twin)]
    headings = dict.fromkeys(FIGURES[figure].heading for figure in found.figures)
    opening = (
        f'<h2>How near the twin is</h2><section class="card verdict">{_verdict(found)}</section>'
        f'<div class="tables">{"".join(_table(heading, found) for heading in headings)}</div>'
    )
    return report_page(measured, "fit", opening)


def _measured(name: str, sample: Sample) -> Measured:
    src, dst = sample.graph.edges.T.astype("int64")
    return measure(name, lambda: EdgeTable(src, dst, ts=sample.times), True, lambda stage: None)


def _verdict(found: Fit) -> str:
    near = len(found.figures) - len(found.differences)
    items = "".join(
        f"<li><b>{escape(name).capitalize()}</b>: {_number(each.twin)} in the twin against {_number(each.input)}, "
        f"which is too {'high' if each.ratio > 1 else 'low'}. <small>{_meaning(name)}</small></li>"
        for name, each in found.differences.items()
    )
    return (
        f"<h3>A figure is typically off by a factor of {found.distance:.2f}</h3>"
        f"<p>{near} of the {len(found.figures)} figures are within a factor of {NEAR}."
        + (f" The twin still differs in these:</p><ul>{items}</ul>" if items else "</p>")
        + "<p><small>The search aimed at these figures, so others may be further off, and another seed gives "
        "somewhat different ones. Each ratio adds a small floor to both sides, so that two values near zero agree. "
        "The twin has no loops, deletes or properties, and its dates are its own.</small></p>"
    )


def _table(heading: str, found: Fit) -> str:
    rows = "".join(
        _row(name, each) for name, each in found.figures.items() if FIGURES[name].heading == heading
    )
    columns = "".join(f'<th scope="col">{label}</th>' for label in ("input", "twin", "ratio"))
    table = f"<table><tr><td></td>{columns}</tr>{rows}</table>"
    return f'<section class="card likeness"><h3>{heading}</h3>{table}</section>'


def _row(name: str, each: Compared) -> str:
    tag = "mark" if each.factor > NEAR else "b"
    return (
        f'<tr><th scope="row">{escape(name)} <small>{_meaning(name)}</small></th>'
        f"<td>{_number(each.input)}</td><td>{_number(each.twin)}</td><td><{tag}>{each.ratio:.2f}</{tag}></td></tr>"
    )


def _meaning(name: str) -> str:
    return escape(FIGURES[name].meaning)


def _number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
