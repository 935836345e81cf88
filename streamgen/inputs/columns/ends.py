"""Which two columns are the ends of the edges.

The usual names propose a pair; or else two names that are twins; or else the first two columns that can hold
nodes. The contents then confirm it, cast doubt on it, or rule it out.
"""

from collections.abc import Sequence

from streamgen.inputs.columns import names
from streamgen.inputs.columns.contents import (
    Ends,
    by_contents,
    flaw_of,
    is_finer,
    is_person_and_thing,
    likeliest,
    pairs,
)
from streamgen.inputs.columns.profile import Column, Pair
from streamgen.inputs.rows import BadInput, quoted

_MOST_COMPARED = 40


def find_ends(columns: Sequence[Column]) -> Ends:
    header = [column.name or "" for column in columns]
    if (usual := names.usual_ends(header)) is None:
        return _without_usual_names(columns)
    pair = Pair(columns[usual[0]], columns[usual[1]])
    rest = [column for column in columns if column not in pair.columns]
    may_be_span = names.key(pair.names[0]) in ("start", "from") and pair.is_ordered
    holds_times = pair.src.may_be_time if names.key(pair.names[0]) == "start" else pair.src.is_time
    if (pair.src.form == "date" or (may_be_span and holds_times)) and len(_possible(rest)) >= 2:
        return find_ends(rest)
    for name in pair.names:
        if list(map(names.key, header)).count(names.key(name)) > 1:
            raise BadInput(f"two columns are named {quoted(name)}; choose with --columns")
    if not (pair.is_loops or may_be_span or (pair.src.has_few_values and pair.dst.has_few_values)):
        return Ends(pair)
    rival = likeliest(pairs(_likely(_possible(rest))))
    rival = rival and _directed(rival)
    if pair.is_loops:
        return Ends(pair, flaw_of(pair), rival, refused=bool(rival and rival.shared))
    if rival and may_be_span:
        return Ends(pair, f"{pair} may be the two ends of a span of time", rival)
    if rival and rival.shared and rival.nodes > pair.nodes and _are_named_as_ends(rival):
        return Ends(pair, f"{pair} have few values, and other names say from and to", rival)
    return Ends(pair)


def _are_named_as_ends(pair: Pair) -> bool:
    """As sender_id and receiver_id are, and src_port and dst_port are not."""
    return bool(names.direction(*pair.names)) and not any(map(names.is_measure, pair.names))


def _without_usual_names(columns: Sequence[Column]) -> Ends:
    possible = _possible(columns)
    if len(possible) < 2:
        if columns[0].name is None:
            raise BadInput("expected two columns of nodes; see --columns and --separator")
        return Ends(Pair(*columns[:2]), "no two columns look like nodes", refused=True)
    likely = _likely(possible)
    first = Pair(*likely[:2])
    ends = _by_twin_names(first, likely) or by_contents(first, likely)
    if ends.doubt:
        return ends
    pair = ends.pair
    if finer := likeliest([each for each in pairs(likely) if is_finer(each, pair)]):
        return Ends(pair, f"{pair} may only be groups of the nodes", _directed(finer))
    if names.direction(*pair.names):
        return ends
    if lone := next((column for column in columns if names.is_usual_end(column.name or "")), None):
        return Ends(pair, f"{lone} has no partner", refused=True)
    if names.are_counted(*pair.reversed().names):
        return Ends(pair, f"{pair} may be the wrong way round", pair.reversed())
    if pair is first and not (first.is_alike or is_person_and_thing(first)):
        return _with_passed_over(first, columns, [each for each in possible[:2] if each not in likely])
    return ends


def _with_passed_over(first: Pair, columns: Sequence[Column], passed: Sequence[Column]) -> Ends:
    """Two columns that are not alike give no support to the choice of what was left out before them."""
    if passed:
        return Ends(first, f"{first} are not alike, and {passed[0]} was passed over")
    for key in (column for column in columns if names.key(column.name or "") in ("id", "index")):
        if not key.is_unique and (adjacent := Pair(key, first.src)).is_alike and adjacent.shared:
            return Ends(first, f"{first} are not alike", adjacent, refused=True)  # as in id, friend, since
        for reference in (
            Pair(key, each) for each in columns if each is not key and names.is_id(each.name or "")
        ):
            if reference.shared and first.src.form != first.dst.form:  # as in id, name, manager_id
                return Ends(first, f"{first} are not alike", reference)
    return Ends(first)


def _possible(columns: Sequence[Column]) -> list[Column]:
    """Without the columns that cannot be nodes. An empty one among the first two is to be refused by line."""

    def is_named_otherwise(name: str, column: Column) -> bool:
        if (columns[0].name, name, column.index) == ("s", "t", 1):  # a target, and not a time
            return False
        return (
            names.is_no_node(name)
            or names.is_time(name)
            or (names.is_about_time(name) and column.may_be_time)
        )

    return [
        column
        for column in columns[:_MOST_COMPARED]
        if column.form not in ("date", "clock")
        and (column.form != "blank" or (column.index < 2 and not any(column.cells)))
        and not (column.name is not None and is_named_otherwise(column.name, column))
    ]


def _likely(possible: list[Column]) -> list[Column]:
    """Without times, fractions, measures, relations and the rows' own ids, as long as two columns remain."""

    def is_likely(column: Column) -> bool:
        if names.is_relation(name := column.name or ""):
            return False
        if (names.is_measure(name) and column.is_numeric) or (names.is_event_id(name) and column.is_unique):
            return any(names.are_counted(*sorted([name, each.name or ""])) for each in possible[:2])
        if not (column.form == "fraction" or column.is_time) or names.is_id(name):
            return True
        others = [each for each in possible if each is not column]
        if any(_is_partner(column, other, {column, other} == set(possible[:2])) for other in others):
            return True
        return column.is_time and column in possible[:2] and not (column.rises or likeliest(pairs(others)))

    likely = list(filter(is_likely, possible))
    return likely if len(likely) >= 2 else possible


def _is_partner(column: Column, other: Column, are_first: bool) -> bool:
    """Node ids may look like times or fractions too, but then so do those of the other end."""
    pair = Pair(*sorted([column, other], key=lambda each: each.index))
    if other.form != column.form or pair.is_loops:
        return False
    if column.form == "fraction":
        return are_first and pair.overlap > 0.2
    return pair.overlap > 0.2 or (are_first and other.may_be_time and not pair.is_ordered)


def _by_twin_names(first: Pair, likely: list[Column]) -> Ends | None:
    """Names such as nameOrig and nameDest, where the contents bear them out."""
    if not (twins := [_directed(pair) for pair in pairs(likely) if _are_twins(pair)]):
        return None
    directed = [pair for pair in twins if names.direction(*pair.names)]
    if leading := next((pair for pair in twins if pair.columns == first.columns), None):
        if leading in directed:
            return Ends(leading, flaw_of(leading) if leading.is_loops else "")
        if directed:
            return Ends(leading, "other names say from and to", directed[0])
        is_borne_out = leading.is_alike and leading.shared and not leading.src.has_few_values
        is_finest = leading.nodes >= max(pair.nodes for pair in twins)
        return Ends(leading) if is_borne_out and is_finest else by_contents(leading, likely)
    best = max(twins, key=lambda pair: (bool(pair.shared), pair.nodes, pair in directed))
    first_may_stand = not (best.columns & first.columns or flaw_of(first))
    if first_may_stand and ((first.is_alike and first.shared) or is_person_and_thing(first)):
        return Ends(first, "other names say from and to", best) if best in directed else None
    if not all(map(best.determines, directed)):
        named = next((pair for pair in directed if not pair.src.is_numeric), best)  # hosts before their ports
        return Ends(named, "several pairs of columns may be the nodes", refused=True)
    return Ends(best, "their names leave room for doubt" if first_may_stand or not directed else "")


def _are_twins(pair: Pair) -> bool:
    src, dst = pair.src, pair.dst
    if not names.are_twins(*pair.names) or src.form != dst.form or src.values == dst.values:
        return False
    # A ledger may begin with little but transfers from an account to itself.
    return bool(names.direction(*pair.names)) or (pair.nodes >= 3 and (pair.is_alike or pair.is_loops))


def _directed(pair: Pair) -> Pair:
    return pair.reversed() if names.direction(*pair.names) < 0 else pair
