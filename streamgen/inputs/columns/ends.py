"""Which two columns are the ends of the edges.

The names propose a pair, or else the first two columns that can hold nodes do. The contents then confirm it,
cast doubt on it, or rule it out.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

from streamgen.inputs.columns import names
from streamgen.inputs.columns.profile import ENOUGH_ROWS, Column, Pair
from streamgen.inputs.rows import BadInput, quoted

_MOST_COMPARED = 40


class Ends(NamedTuple):
    pair: Pair
    doubt: str = ""  # why it may be wrong
    likelier: Pair | None = None
    refused: bool = False


def find_ends(columns: Sequence[Column]) -> Ends:
    header = [column.name or "" for column in columns]
    if (usual := names.usual_ends(header)) is None:
        return _without_usual_names(columns)
    pair = Pair(columns[usual[0]], columns[usual[1]])
    rest = [column for column in columns if column not in pair.columns]
    if _is_interval(pair) and len(_possible(rest)) >= 2:
        return _without_usual_names(rest)
    for end in (pair.src, pair.dst):
        if sum(names.key(name) == names.key(header[end.index]) for name in header) > 1:
            raise BadInput(f"two columns are named {quoted(end.name)}; choose with --columns")
    may_be_steps = _may_span_time(pair) and pair.is_ordered
    if not (pair.is_loops or may_be_steps):
        return Ends(pair)
    rival = _likeliest(_pairs(_likely(_possible(rest))))
    rival = rival and _directed(rival)
    if pair.is_loops:
        return Ends(pair, f"{pair} make nearly every edge a loop", rival, bool(rival and rival.shared))
    return Ends(pair, f"{pair} may be the two ends of a span of time", rival) if rival else Ends(pair)


def _may_span_time(pair: Pair) -> bool:
    return names.key(pair.src.name or "") in ("start", "from")


def _is_interval(pair: Pair) -> bool:
    start = pair.src
    holds_times = start.may_be_time if names.key(start.name or "") == "start" else start.is_time
    return start.form == "date" or (_may_span_time(pair) and holds_times and pair.is_ordered)


def _without_usual_names(columns: Sequence[Column]) -> Ends:
    possible = _possible(columns)
    if len(possible) < 2:
        if columns[0].name is None:
            raise BadInput("expected two columns of nodes; see --columns and --separator")
        return Ends(Pair(*columns[:2]), "no two columns look like nodes", refused=True)
    likely = _likely(possible)
    first = Pair(*likely[:2])
    ends = _by_twin_names(first, likely) or _by_contents(first, likely)
    if ends.doubt:
        return ends
    if finer := _likeliest([pair for pair in _pairs(likely) if _is_finer(pair, ends.pair)]):
        return Ends(ends.pair, f"{finer} may be the nodes, and {ends.pair} their groups", _directed(finer))
    if not names.direction(ends.pair.src.name or "", ends.pair.dst.name or ""):
        if lone := next((each for each in columns if names.is_usual_end(each.name or "")), None):
            return Ends(ends.pair, f"{lone} has no partner", refused=True)
        if names.are_counted(ends.pair.dst.name or "", ends.pair.src.name or ""):
            return Ends(
                ends.pair, f"{ends.pair} may be the wrong way round", Pair(ends.pair.dst, ends.pair.src)
            )
    passed = [column for column in possible[:2] if column not in likely]
    if passed and ends.pair is first and not (first.is_alike or _is_person_and_thing(first)):
        return Ends(first, f"{passed[0]} is taken for no node, but {first} are not alike either")
    return ends


def _possible(columns: Sequence[Column]) -> list[Column]:
    """Without the columns that cannot be nodes. A blank one among the first two is to be refused by line."""
    return [
        column
        for column in columns[:_MOST_COMPARED]
        if column.form not in ("date", "clock")
        and (column.form != "blank" or (column.index < 2 and not any(column.cells)))
        and not (column.name is not None and (names.is_no_node(column.name) or _is_named_time(column)))
    ]


def _is_named_time(column: Column) -> bool:
    return names.is_time(column.name or "") or (names.is_about_time(column.name or "") and column.may_be_time)


def _likely(possible: list[Column]) -> list[Column]:
    """Without times, fractions, measures and the rows' own ids, as long as two columns remain."""

    def is_likely(column: Column) -> bool:
        name = column.name or ""
        if (names.is_measure(name) and column.is_numeric) or (names.is_event_id(name) and column.is_unique):
            return any(names.are_counted(*sorted([name, each.name or ""])) for each in possible[:2])
        if not (column.form == "fraction" or column.is_time) or names.is_id(name):
            return True
        # Node ids may look like times or fractions too, but then so do those of the other end.
        others = [each for each in possible if each is not column]
        for other in others:
            pair = Pair(*sorted([column, other], key=lambda each: each.index))
            leading = column.is_time and other.may_be_time and pair.columns == set(possible[:2])
            shares = pair.overlap > 0.2 and not pair.is_loops
            if other.form == column.form and (leading or shares) and not (pair.is_ordered and not shares):
                return True
        return column.is_time and column in possible[:2] and not (column.rises or _likeliest(_pairs(others)))

    likely = list(filter(is_likely, possible))
    return likely if len(likely) >= 2 else possible


def _by_twin_names(first: Pair, likely: list[Column]) -> Ends | None:
    """Names such as nameOrig and nameDest, where the contents bear them out."""
    twins = [_directed(pair) for pair in _pairs(likely) if _are_twins(pair)]
    if not twins:
        return None
    if leading := next((pair for pair in twins if pair.columns == first.columns), None):
        if not _is_directed(leading) and (other := next(filter(_is_directed, twins), None)):
            return Ends(leading, f"{other} may be the nodes, rather than {leading}", other)
        return Ends(leading) if _is_directed(leading) else _by_contents(leading, likely)
    best = max(twins, key=lambda pair: (bool(pair.shared), pair.nodes, _is_directed(pair)))
    apart = not best.columns & first.columns
    if apart and ((first.is_alike and first.shared) or _is_person_and_thing(first)):
        return (
            Ends(first, f"{best} may be the nodes, rather than {first}", best) if _is_directed(best) else None
        )
    if not all(best.determines(other) for other in twins if _is_directed(other)):
        return Ends(best, "several pairs of columns may be the nodes", refused=True)
    if not any(map(_is_directed, twins)):
        return Ends(best, f"{best} are taken for the nodes, in that order")
    return Ends(best, f"{best} are taken for the nodes" if apart and not _flaw(first) else "")


def _is_finer(pair: Pair, groups: Pair) -> bool:
    """As accounts are than their banks."""
    if pair.columns & groups.columns or pair.nodes <= groups.nodes or not pair.shared:
        return False
    return pair.determines(groups) or Pair(pair.dst, pair.src).determines(groups)


def _are_twins(pair: Pair) -> bool:
    src, dst = pair.src, pair.dst
    if not names.are_twins(src.name or "", dst.name or "") or pair.is_loops or src.form != dst.form:
        return False
    return src.form != "blank" if _is_directed(pair) else pair.is_alike


def _is_directed(pair: Pair) -> bool:
    return bool(names.direction(pair.src.name or "", pair.dst.name or ""))


def _directed(pair: Pair) -> Pair:
    return Pair(pair.dst, pair.src) if names.direction(pair.src.name or "", pair.dst.name or "") < 0 else pair


def _is_person_and_thing(pair: Pair) -> bool:
    ends = pair.src.name or "", pair.dst.name or ""
    return names.kinds(*ends) == "two" and any(map(names.is_person, ends))


def _by_contents(first: Pair, likely: list[Column]) -> Ends:
    """The first two columns stand, unless they have a flaw or another pair is more alike."""
    if _is_person_and_thing(first):
        return Ends(first)
    rows, flaw = len(first.src.cells), _flaw(first)
    rivals = [pair for pair in _pairs(likely) if pair.columns != first.columns]
    # Two flags or two ratings are alike too, but have too few values to be this graph's nodes.
    fewest = max(min(first.nodes / 2, 8), 3) if first.is_alike and not flaw else 3
    rival = _likeliest([pair for pair in rivals if pair.nodes >= fewest])
    if rival:
        lead, by_chance = rival.likeness - first.likeness, 0.05 + 0.9 / rows**0.5
        if _rules_out(rival, first):
            return Ends(first, flaw or f"{first} are less alike than {rival}", rival, refused=True)
        interchangeable = rows >= 2 * ENOUGH_ROWS and rival.overlap >= 0.8
        if lead > (-0.1 if flaw or interchangeable else by_chance):
            return Ends(first, flaw or f"{rival} look at least as much like nodes as {first}", rival)
    second = _likeliest([pair for pair in rivals if not pair.columns & first.columns])
    if (
        second
        and second.nodes >= (3 if flaw else first.nodes * 0.7)
        and second.likeness > first.likeness - 0.2
    ):
        return Ends(first, f"{second} look as much like nodes as {first}", second)
    if first.is_loops:
        return Ends(first, flaw)
    others = [column for column in likely[2:] if not column.has_few_values]
    unlike = first.src.form != first.dst.form or (first.src.name is not None and not first.shared)
    if others and not first.is_alike and (flaw or unlike) and (rows >= ENOUGH_ROWS or len(others) > 1):
        return Ends(first, flaw or f"{first} are not alike, and {others[0]} may hold nodes too")
    return Ends(first)


def _rules_out(rival: Pair, first: Pair) -> bool:
    """Small numbers share values by chance, so it takes many of them to count as words or long numbers do."""
    if first.is_loops or first.is_relabelling:
        return bool(rival.shared) and (first.is_loops or not rival.columns & first.columns)
    if len(rival.shared) >= 12 and rival.overlap >= 0.75 and first.likeness < 0.25:
        return True
    telling = any(isinstance(value, str) or value > 100 for value in rival.shared)
    coarser = rival.nodes < min(len(column.distinct) for column in first.columns) and not _flaw(first)
    return telling and rival.overlap >= 0.3 and not (first.shared or first.is_alike or coarser)


def _flaw(pair: Pair) -> str:
    """A sign that these are not the ends."""
    if pair.is_loops:
        return f"{pair} make nearly every edge a loop"
    if pair.is_relabelling:
        return f"{pair} are two names for one thing"
    for column in (pair.src, pair.dst) if len(pair.src.cells) >= ENOUGH_ROWS else ():
        if column.is_unique and column.rises:
            return f"{column} seems to number the rows"
        if column.has_few_values:
            return f"{column} has so few values that a hub or two would have every edge"
        if pair.src.rises and pair.dst.rises and not pair.src.is_unique and not pair.dst.is_unique:
            return f"{pair} both rise, as times do"
    return ""


def _pairs(columns: Sequence[Column]) -> list[Pair]:
    return [Pair(*pair) for pair in combinations(columns, 2)]


def _likeliest(pairs: Sequence[Pair]) -> Pair | None:
    """Of those that are alike. Shared values count for a little more, and accounts come before their banks."""
    alike = [pair for pair in pairs if pair.is_alike]
    best = max(alike, key=lambda pair: pair.likeness - 1 / (len(pair.shared) + 1), default=None)
    return best and next((pair for pair in alike if _is_finer(pair, best)), best)
