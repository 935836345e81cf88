"""Planted streams as columns, with their truth."""

import json
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import streamgen
from tests.reference.patterns import shortfalls
from tests.support import START

SHAPES = ("cycle", "fan-in", "fan-out", "chain", "scatter-gather", "gather-scatter", "bipartite", "stack")
# Accounts are closed so often that most patterns would lose a node, were their nodes drawn blindly.
BANK = streamgen.Graph(
    node={"Account": {"initial": 60, "adds": 6, "deletes": 5, "updates": 1}, "Shop": {"initial": 20}},
    edge={
        "PAYS": {
            "from": "Account",
            "to": "Account",
            "adds": 40,
            "target": "popular",
            "properties": {"amount": "lognormal:4,1,2", "memo": "template:sent {amount}"},
        },
        "BUYS": {"from": "Account", "to": "Shop", "adds": 30},
        "LIKES": {"from": "Account", "to": "Shop", "adds": 18, "deletes": 3},
    },
)


def read_truth(path):
    return [json.loads(line) for line in Path(path).read_text().splitlines()]


def joined(batches):
    return {field.name: np.concatenate([each[field.name] for each in batches]) for field in batches[0].fields}


def rows(columns, *names):
    return list(zip(*(columns[name].tolist() for name in names), strict=True))


@dataclass
class Planted:
    batches: list
    truth: list

    def columns(self, type=None):
        if type is None:
            return joined(self.batches)
        return joined([parts[type] for batch in self.batches if type in (parts := batch.by_type())])

    def ids(self, type=None):
        return [id for record in self.truth if record.get("type") == type for id in record["edges"]]


def planted(model, plant, **options):
    with tempfile.TemporaryDirectory() as folder:
        options = {"seed": 1, "start": START, "speed": "max", "truth": Path(folder, "truth.jsonl")} | options
        batches = list(streamgen.stream(model, plant=plant, **options))
        return Planted(batches, read_truth(options["truth"]))


def assert_true(truth, columns, over):
    """Every pattern is in these edges, and every decoy falls short in the way that it says."""
    edges = dict(zip(columns["id"].tolist(), rows(columns, "src", "dst", "ts"), strict=True))
    assert len({record["pattern"] for record in truth}) == len(truth) > 0
    for record in truth:
        assert shortfalls(record, edges, over) == ({record["flaw"]} if record["decoy"] else set()), record
