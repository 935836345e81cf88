"""A small typed graph with much churn, and what a database must hold after it."""

import streamgen
from tests.neo4j_server import AWKWARD_PROPERTY, records
from tests.reference.graph import fold
from tests.support import START

MODEL = streamgen.Graph(
    node={
        "User": {
            "initial": 15,
            "adds": 8,
            "updates": 8,
            "deletes": 6,
            "properties": [
                AWKWARD_PROPERTY,
                "mail=null:0.3,template:u{id}@example.com",
                "score=null:0.5,normal:0,1",
                "vip=null:0.2,bool:0.5",
                "since=null:0.2,time:2020-01-01,2025-01-01",
            ],
        },
        "Order": {"initial": 5, "adds": 2, "deletes": 1},  # a keyword in Cypher
    },
    edge={
        "PLACED": {
            "from": "User",
            "to": "Order",
            "adds": 30,
            "updates": 12,
            "deletes": 5,
            "target": "popular",
            "repeat": 0.3,
            "properties": ["token=uuid", "count=null:0.5,int:1,100000", "tag=null:0.3,choice:a,b"],
        },
        "INVITED": {"from": "User", "to": "User", "each": 1},
    },
)


def events(**options):
    """The stream's records in order, each with its type."""
    found = []
    for batch in streamgen.stream(MODEL, **{"seed": 1, "start": START, "speed": "max"} | options):
        rows = {}
        for part in batch.parts():
            columns = {field.name: part.records[field.name] for field in part.type.fields}
            typed = [record | {"type": part.type.name} for record in records(columns)]
            rows.update(zip(part.rows.tolist(), typed, strict=True))
        found += [rows[row] for row in sorted(rows)]
    return found


def folded(events):
    """As `Target.graph` gives it."""
    return {
        type: [
            {name: value for name, value in living[id].items() if value is not None} for id in sorted(living)
        ]
        for type, living in fold(events, MODEL).items()
    }
