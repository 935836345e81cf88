"""The report: one page with no script and nothing to fetch."""

import io
import re
from collections.abc import Sequence
from html import escape
from importlib import resources
from string import Template

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from streamgen.analysis.charts import CHARTS, Chart
from streamgen.analysis.drawing import COLOURS, SERIES, house_style, plain_ticks
from streamgen.analysis.figures import Stats
from streamgen.analysis.measure import Charted, Measured
from streamgen.analysis.rows import Cell, printable, ratios, sections

_HEADLINES = ("edges", "nodes", "average degree", "exponent", "average clustering", "effective diameter")
_ALONE_INCHES, _PAIRED_INCHES = (4.3, 3.3), (6.2, 3.3)


def report_page(measured: Sequence[Measured], command: str = "stats", opening: str = "") -> str:
    """`opening` is HTML to put before the charts."""
    inputs = [each.stats for each in measured]
    data = [each.charted for each in measured if each.charted]
    # A name is the only text here that comes from outside. It is escaped once, and kept out of the charts.
    names = [escape(printable(stats.input)) for stats in inputs]
    tags = [f'<span class="name input-{index}">{name}</span>' for index, name in enumerate(names)]
    with house_style():
        charts = "\n".join(_chart(chart, data, tags) for chart in CHARTS)
    files = resources.files("streamgen.analysis")
    return Template(files.joinpath("report.html").read_text(encoding="utf-8")).substitute(
        command=command,
        opening=opening,
        title=" and ".join(names),
        style=files.joinpath("report.css").read_text(encoding="utf-8"),
        layout="alone" if len(inputs) == 1 else "paired",
        headlines="\n".join(map(_headline, tags, inputs)),
        charts=charts,
        tables="\n".join(
            _table(heading, rows, tags, ratios(inputs)) for heading, rows in sections(inputs).items()
        ),
    )


def _headline(tag: str, stats: Stats) -> str:
    cells = {label: row[0] for rows in sections([stats]).values() for label, row in rows.items()}
    tiles = (
        f"<div><dt>{label}</dt><dd>{cell.value}{'<small> sampled</small>' * ('sampled' in cell.note)}</dd></div>"
        for label in _HEADLINES
        if (cell := cells.get(label))
    )
    return f"<div><h1>{tag}</h1><dl>{''.join(tiles)}</dl></div>"


def _table(heading: str, rows: dict[str, list[Cell]], tags: Sequence[str], ratio: dict[str, str]) -> str:
    lines = [f'<section class="card"><h3>{heading}</h3><table>']
    if len(tags) > 1:
        lines.append(
            "<tr><td></td>" + "".join(f'<th scope="col">{tag}</th>' for tag in (*tags, "ratio")) + "</tr>"
        )
    for label, cells in rows.items():
        last = f"<td>{ratio.get(label, '')}</td>" * (len(tags) > 1)
        lines.append(f'<tr><th scope="row">{label}</th>{"".join(map(_cell, cells))}{last}</tr>')
    return "\n".join(lines) + "</table></section>"


def _cell(cell: Cell) -> str:
    value = f"<mark>{cell.value}</mark>" if cell.alarming else f"<b>{cell.value}</b>"
    return f"<td>{value} <small>{cell.note}</small></td>"


def _chart(chart: Chart, data: Sequence[Charted], tags: Sequence[str]) -> str:
    paired = len(data) > 1
    panels = [
        Figure(_PAIRED_INCHES if paired else _ALONE_INCHES, layout="constrained").subplots() for _ in data
    ]
    for axes, charted, colour in zip(panels, data, SERIES, strict=False):
        chart.draw(axes, charted, colour)
    drawn = [axes for axes in panels if any(line.get_xydata().size for line in axes.lines)]  # type: ignore[union-attr]
    if chart.comparable and drawn:
        _share_limits(drawn)
    bodies = (
        _svg(axes, chart.title) if axes in drawn else f'<p class="empty">{chart.when_empty}</p>'
        for axes in panels
    )
    cells = "".join(f"<div>{tag * paired}{body}</div>" for tag, body in zip(tags, bodies, strict=True))
    caption = f"<figcaption><h3>{chart.title}</h3><p>{chart.caption}</p></figcaption>"
    return f'<figure class="card">{caption}<div class="panels">{cells}</div></figure>'


def _share_limits(panels: Sequence[Axes]) -> None:
    xs = [limit for axes in panels for limit in axes.get_xlim()]
    ys = [limit for axes in panels for limit in axes.get_ylim()]
    for axes in panels:
        axes.set(xlim=(min(xs), max(xs)), ylim=(min(ys), max(ys)))


def _svg(axes: Axes, title: str) -> str:
    plain_ticks(axes)
    if axes.get_legend_handles_labels()[0]:
        spacing = {"borderaxespad": 0, "columnspacing": 1.2, "handlelength": 1.6, "handletextpad": 0.5}
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=len(SERIES), **spacing)
    out = io.StringIO()
    no_metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    axes.figure.savefig(out, format="svg", transparent=True, metadata=no_metadata)  # type: ignore[union-attr]
    view_box, body = re.findall(r'<svg [^>]*(viewBox="[^"]*")[^>]*>(.*)', out.getvalue(), re.DOTALL)[0]
    # The page gives the charts its own font and colours.
    body = re.sub(r'font-family: [^;"]*;?|(?<=<g) id="[^"]*"', "", body)
    for name, colour in COLOURS.items():
        body = body.replace(colour, f"var(--{name})")
    body = re.sub(r"\s+", " ", body)
    return f'<svg {view_box} role="img" aria-label="{title}">{body}'
