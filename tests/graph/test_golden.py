"""A seed keeps its typed stream in every release, and a stored typed backfill still opens."""

import hashlib
from pathlib import Path

import numpy as np
import pytest

import streamgen
from streamgen import Graph
from tests.graph.support import events
from tests.support import START

SAMPLE = Path(__file__).parent.parent / "samples" / "typed-backfill"
# Long enough for its slots to be swept and its edges compacted many times.
CHURNING = Graph(
    node={"A": {"initial": 50, "adds": 5, "updates": 2, "deletes": 5}, "B": {"initial": 3, "adds": 1}},
    edge={
        "X": {"from": "A", "to": "A", "adds": 9, "updates": 2, "deletes": 3, "simple": True, "reply": 0.2},
        "Y": {"from": "A", "to": "B", "adds": 9, "source": "active", "target": "popular:0.5", "closure": 0.3},
        "Z": {"from": "B", "to": "A", "each": "poisson:2", "initial": 10},
    },
)
GOLDEN = {
    "payments": "b606a4efa17ca822",
    "shop": "4e95dcb9080c19e0",
    "social": "b09e585cf5916c94",
    "churning": "23375f72b10b7b0c",
}


def digest(name):
    """Of every field but those from Faker, whose values change with its version."""
    graph = CHURNING if name == "churning" else Graph.from_file(name)
    effects = {"late": "0.1,1s", "duplicates": 0.05} if name == "churning" else {}
    types, parts = {type.name: type for type in graph.record_types()}, {}
    for batch in streamgen.stream(graph, edges=50_000, seed=1, start=START, **effects):
        parts.setdefault("order", []).append(batch["type"].astype(str).tolist())
        for type, records in batch.by_type().items():
            faked = {each.partition("=")[0] for each in types[type].properties if "faker:" in each}
            for field in (field.name for field in records.fields if field.name not in faked):
                parts.setdefault(f"{type}.{field}", []).append(np.asarray(records[field]).tolist())
    columns = [(key, [value for part in parts[key] for value in part]) for key in sorted(parts)]
    return hashlib.sha256(repr(columns).encode()).hexdigest()[:16]


@pytest.mark.parametrize("name", GOLDEN)
def test_the_stream_is_unchanged(name):
    assert digest(name) == GOLDEN[name]


def test_the_stored_backfill_is_whole_and_is_carried_on():
    figures = streamgen.stats(SAMPLE)
    assert (sum(each.adds for each in figures.types if each.ends), figures.broken_references) == (100, 0)
    history = streamgen.backfill.load_manifest(SAMPLE).history
    whole, later = (
        events(history.model, edges=110, seed=1),
        events(history.model, edges=10, after=SAMPLE, start="2031-01-01"),
    )
    assert later and [event | {"ts": 0} for event in later] == [
        event | {"ts": 0} for event in whole[history.events :]
    ]
