"""Whether the contents of a table bear out a pair of columns as the ends, or speak for another pair."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

from streamgen.inputs.columns import names
from streamgen.inputs.columns.profile import ENOUGH_ROWS, Column, Pair


class Ends(NamedTuple):
    pair: Pair
    doubt: str = ""  # why it may be wrong
    likelier: Pair | None = None
    refused: bool = False


def by_contents(first: Pair, likely: Sequence[Column]) -> Ends:
    """The first two columns stand, unless they have a flaw or another pair is as much alike."""
    if is_person_and_thing(first):
        return Ends(first)
    flaw, others = flaw_of(first), [pair for pair in pairs(likely) if pair.columns != first.columns]
    if flaw and (named := next(filter(is_person_and_thing, others), None)):
        return Ends(first, flaw, named, refused=True)
    return _against_rivals(first, flaw, others) or _without_rival(first, flaw, likely[2:])


def _against_rivals(first: Pair, flaw: str, others: Sequence[Pair]) -> Ends | None:
    rows = len(first.src.cells)
    # Two flags or two ratings are alike too, but have too few values to be this graph's nodes.
    fewest = max(min(first.nodes / 2, 8), 3) if first.is_alike and not flaw else 3
    rivals = [pair for pair in others if pair.nodes >= fewest]
    if (rival := likeliest(rivals)) and _rules_out(rival, first, flaw):
        return Ends(first, flaw or f"{first} are less alike than {rival}", rival, refused=True)
    rivals = [pair for pair in rivals if not _adds_a_weight(pair, first)]
    if rival := likeliest(rivals):
        # A count of steps may have the nodes' range by chance.
        later = likeliest([pair for pair in rivals if first.src not in pair.columns and pair.overlap >= 0.3])
        if later and first.src.rises and rows >= 2 * ENOUGH_ROWS and later.likeness > first.likeness - 0.1:
            return Ends(first, flaw or f"{first.src} rises, as a time does", later)
        # A rival must lead by more than chance would give it, unless there is another reason for doubt.
        in_doubt = flaw or (rows >= 2 * ENOUGH_ROWS and rival.overlap >= 0.8)
        if rival.likeness - first.likeness > (-0.1 if in_doubt else 0.05 + 0.9 / rows**0.5):
            return Ends(first, flaw or f"{first} are no more alike than other columns", rival)
    second = likeliest([pair for pair in others if not pair.columns & first.columns])
    if (
        second
        and second.nodes >= (3 if flaw else 0.7 * first.nodes)
        and second.likeness > first.likeness - 0.2
    ):
        return Ends(first, f"{first} are not the only columns that look like nodes", second)
    return None


def _adds_a_weight(rival: Pair, first: Pair) -> bool:
    """Small weights are like the nodes of a small graph, but fewer."""
    added = rival.columns - first.columns
    most = min(10, 0.7 * first.nodes)
    return first.overlap >= 0.25 and any(each.is_numeric and len(each.distinct) <= most for each in added)


def _rules_out(rival: Pair, first: Pair, flaw: str) -> bool:
    if first.is_loops or first.is_relabelling:
        return bool(rival.shared) and (first.is_loops or not rival.columns & first.columns)
    if len(rival.shared) >= 12 and rival.overlap >= 0.75 and first.likeness < 0.25:
        return True
    if flaw and first.src.name is not None and not _is_sorted_by_source(first):
        without_counter = first.src.numbers_the_rows and first.src not in rival.columns
        return rival.likeness > first.likeness + (0.15 if without_counter else 0.3)
    if first.shared or first.is_alike:
        return False
    if flaw and first.src.form != first.dst.form and rival.columns & first.columns:
        return rival.nodes >= ENOUGH_ROWS
    # Small numbers share values by chance, as words and long numbers do not.
    telling = any(isinstance(value, str) or value > 100 for value in rival.shared)
    coarser = rival.nodes < min(len(column.distinct) for column in first.columns) and not flaw
    return telling and rival.overlap >= 0.3 and not coarser


def _without_rival(first: Pair, flaw: str, rest: Sequence[Column]) -> Ends:
    """Two kinds of node are not alike, so then any other column with many values may be one of them."""
    if first.is_loops:
        return Ends(first, flaw)
    others = [column for column in rest if not (column.has_few_values or column.numbers_the_rows)]
    if not others or first.is_alike or (len(first.src.cells) < ENOUGH_ROWS and len(others) < 2):
        return Ends(first)
    if flaw and not _is_sorted_by_source(first):
        sound = [
            each for each in (first.src, first.dst) if not (each.has_few_values or each.numbers_the_rows)
        ]
        return Ends(first, flaw, Pair(sound[0], others[0]) if len(sound) == 1 else None)
    if first.src.form != first.dst.form or (first.src.name is not None and not first.shared):
        likelier = Pair(first.dst, others[0]) if first.src.rises else None  # then it may be a time
        return Ends(first, f"{first} are not alike, and {others[0]} may hold nodes too", likelier)
    return Ends(first)


def _is_sorted_by_source(pair: Pair) -> bool:
    """Then the sample may have seen only a few sources of many."""
    return pair.src.rises and not pair.src.is_unique and pair.dst.is_numeric and not pair.dst.has_few_values


def flaw_of(pair: Pair) -> str:
    """A sign that these are not the ends."""
    if pair.is_loops:
        return f"{pair} make nearly every edge a loop"
    if pair.is_relabelling:
        return f"{pair} are two names for one thing"
    is_tree = pair.src.rises and pair.dst.numbers_the_rows and pair.is_ordered and pair.overlap >= 0.25
    if len(pair.src.cells) < ENOUGH_ROWS or is_tree:
        return ""
    for column in (pair.src, pair.dst):
        if column.numbers_the_rows:
            return f"{column} seems to number the rows"
        if column.has_few_values:
            return f"{column} has so few values that a hub or two would have every edge"
    return f"{pair} both rise, as times do" if pair.src.rises and pair.dst.rises else ""


def is_person_and_thing(pair: Pair) -> bool:
    return names.kinds(*pair.names) == "two" and any(map(names.is_person, pair.names))


def is_finer(pair: Pair, groups: Pair) -> bool:
    """As accounts are than their banks."""
    if pair.columns & groups.columns or pair.nodes <= groups.nodes or not pair.shared:
        return False
    return pair.determines(groups) or pair.reversed().determines(groups)


def pairs(columns: Sequence[Column]) -> list[Pair]:
    return [Pair(*pair) for pair in combinations(columns, 2)]


def likeliest(among: Sequence[Pair]) -> Pair | None:
    """Of those that are alike. Shared values count for a little more, and accounts come before their banks."""
    alike = [pair for pair in among if pair.is_alike]
    best = max(alike, key=lambda pair: pair.likeness - 1 / (len(pair.shared) + 1), default=None)
    return best and next((pair for pair in alike if is_finer(pair, best)), best)
