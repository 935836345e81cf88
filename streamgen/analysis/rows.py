"""The figures in words, for the terminal and the report alike."""

from collections.abc import Sequence
from typing import NamedTuple

from streamgen.analysis.figures import Stats
from streamgen.core import units

_GAPS_SHOWN = 3
# The figure that a row shows, where its label is not the figure's name with spaces.
_FIGURES = {
    "distinct pairs": "pairs",
    "average degree": "avg_degree",
    "largest degree": "max_degree",
    "in-degree exponent": "in_exponent",
    "out-degree exponent": "out_exponent",
    "average clustering": "avg_clustering",
    "repeats": "repeat_share",
    "replies": "reply_share",
    "closures": "closure_share",
    "sender's gap": "sender_gap",
    "pair's gap": "pair_gap",
    "sender's seconds": "sender_gap_seconds",
    "pair's seconds": "pair_gap_seconds",
}


class Cell(NamedTuple):
    value: str
    note: str = ""
    alarming: bool = False


_ABSENT = Cell("–")


def sections(inputs: Sequence[Stats]) -> dict[str, dict[str, list[Cell]]]:
    """Heading, then label, then a cell for each input. A row that no input has is left out."""
    builders = {
        "Types": _types,
        "Size": _size,
        "Degrees": _degrees,
        "Structure": _structure,
        "Memory": _memory,
        "Time": _time,
        "Ids": _ids,
    }
    found = {}
    for heading, build in builders.items():
        columns = [build(stats) for stats in inputs]
        every = dict.fromkeys(label for column in columns for label in column)
        labels = [label for label in every if any(column.get(label) for column in columns)]
        if labels:
            found[heading] = {label: [column.get(label) or _ABSENT for column in columns] for label in labels}
    return found


def ratios(inputs: Sequence[Stats]) -> dict[str, str]:
    """By label, the second input's figure over the first's. Empty for one input."""
    found = inputs[1].ratios(inputs[0]) if len(inputs) == 2 else {}
    labels = {name: label for label, name in _FIGURES.items()}
    return {
        labels.get(name, name.replace("_", " ")): f"{ratio:,.2f}×" if ratio >= 0.1 else f"{ratio:.2g}×"
        for name, ratio in found.items()
        if ratio is not None
    }


def printable(name: str) -> str:
    """Control characters, and bytes of a file's name that are no text, written as escapes."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in name)


def _types(stats: Stats) -> dict[str, Cell | None]:
    """A type's name has only letters, digits and _, so it needs no escaping."""
    rows: dict[str, Cell | None] = {}
    for each in stats.types or ():
        changes = {"updates": each.updates, "deletes": each.deletes}
        faults = {
            "missing ids": each.missing_ids,
            "repeated ids": each.repeated_ids,
            "out of order": each.out_of_order_ids,
            "broken references": each.broken_references,
            "before their nodes": each.early_references,
        }
        note = ", ".join(f"{count:,} {what}" for what, count in (changes | faults).items() if count)
        rows[f"{each.type} adds"] = Cell(f"{each.adds:,}", note, any(faults.values()))
    measured = Cell(stats.type, "in the figures below; see --type") if stats.type else None
    return rows | {"broken references": _fault(stats.broken_references), "measured": measured}


def _size(stats: Stats) -> dict[str, Cell | None]:
    return {
        "events": Cell(f"{stats.events:,}") if stats.events != stats.edges else None,
        "edges": Cell(f"{stats.edges:,}"),
        "deletes": Cell(f"{stats.deletes:,}", "their edges still count") if stats.deletes else None,
        "nodes": Cell(f"{stats.nodes:,}"),
        "distinct pairs": Cell(f"{stats.pairs:,}"),
        "loops": Cell(f"{stats.loops:,}"),
    }


def _degrees(stats: Stats) -> dict[str, Cell | None]:
    return {
        "average degree": _decimal(stats.avg_degree, ",.2f"),
        "largest degree": Cell(
            f"{stats.max_degree:,}", f"in {stats.max_in_degree:,}, out {stats.max_out_degree:,}"
        ),
        "exponent": _exponent(stats, "exponent"),
        "in-degree exponent": _exponent(stats, "in_exponent"),
        "out-degree exponent": _exponent(stats, "out_exponent"),
    }


def _exponent(stats: Stats, name: str) -> Cell:
    value, error, xmin, tail = (getattr(stats, name + part) for part in ("", "_error", "_xmin", "_tail"))
    if value is None:
        return Cell("–", "no tail to fit")
    return Cell(f"{value:.2f} ± {error:.2f}", f"{tail:,} nodes of degree {xmin:,}+")


def _structure(stats: Stats) -> dict[str, Cell | None]:
    largest = f"largest has {stats.largest_component:,} nodes" if stats.components > 1 else ""
    sample = (
        f"90%, sampled from {stats.effective_diameter_sources:,} nodes" if stats.sampled else "90%, exact"
    )
    estimate = ""
    if stats.eigenvalue_error is not None:
        estimate = f"estimated, ± {max(stats.eigenvalue_error, 0.01):,.2f}"
    first, *others = [f"{value:.2f}" for value in stats.eigenvalues] or ["–"]
    return {
        "components": Cell(f"{stats.components:,}", largest),
        "triangles": Cell(f"{stats.triangles:,}"),
        "average clustering": _decimal(stats.avg_clustering, ".4g"),
        "transitivity": _decimal(stats.transitivity, ".4g"),
        "effective diameter": _decimal(stats.effective_diameter, ",.2f", sample),
        "largest eigenvalue": Cell(first, estimate),
        "next eigenvalues": Cell(others[0], ", ".join(others[1:])) if others else None,
        "spectral gap": _decimal(stats.spectral_gap, ".2f", "estimated" if estimate else ""),
    }


def _memory(stats: Stats) -> dict[str, Cell | None]:
    return {
        "repeats": _decimal(stats.repeat_share, ".1%", "of the edges"),
        "replies": _decimal(stats.reply_share, ".1%", "of the edges"),
        "closures": _decimal(stats.closure_share, ".1%", "of the edges"),
        "reciprocity": _decimal(stats.reciprocity, ".1%", "of directed pairs"),
        "sender's gap": _decimal(stats.sender_gap, ",.1f", "edges, typically"),
        "pair's gap": _decimal(stats.pair_gap, ",.1f", "edges, typically"),
    }


def _time(stats: Stats) -> dict[str, Cell | None]:
    order = "no times: in the input's order" if stats.first_ts is None else ""
    return {
        "first event": _moment(stats.first_ts),
        "last event": _moment(stats.last_ts),
        "burstiness": _decimal(stats.burstiness, ".2f"),
        "sender's seconds": _decimal(stats.sender_gap_seconds, ",.3f", "its typical gap"),
        "pair's seconds": _decimal(stats.pair_gap_seconds, ",.3f", "its typical gap"),
        "densification exponent": _decimal(stats.densification_exponent, ".2f", order),
    }


def _moment(ts: int | None) -> Cell | None:
    if ts is None:
        return None
    try:
        day, _, time = units.iso_time(ts).partition("T")
    except OverflowError:
        return Cell(f"{ts:,}", "ms")
    return Cell(day, time.replace("Z", " UTC"))


def _ids(stats: Stats) -> dict[str, Cell | None]:
    gaps = [f"{low}" if low == high else f"{low}–{high}" for low, high in stats.missing_id_ranges or ()]
    conflicts = f"{stats.conflicting_ids:,} with other ends" if stats.conflicting_ids else ""
    return {
        "first id": _decimal(stats.first_id, ","),
        "last id": _decimal(stats.last_id, ","),
        "missing": _fault(
            stats.missing_ids, ", ".join(gaps[:_GAPS_SHOWN]) + ", …" * (len(gaps) > _GAPS_SHOWN)
        ),
        "repeated": _fault(stats.repeated_ids, conflicts),
        "out of order": _fault(stats.out_of_order_ids),
    }


def _fault(count: int | None, note: str = "") -> Cell | None:
    return None if count is None else Cell(f"{count:,}", note, alarming=count > 0)


def _decimal(value: float | None, form: str, note: str = "") -> Cell | None:
    return None if value is None else Cell(format(value, form), note)
