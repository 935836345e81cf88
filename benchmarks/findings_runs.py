"""The graphs behind docs/findings.md, and what is measured of them. Each list has one entry a seed."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

import streamgen
from streamgen import BA, DPA, TPA, Copy, Krapivsky, Model
from streamgen.analysis.api import table_of
from streamgen.analysis.degrees import Distribution
from streamgen.analysis.distances import earlier_diameters
from streamgen.analysis.graph import Graph, count_ends
from streamgen.analysis.growth import Curve, degree_by_birth

Key = TypeVar("Key")
Result = TypeVar("Result")

SMALL_NODES, SMALL_SEEDS = 10_000, 5
LARGE_NODES, LARGE_SEEDS = 1_000_000, 3
NODE_PERCENTS = (10, 20, 40, 60, 80, 100)

TEMPORAL = {
    "TPA": TPA(avg_degree=20, clock="nodes"),
    "BA": BA(m=10),
    "DPA": DPA(m=10),
    "DPA, random m": DPA(m="power:1.1,53"),
    "TPA, edge clock": TPA(avg_degree=20),
}
KRAPIVSKY = {fitness: Krapivsky(fitness=fitness) for fitness in ("constant", "pareto", "normal")}
STARS = {power: Krapivsky(power=power) for power in (1.0, 1.05, 1.1, 1.15, 1.2, 1.3)}
COPY = {p: Copy(p=p, simple=True) for p in (0.01, 0.5, 0.99)}


class Temporal(NamedTuple):
    edges: int
    degree: Distribution
    diameters: list[float]  # at NODE_PERCENTS
    sources: int  # of the last diameter
    by_birth: Curve


class Directed(NamedTuple):
    out_degree: Distribution
    in_degree: Distribution


class HubShares(NamedTuple):
    """The share of the edges that touch the node of highest degree, at two sizes of one stream."""

    small: float
    large: float


@dataclass(frozen=True)
class Runs:
    temporal: dict[str, list[Temporal]]
    krapivsky: dict[str, list[Directed]]
    stars: dict[float, list[HubShares]]
    copy: dict[float, list[Distribution]]


def run_all() -> Runs:
    return Runs(
        _measured(TEMPORAL, SMALL_NODES, SMALL_SEEDS, _temporal),
        _measured(KRAPIVSKY, LARGE_NODES, LARGE_SEEDS, _directed),
        _measured(STARS, LARGE_NODES, LARGE_SEEDS, _hub_shares),
        _measured(COPY, LARGE_NODES, LARGE_SEEDS, lambda graph: Distribution.of(graph.degrees())),
    )


def _measured(
    models: Mapping[Key, Model], nodes: int, seeds: int, measure: Callable[[Graph], Result]
) -> dict[Key, list[Result]]:
    def one(model: Model, seed: int) -> Result:
        table = table_of(streamgen.stream(model, nodes=nodes, seed=seed))
        return measure(Graph.of(table.src, table.dst))

    with ThreadPoolExecutor(2) as pool:
        jobs = {key: [pool.submit(one, models[key], seed + 1) for seed in range(seeds)] for key in models}
        return {key: [job.result() for job in listed] for key, listed in jobs.items()}


def _temporal(graph: Graph) -> Temporal:
    last_nodes = np.array(NODE_PERCENTS[:-1]) * graph.nodes // 100
    diameters = list(earlier_diameters(graph, [*graph.births[last_nodes], len(graph.edges)]))
    values = [each.value or np.nan for each in diameters]
    degree = Distribution.of(graph.degrees())
    return Temporal(len(graph.edges), degree, values, diameters[-1].sources, degree_by_birth(graph))


def _directed(graph: Graph) -> Directed:
    return Directed(*(Distribution.of(count_ends(ends, graph.nodes)) for ends in graph.edges.T))


def _hub_shares(graph: Graph) -> HubShares:
    shares = []
    for edges in (graph.edges[: graph.births[SMALL_NODES]], graph.edges):
        hub = count_ends(edges, graph.nodes).argmax()
        shares.append(float(np.mean((edges[:, 0] == hub) | (edges[:, 1] == hub))))
    return HubShares(*shares)
