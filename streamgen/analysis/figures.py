"""The figures of a graph, by the names that they have in JSON."""

from dataclasses import asdict, dataclass
from typing import Any

_COMPARED = (
    *("events", "edges", "deletes", "nodes", "pairs", "loops", "avg_degree"),
    *("max_degree", "max_in_degree", "max_out_degree", "exponent", "in_exponent", "out_exponent"),
    *("components", "largest_component", "triangles", "avg_clustering", "transitivity"),
    *("effective_diameter", "spectral_gap", "densification_exponent"),
    *("repeat_share", "reply_share", "closure_share", "reciprocity", "burstiness"),
    *("sender_gap", "pair_gap", "sender_gap_seconds", "pair_gap_seconds"),
)


@dataclass(frozen=True, kw_only=True)
class TypeFigures:
    """One type of a typed stream."""

    type: str
    ends: tuple[str, str] | None  # of an edge type
    adds: int
    updates: int
    deletes: int
    broken_references: int
    early_references: int | None
    first_id: int | None
    last_id: int | None
    missing_ids: int
    missing_id_ranges: list[tuple[int, int]]
    repeated_ids: int
    conflicting_ids: int
    out_of_order_ids: int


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

    repeat_share: float | None = None
    reply_share: float | None = None
    closure_share: float | None = None
    reciprocity: float | None = None
    burstiness: float | None = None
    sender_gap: float | None = None
    pair_gap: float | None = None
    sender_gap_seconds: float | None = None
    pair_gap_seconds: float | None = None

    first_id: int | None = None
    last_id: int | None = None
    missing_ids: int | None = None
    missing_id_ranges: list[tuple[int, int]] | None = None
    repeated_ids: int | None = None
    conflicting_ids: int | None = None
    out_of_order_ids: int | None = None

    # In a typed stream: the edge type that the figures above are of, and the checks of every type.
    type: str | None = None
    types: list[TypeFigures] | None = None
    broken_references: int | None = None

    # The names of the figures above that are not exact.
    sampled: list[str]
    estimated: list[str]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def ratios(self, base: "Stats") -> dict[str, float | None]:
        """Each figure over that of `base`. None where either lacks it, or where a ratio would mean nothing."""
        pairs = {name: (getattr(self, name), getattr(base, name)) for name in _COMPARED}
        return {
            name: own / other if own is not None and other and own / other >= 0 else None
            for name, (own, other) in pairs.items()
        }
