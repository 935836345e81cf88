"""The patterns that a model cannot hold, as far as its options tell."""

from collections.abc import Sequence
from dataclasses import replace

from streamgen.core.errors import suggestion
from streamgen.core.events import Field
from streamgen.effects.properties import property_fields
from streamgen.models.base import Model
from streamgen.models.graph.model import Graph
from streamgen.planting.options import Plant, Planting
from streamgen.planting.shapes import ONE_WAY_SHAPES, SHAPES, steps_of


def checked_plants(
    planting: Planting, model: Model, properties: Sequence[str], ttl: float | None = None
) -> list[Plant]:
    """The plants, each with its `type` filled in where a typed graph leaves no choice."""
    plants = []
    for plant in planting.plants:
        if isinstance(model, Graph):
            plant = _in_typed_graph(plant, model)
        else:
            _check_plain(plant, model, ttl)
            _check_carry(plant, property_fields(properties) + model.own_fields(), "give it with --property")
        if plant.over[0] * 1000 < plant.most_edges:
            raise plant.refusal(
                f"each of its {plant.most_edges} edges needs a millisecond of its own; raise over"
            )
        plants.append(plant)
    return plants


def _check_plain(plant: Plant, model: Model, ttl: float | None) -> None:
    if plant.type:
        raise plant.refusal(f"type is for a typed graph, and {model.name} has no types; leave it out")
    if getattr(model, "simple", False):
        raise plant.refusal("the model might repeat a planted pair later, which --simple forbids; drop that")
    if getattr(model, "bipartite", False) and SHAPES[plant.shape].passes_on:
        raise plant.refusal(
            f"with --bipartite no node can pass anything on. The shapes that fit are {ONE_WAY_SHAPES}"
        )
    if ttl and ttl <= plant.over[1]:
        raise plant.refusal("--ttl would delete its first edge before its last is added; lower over")
    nodes = getattr(model, "nodes", None)
    if isinstance(nodes, int) and nodes < plant.size[1]:
        raise plant.refusal(f"the graph has only {nodes} nodes; lower size")


def _in_typed_graph(plant: Plant, graph: Graph) -> Plant:
    tables = graph.edge_tables
    name = plant.type or (next(iter(tables)) if len(tables) == 1 else None)
    if name not in tables:
        hint = suggestion(name or "", tables) or f"; the edge types are {', '.join(tables) or 'none'}"
        raise plant.refusal((f"there is no edge type {name}" if name else "add type=NAME") + hint)
    table = tables[name]
    reasons = {
        "simple": "the graph might repeat a planted pair later",
        "deletes": "they take the oldest edge, and would pass over the planted ones",
        "updates": "planted edges would be the only ones that never change",
    }
    for key, reason in reasons.items():
        if getattr(table, key):
            raise plant.refusal(f"edge.{name} has {key}, and {reason}. Drop that key, or choose another type")
    if not table.adds:
        raise plant.refusal(f"edge.{name} has no adds for planted edges to hide among; choose another type")
    if table.from_ != table.to and SHAPES[plant.shape].passes_on:
        raise plant.refusal(
            f"{name} goes from {table.from_} to {table.to}, so no node can pass anything on. "
            f"The shapes that fit are {ONE_WAY_SHAPES}"
        )
    senders = len({sender for sender, _ in steps_of(plant.shape, plant.size[1])})
    needed = {table.from_: senders, table.to: plant.size[1] - senders}
    for node_type, count in (needed if len(needed) > 1 else {table.to: plant.size[1]}).items():
        if not (nodes := graph.node_tables[node_type]).adds and nodes.initial < count:
            raise plant.refusal(f"node.{node_type} has only {nodes.initial} nodes; lower size")
    _check_carry(plant, property_fields(table.properties), f"add it to edge.{name}.properties")
    return replace(plant, type=name)


def _check_carry(plant: Plant, fields: Sequence[Field], way_out: str) -> None:
    types = {field.name: field.type for field in fields}
    if plant.carry and plant.carry not in types:
        hint = suggestion(plant.carry, types) or f"; {way_out}"
        raise plant.refusal(f"there is no property {plant.carry} to carry{hint}")
    if plant.carry and types[plant.carry] not in ("double", "long"):
        raise plant.refusal(f"{plant.carry} is not a number, so no cut can be taken from it; carry another")
