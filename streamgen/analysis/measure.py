"""Everything that is measured of one input."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np

from streamgen.analysis import growth
from streamgen.analysis.degrees import Distribution, PowerLaw
from streamgen.analysis.delivery import sort_out
from streamgen.analysis.distances import Diameter, effective_diameter
from streamgen.analysis.figures import Stats
from streamgen.analysis.graph import MAX_EDGES, Graph, count_ends
from streamgen.analysis.spectrum import leading_eigenvalues
from streamgen.analysis.structure import clustering, component_sizes
from streamgen.analysis.temporal import SENDER, gap_curve, previous_edges, temporal_figures
from streamgen.core.errors import UsageError
from streamgen.core.memory import available_memory
from streamgen.inputs.table import EdgeTable

# Told the name of each stage as it begins.
Progress = Callable[[str], object]

_BYTES_AN_EVENT = 120


@dataclass(frozen=True, eq=False)
class Charted:
    """What a report draws."""

    in_degree: Distribution
    out_degree: Distribution
    degree: Distribution
    densification: growth.Curve
    diameters: dict[float, Diameter]
    degree_by_birth: growth.Curve
    attachment: growth.Attachment
    event_rate: growth.Curve | None
    sender_gaps: growth.Curve
    pair_gaps: growth.Curve


class Measured(NamedTuple):
    stats: Stats
    charted: Charted | None


def measure(name: str, read: Callable[[], EdgeTable], charts: bool, progress: Progress) -> Measured:
    """The table is read here, so that it can be dropped as soon as the graph is built."""
    progress("reading")
    table = read()
    check_size(name, len(table), "stats", _BYTES_AN_EVENT)
    progress("ordering")
    order, deletes, ids = sort_out(table)
    figures: dict[str, Any] = {"events": len(table), "deletes": deletes} | (asdict(ids) if ids else {})
    first_ts, last_ts = (None, None) if table.ts is None else (int(table.ts.min()), int(table.ts.max()))
    event_rate = growth.event_rate(table.ts) if charts and table.ts is not None else None
    src, dst, times = table.src, table.dst, table.ts if order is None or table.ts is None else table.ts[order]
    del table
    graph = Graph.of(src, dst, order)
    del src, dst, order

    progress("repeats")
    figures |= temporal_figures(graph, times)
    del times

    progress("degrees")
    degree = Distribution.of(graph.degrees())
    out_degree, in_degree = (Distribution.of(count_ends(ends, graph.nodes)) for ends in graph.edges.T)
    for prefix, each in (("", degree), ("in_", in_degree), ("out_", out_degree)):
        figures |= {f"max_{prefix}degree": each.largest} | _fit_figures(prefix, each.fit)
    densification = growth.densification(graph)
    densification_law = densification.power()
    progress("distances")
    diameter = effective_diameter(graph)
    stats = Stats(
        input=name,
        edges=len(graph.edges),
        nodes=graph.nodes,
        pairs=len(graph.pairs),
        loops=int((graph.edges[:, 0] == graph.edges[:, 1]).sum()),
        avg_degree=graph.edges.size / graph.nodes if graph.nodes else None,
        effective_diameter=diameter.value,
        effective_diameter_sources=diameter.sources,
        sampled=["effective_diameter"] if diameter.sampled else [],
        densification_exponent=densification_law[0] if densification_law else None,
        first_ts=first_ts,
        last_ts=last_ts,
        **figures | _structure_figures(graph, progress) | _spectrum_figures(graph, progress),
    )
    if not charts:
        return Measured(stats, None)
    progress("growth")
    grown = growth.diameter_over_time(graph, diameter), growth.degree_by_birth(graph)
    attachment = growth.Attachment.of(graph)
    gaps = map(gap_curve, (previous_edges(graph, SENDER), graph.pair_history.previous))
    return Measured(
        stats, Charted(in_degree, out_degree, degree, densification, *grown, attachment, event_rate, *gaps)
    )


def check_size(name: str, events: int, command: str, bytes_an_event: int) -> None:
    most = min(MAX_EDGES, available_memory() // bytes_an_event)
    if events > most:
        raise UsageError(
            f"{name} has {events:,} events, and {command} can hold {most:,} here; give it a part"
        )


def _fit_figures(prefix: str, fit: PowerLaw | None) -> dict[str, Any]:
    if fit is None:
        return {}
    figures = {"": fit.exponent, "_error": fit.error, "_xmin": fit.xmin, "_tail": fit.tail}
    return {f"{prefix}exponent{suffix}": value for suffix, value in figures.items()}


def _structure_figures(graph: Graph, progress: Progress) -> dict[str, Any]:
    progress("triangles")
    triangles, average, transitivity, closures = clustering(graph)
    edges = np.count_nonzero(graph.edges[:, 0] != graph.edges[:, 1])
    sizes = component_sizes(graph)
    return {
        "components": len(sizes),
        "largest_component": int(sizes.max(initial=0)),
        "triangles": triangles,
        "avg_clustering": average,
        "transitivity": transitivity,
        "closure_share": closures / int(edges) if edges else None,
    }


def _spectrum_figures(graph: Graph, progress: Progress) -> dict[str, Any]:
    progress("eigenvalues")
    values, error = leading_eigenvalues(graph)
    return {
        "eigenvalues": values,
        "eigenvalue_error": error,
        "spectral_gap": round(values[0] - values[1], 9) if len(values) > 1 else None,
        "estimated": [] if error is None else ["eigenvalues", "spectral_gap"],
    }
