"""The two sides of a bipartite graph, and the signs of a wrong reading that only a whole table shows."""

import numpy as np

from streamgen.core.events import Longs
from streamgen.inputs.rows import BadInput, Notes, Roles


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


def warn_of_signs(src: Longs, dst: Longs, roles: Roles, may_be_bipartite: bool, notes: Notes) -> None:
    """For node ids that are numbers."""
    if roles.by_position and _begins_with_size(src, dst):
        notes.warn(
            f"the first row is read as the edge {src[0]} to {dst[0]}, but it may be the size of the graph. "
            "If so, remove it or put # before it"
        )
    elif may_be_bipartite and (sign := _sign_of_two_kinds(src, dst, roles)):
        notes.warn(
            f"src and dst are read as one kind of node, so a number in both is one node, but {sign}. "
            "If they are two kinds, give --bipartite; if not, --no-bipartite"
        )


def _begins_with_size(src: Longs, dst: Longs) -> bool:
    if len(src) < 5 or dst[0] not in (len(src) - 1, src[0]):
        return False
    return bool(src[0] != src[1] and src[0] >= max(src[1:].max(), dst[1:].max()))


def _sign_of_two_kinds(src: Longs, dst: Longs, roles: Roles) -> str:
    if roles.kinds == "perhaps two" and _may_meet_by_chance(src, dst):
        return "their names differ"
    if roles.kinds == "unknown" and len(src) >= 5:
        highest = int(src.max()), int(dst.max())
        if _are_numbered_apart(src, dst, highest) or _are_ratings(src, dst, highest, roles):
            return f"src counts up to {highest[0]} and dst to {highest[1]}"
    return ""


def _may_meet_by_chance(src: Longs, dst: Longs) -> bool:
    """Two kinds that share numbers make loops by chance, so a clear lack of loops shows one kind."""
    (sources, outs), (targets, ins) = (np.unique(side, return_counts=True) for side in (src, dst))
    _, ours, theirs = np.intersect1d(sources, targets, assume_unique=True, return_indices=True)
    expected = (outs[ours] / len(src)) @ ins[theirs]
    return bool(len(ours) and (expected < 5 or np.count_nonzero(src == dst) > expected / 10))


def _are_ratings(src: Longs, dst: Longs, highest: tuple[int, int], roles: Roles) -> bool:
    """`user item stars time`, where the sides have other ranges but some numbers in common."""
    if not roles.rated or max(highest) < max(1.5 * min(highest), 20):
        return False
    if (src < dst).all() or (src > dst).all():  # as in a growing graph, or half of a symmetric one
        return False
    return bool(np.isin(dst, src).any() if "ts" in roles.columns else (src == dst).any())


def _are_numbered_apart(src: Longs, dst: Longs, highest: tuple[int, int]) -> bool:
    """Each side uses nearly every number up to its own highest, and the two meet in loops by chance."""
    if not (10 <= min(highest) < max(highest) / 1.2 and 3 * max(highest) < len(src)):
        return False
    if min(src.min(), dst.min()) < 0 or not (src == dst).any():
        return False
    return all(
        np.count_nonzero(np.bincount(side)) > 0.9 * top for side, top in zip((src, dst), highest, strict=True)
    )
