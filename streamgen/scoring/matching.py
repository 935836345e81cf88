"""Which pattern an alert is about."""

from collections import Counter
from collections.abc import Collection, Sequence

from streamgen.scoring.records import Alert, Planted


class Matcher:
    """An alert matches a pattern if they share more than `overlap` of the edges of each, or else of the nodes.

    Both sides count, or one alert that lists the whole graph would find everything.
    """

    def __init__(self, patterns: Sequence[Planted], overlap: float) -> None:
        self._patterns, self._overlap = patterns, overlap
        self._types = {pattern.type for pattern in patterns} - {None}
        self._holders: dict[str, dict[int, list[int]]] = {}

    def match(self, alert: Alert, found: Collection[int]) -> int | None:
        """The index of the nearest pattern. Among equals, one that had begun by then, and is not yet `found`."""
        by = "edges" if alert.edges else "nodes"
        ids, holders = getattr(alert, by), self._holders_of(by)
        ranked = []
        for index, shared in Counter(index for id in ids for index in holders.get(id, ())).items():
            pattern = self._patterns[index]
            # The part of a pattern that was cut off is all that a detector could have seen.
            size = len(ids) if pattern.cut_off else max(len(ids), len(getattr(pattern, by)))
            fits = alert.type not in self._types or alert.type == pattern.type
            if fits and (shared > self._overlap * size or shared == size):
                begun = alert.ts is None or alert.ts >= pattern.first_ts
                distance = 0 if alert.ts is None else abs(alert.ts - pattern.last_ts)
                ranked.append((-shared / size, not begun, distance, pattern.decoy, index in found, index))
        return min(ranked)[-1] if ranked else None

    def _holders_of(self, by: str) -> dict[int, list[int]]:
        if by not in self._holders:
            holders = self._holders[by] = {}
            for index, pattern in enumerate(self._patterns):
                for id in getattr(pattern, by):
                    holders.setdefault(id, []).append(index)
        return self._holders[by]
