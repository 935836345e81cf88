"""The two sides of a bipartite graph, and the signs of a wrong reading that only a whole table shows."""

import numpy as np

from streamgen.core.events import Longs
from streamgen.inputs.rows import BadInput, Notes


def set_apart(
    src: Longs, dst: Longs, names: list[str] | None, always: bool, notes: Notes
) -> tuple[Longs, list[str] | None]:
    """New targets, none of which is a source. Ids that are apart already are kept, unless `always`."""
    on_both_sides = np.isin(dst, src)
    if names is not None:
        twice = np.unique(dst[on_both_sides])
        if len(twice):
            notes.assumed(f"the graph is bipartite, so a name on both sides is two nodes: {len(twice):,} are")
        dst = np.where(on_both_sides, len(names) + twice.searchsorted(dst), dst)
        return dst, names + [names[node] for node in twice.tolist()]
    if not (always or on_both_sides.any()):
        return dst, None
    shift = int(src.max()) + 1 - int(dst.min())
    if int(dst.max()) + shift >= 2**63 or abs(shift) >= 2**63:
        raise BadInput("the node ids of this bipartite graph are too large to be set apart; give --text-ids")
    notes.assumed(
        f"the graph is bipartite, with each side numbered apart, so {shift} is added to every dst "
        "(--no-bipartite)"
    )
    return dst + shift, None


def warn_of_signs(src: Longs, dst: Longs, may_be_bipartite: bool, notes: Notes) -> None:
    """For numbers under no header."""
    if len(src) < 5:
        return
    highest = int(src[1:].max()), int(dst[1:].max())
    if src[0] >= max(highest) and dst[0] in (len(src) - 1, src[0]) and src[0] not in src[1:2]:
        notes.warn(
            f"the first row is read as the edge {src[0]} to {dst[0]}, but it may be the size of the graph. "
            "If so, remove it or put # before it"
        )
    elif may_be_bipartite and _are_numbered_apart(src, dst, highest):
        notes.warn(
            f"src counts up to {highest[0]} and dst to {highest[1]}, as if they were two kinds of node. "
            "If they are, give --bipartite; if not, --no-bipartite"
        )


def _are_numbered_apart(src: Longs, dst: Longs, highest: tuple[int, int]) -> bool:
    """Each side uses nearly every number up to its own highest, and the two meet in loops by chance."""
    if not (10 <= min(highest) < max(highest) / 1.2 and 3 * max(highest) < len(src)):
        return False
    if min(src.min(), dst.min()) < 0 or not (src == dst).any():
        return False
    return all(
        np.count_nonzero(np.bincount(side[1:])) > 0.9 * top
        for side, top in zip((src, dst), highest, strict=True)
    )
