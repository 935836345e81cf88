"""The figures of a graph, by the names that they have in JSON."""

from dataclasses import asdict, dataclass
from typing import Any


@dataclass(frozen=True, kw_only=True)
class Stats:
    """A figure is None where the input gives it no meaning. docs/stats.md defines each."""

    input: str
    events: int
    edges: int
    deletes: int
    nodes: int
    pairs: int
    loops: int
    avg_degree: float | None
    max_degree: int
    max_in_degree: int
    max_out_degree: int

    components: int
    largest_component: int
    triangles: int
    avg_clustering: float
    transitivity: float
    effective_diameter: float | None
    effective_diameter_sources: int
    eigenvalues: list[float]
    eigenvalue_error: float | None
    spectral_gap: float | None

    exponent: float | None = None
    exponent_error: float | None = None
    exponent_xmin: int | None = None
    exponent_tail: int | None = None
    in_exponent: float | None = None
    in_exponent_error: float | None = None
    in_exponent_xmin: int | None = None
    in_exponent_tail: int | None = None
    out_exponent: float | None = None
    out_exponent_error: float | None = None
    out_exponent_xmin: int | None = None
    out_exponent_tail: int | None = None

    densification_exponent: float | None
    first_ts: int | None
    last_ts: int | None

    first_id: int | None = None
    last_id: int | None = None
    missing_ids: int | None = None
    missing_id_ranges: list[tuple[int, int]] | None = None
    repeated_ids: int | None = None
    conflicting_ids: int | None = None
    out_of_order_ids: int | None = None

    # The names of the figures above that are not exact.
    sampled: list[str]
    estimated: list[str]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)
