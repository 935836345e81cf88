"""Checks a typed stream: each type's ids, and that events mention only what is alive at their time."""

import logging
import math
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamgen.analysis.delivery import sort_out
from streamgen.analysis.figures import TypeFigures
from streamgen.core.errors import UsageError, suggestion
from streamgen.core.events import Longs
from streamgen.core.typed import OP_ADD, OP_DELETE, OP_UPDATE
from streamgen.inputs.table import EdgeTable
from streamgen.inputs.typed_events import Ends, Events, TypedEvents
from streamgen.models.graph.files import PRESETS
from streamgen.models.graph.model import Graph

log = logging.getLogger(__name__)

_NEVER = np.iinfo(np.int64).max


class Lives:
    """When each node or edge of one type was added and deleted."""

    def __init__(self, events: Events) -> None:
        adds = np.flatnonzero(events.op == OP_ADD)
        self.ids, firsts = np.unique(events.id[adds], return_index=True)
        self._added, self._deleted = events.ts[adds[firsts]], np.full(len(self.ids), _NEVER)
        self._arrived = None if events.arrival is None else events.arrival[adds[firsts]]
        deletes = np.flatnonzero(events.op == OP_DELETE)
        places, known = self._find(events.id[deletes])
        np.minimum.at(self._deleted, places[known], events.ts[deletes[known]])

    def lacks(self, ids: Longs, ts: Longs, from_start: bool) -> NDArray[np.bool_]:
        """Which of these ids were not alive at these times. In a later part of a stream, older ids may be."""
        places, known = self._find(ids)
        lacking = ~known
        if not from_start:
            lacking &= ids >= (self.ids[0] if len(self.ids) else _NEVER)
        places, ts = places[known], ts[known]
        lacking[known] = (ts < self._added[places]) | (ts > self._deleted[places])
        return lacking

    def comes_after(self, ids: Longs, arrival: Longs) -> NDArray[np.bool_]:
        assert self._arrived is not None
        places, late = self._find(ids)
        late[late] = self._arrived[places[late]] > arrival[late]
        return late

    def _find(self, ids: Longs) -> tuple[Longs, NDArray[np.bool_]]:
        places = np.searchsorted(self.ids, ids)
        known = places < len(self.ids)
        known[known] = self.ids[places[known]] == ids[known]
        return places, known


_NONE = np.empty(0, np.int64)
_NO_EVENTS = Events(_NONE, _NONE, _NONE, arrival=_NONE)


def check_types(name: str, typed: TypedEvents, graph: Graph | None) -> list[TypeFigures]:
    lives = {type: Lives(events) for type, events in typed.types.items()}
    ends = _settled_ends(name, typed, graph)
    starts = {type: len(each.ids) and each.ids[0] == 0 for type, each in lives.items()}
    from_start = all(starts.values()) or any(starts[type] for type in starts.keys() - ends.keys())
    if not from_start:
        log.warning("%s: it begins in the middle of a stream, so mentions of older ids are not checked", name)
    figures = []
    for type, events in sorted(typed.types.items(), key=lambda item: item[0] in ends):
        broken = lives[type].lacks(events.id, events.ts, from_start)
        early = np.zeros(len(broken), bool)
        for ids, end in zip((events.src, events.dst), ends.get(type, ()), strict=False):
            assert ids is not None
            nodes = lives.get(end) or Lives(_NO_EVENTS)
            broken |= nodes.lacks(ids, events.ts, from_start)
            if events.arrival is not None:
                early |= nodes.comes_after(ids, events.arrival)
        adds, deletes, updates = (
            int(np.count_nonzero(events.op == op)) for op in (OP_ADD, OP_DELETE, OP_UPDATE)
        )
        ids_checked = sort_out(_table(events)).ids
        assert ids_checked is not None
        figures.append(
            TypeFigures(
                type=type,
                ends=ends.get(type),
                adds=adds,
                updates=updates,
                deletes=deletes,
                broken_references=int(broken.sum()),
                early_references=None if events.arrival is None or type not in ends else int(early.sum()),
                **asdict(ids_checked),
            )
        )
    return figures


def edge_type(name: str, types: list[TypeFigures], wanted: str | None) -> TypeFigures:
    """The one to measure: by default, that with the most edges."""
    edges = {each.type: each for each in types if each.ends}
    if not edges:
        raise UsageError(f"{name}: there are no edges in it")
    if wanted and wanted not in edges:
        hint = suggestion(wanted, edges) or f"; its edge types are {', '.join(edges)}"
        raise UsageError(f"--type {wanted}: {name} has no such edges{hint}")
    return edges[wanted] if wanted else max(edges.values(), key=lambda each: each.adds)


def edge_table(events: Events, two_types: bool) -> EdgeTable:
    assert events.src is not None and events.dst is not None
    # Each node type counts its ids from 0, so the targets of another type get negative numbers.
    return _table(events._replace(dst=~events.dst) if two_types else events, two_types)


def _table(events: Events, bipartite: bool = False) -> EdgeTable:
    rows = np.flatnonzero(events.op != OP_UPDATE)
    columns: dict[str, Any] = {
        name: None if column is None else column[rows] for name, column in events._asdict().items()
    }
    src, dst = (columns["id" if events.src is None else end] for end in ("src", "dst"))
    deleted = columns["op"] == OP_DELETE
    return EdgeTable(
        src, dst, None, columns["ts"], columns["id"], deleted, columns["partition"], bipartite=bipartite
    )


def _settled_ends(name: str, typed: TypedEvents, graph: Graph | None) -> Ends:
    edges = [type for type, events in typed.types.items() if events.src is not None]
    nodes = [type for type in typed.types if type not in edges]
    if graph:
        if unknown := set(typed.types) - {type.name for type in graph.record_types()}:
            raise UsageError(f"--graph: {name} has the type {min(unknown)}, which that graph lacks")
        if wrong := set(edges) ^ (_ends_of(graph).keys() & typed.types.keys()):
            raise UsageError(
                f"--graph: {min(wrong)} is a node in one and an edge in the other, that graph and {name}"
            )
        return _ends_of(graph)
    if set(edges) <= typed.ends.keys():
        return typed.ends
    for preset in map(Graph.from_file, PRESETS):
        if (set(nodes), set(edges)) == (set(preset.node), set(preset.edge)):
            log.info("%s: its types are those of a preset, so their ends are taken to be too", name)
            return _ends_of(preset)
    if not nodes:
        raise UsageError(f"{name}: it has no nodes to show what its edges join; give --graph FILE")

    def likeliest(ids: Longs | None) -> str:
        """The type whose highest id is nearest to theirs. Falling short of it counts thrice."""
        assert ids is not None
        off = {
            type: math.log((typed.types[type].id.max(initial=0) + 1) / (ids.max(initial=0) + 1))
            for type in nodes
        }
        return min(nodes, key=lambda type: max(off[type], -3 * off[type]))

    guessed = {type: (likeliest(typed.types[type].src), likeliest(typed.types[type].dst)) for type in edges}
    if len(nodes) > 1 and guessed:
        listed = ", ".join(
            f"{type} is from {source} to {target}" for type, (source, target) in guessed.items()
        )
        log.warning("%s: guessed from the ids that %s. To be sure, give --graph FILE", name, listed)
    return guessed


def _ends_of(graph: Graph) -> Ends:
    return {type.name: type.ends for type in graph.record_types() if type.ends}
