"""python -m benchmarks.findings: write docs/findings.md and its pictures from streamgen's own output.

Every number and every verdict on the page is computed. Only the papers' claims are written in.
"""

import shlex
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from benchmarks import findings_runs as setup
from benchmarks.findings_claims import (
    HOPS,
    NEAR,
    Claim,
    copy_claims,
    diameter_trend,
    exponents,
    krapivsky_claims,
    temporal_claims,
)
from benchmarks.findings_pictures import draw_all
from benchmarks.findings_runs import Temporal
from streamgen import Model
from streamgen.analysis.degrees import Distribution

DOCS = Path(__file__).parent.parent / "docs"

_TAIL_HEADINGS = ("fitted exponent", "largest degree")
_PAGE = """\
# The papers' findings, from streamgen's output

`python -m benchmarks.findings` writes this page and its pictures, verdicts included. Figures are medians over
seeds 1, 2, and so on, with the range in brackets, and are measured as [`streamgen stats`](stats.md) measures them.
Two exponents count as the same within {near}, and a diameter as moving if it changes by {hops} hops or more.

Where we find something other than a paper does:

{differences}

## Temporal preferential attachment

Liu, Zou and Wei, *Building Graphs at Scale via Sequence of Edges*, section 5.1, at the paper's size:
{small:,} nodes and about ten times as many edges. {small_seeds} seeds. The paper counts age in nodes, and
`streamgen stream tpa` counts it in edges unless told otherwise, so both are shown.

![Degrees, effective diameter and degree by birth time of TPA, BA and DPA](images/overview.png)

{temporal}

## Krapivsky's model

Atwood, Ribeiro and Towsley, *Efficient network generation under general preferential attachment*. {large:,} nodes,
{large_seeds} seeds. For the exponents, the paper uses ten times as many nodes and fits by regression.

![Degrees of Krapivsky's model, and the largest hub's share of the edges by power](images/krapivsky.png)

{krapivsky}

## The copy model

Alam, Khan, Perumalla and Marathe, *Generating Massive Scale-free Networks*, at the three values of p of its
figure 4. `copy --x 4 --simple`, {large:,} nodes, {large_seeds} seeds. The paper measures its exponent on 10⁹ nodes.

![Degrees of the copy model at three values of p](images/copy.png)

{copy}

A fit gives a number for any tail. Where the picture shows a curve and not a line, that number only says how steep
the curve ends.
"""


def main() -> None:
    runs = setup.run_all()
    (DOCS / "images").mkdir(exist_ok=True)
    draw_all(runs, DOCS / "images")
    (DOCS / "findings.md").write_text(page(runs), encoding="utf-8")


def page(runs: setup.Runs) -> str:
    sections = {
        "temporal": (temporal_claims(runs.temporal), _temporal_tables(runs.temporal)),
        "krapivsky": (krapivsky_claims(runs.krapivsky, runs.stars), _krapivsky_tables(runs)),
        "copy": (copy_claims(runs.copy), [_copy_table(runs.copy)]),
    }
    differing = [claim for claims, _ in sections.values() for claim in claims if not claim.holds]
    return _PAGE.format(
        near=NEAR,
        hops=HOPS,
        small=setup.SMALL_NODES,
        small_seeds=setup.SMALL_SEEDS,
        large=setup.LARGE_NODES,
        large_seeds=setup.LARGE_SEEDS,
        differences=_table(["the paper", "we find"], [each[:2] for each in differing])
        if differing
        else "Nowhere.",
        **{name: "\n\n".join([_verdicts(claims), *tables]) for name, (claims, tables) in sections.items()},
    )


def _temporal_tables(runs: Mapping[str, Sequence[Temporal]]) -> list[str]:
    tails = [
        [
            name,
            _command(setup.TEMPORAL[name]),
            f"{np.median([each.edges for each in seeds]):,.0f}",
            *_tail_cells([each.degree for each in seeds]),
        ]
        for name, seeds in runs.items()
    ]
    diameters = [
        [name, *(f"{value:.2f}" for value in np.median([each.diameters for each in seeds], axis=0))]
        for name, seeds in runs.items()
    ]
    change, shrinks = diameter_trend(runs["TPA, edge clock"], -1)
    sources = min(each.sources for seeds in runs.values() for each in seeds)
    return [
        _table(["model", "`streamgen stream`", "edges", *_TAIL_HEADINGS], tails),
        f"The effective diameter by the share of the nodes so far, sampled from {sources:,} nodes or more:",
        _table(["model", *(f"{percent}%" for percent in setup.NODE_PERCENTS)], diameters),
        f"With age counted in edges, TPA's goes {change}: the paper's shrinking "
        + ("carries over." if shrinks else "does not carry over. Use `--clock nodes` for it."),
    ]


def _krapivsky_tables(runs: setup.Runs) -> list[str]:
    fits = [
        [name, *(_spread(exponents(side), ".2f") for side in zip(*seeds, strict=True))]
        for name, seeds in runs.krapivsky.items()
    ]
    shares = [
        [f"{power}", *(_spread(size, ".1%") for size in zip(*seeds, strict=True))]
        for power, seeds in runs.stars.items()
    ]
    sizes = (
        f"hub's share of the edges at {nodes:,} nodes" for nodes in (setup.SMALL_NODES, setup.LARGE_NODES)
    )
    return [
        _table(["`--fitness`", "out-exponent", "in-exponent"], fits),
        _table(["`--power`", *sizes], shares),
    ]


def _copy_table(runs: Mapping[float, Sequence[Distribution]]) -> str:
    rows = [[f"{p}", f"{1 + 1 / (1 - p):.2f}", *_tail_cells(seeds)] for p, seeds in runs.items()]
    return _table(["`--p`", "1 + 1/(1 − p), the limit with repeats allowed", *_TAIL_HEADINGS], rows)


def _tail_cells(seeds: Sequence[Distribution]) -> list[str]:
    return [_spread(exponents(seeds), ".2f"), _spread([each.largest for each in seeds], ",.0f")]


def _spread(values: Sequence[float], form: str) -> str:
    return f"{np.median(values):{form}} ({min(values):{form}}–{max(values):{form}})"


def _command(model: Model) -> str:
    values = {
        key: f"{value:g}" if isinstance(value, float) else value for key, value in model.changed().items()
    }
    flags = (f"{model.options()[key].flag} {shlex.quote(str(value))}" for key, value in values.items())
    return f"`{' '.join([model.name, *flags])}`"


def _verdicts(claims: Iterable[Claim]) -> str:
    rows = [[paper, ours, "agrees" if holds else "**differs**"] for paper, ours, holds in claims]
    return _table(["the paper", "we find", "verdict"], rows)


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [headings, ["---"] * len(headings), *rows])


if __name__ == "__main__":
    main()
