"""Plain versions of Krapivsky's, Price's and Aiello's models, BA and DPA.

A model is one step, which takes every decision through `choose(weights)`, an index. `sample` decides at
random. `exact_law` follows every decision in turn, and so gives exact probabilities.
"""

import math
import random
from collections import defaultdict
from contextlib import suppress
from functools import cache

from tests.reference.tpa import by_age, by_degree, fitness_law

NEGLIGIBLE = 1e-9


class Enough(Exception):
    pass


class Graph:
    def __init__(self, model, wanted, edges, nodes, fitness):
        self.simple = getattr(model, "simple", False)
        self.no_loops = self.simple or getattr(model, "no_loops", False)
        self.undirected = model.name in ("aiello-d", "ba", "dpa")
        self.wanted, self.edges, self.nodes, self.fitness = wanted, edges, nodes, fitness

    def degrees(self, side):
        """Side 0 is out, and 1 is in."""
        degrees = [0] * self.nodes
        for edge in self.edges:
            for node in edge if self.undirected else [edge[side]]:
                degrees[node] += 1
        return degrees

    def add(self, src, dst):
        """False if the edge is left out."""
        repeats = (src, dst) in self.edges or (self.undirected and (dst, src) in self.edges)
        if (self.no_loops and src == dst) or (self.simple and repeats):
            return False
        self.edges += ((src, dst),)
        if len(self.edges) == self.wanted:
            raise Enough
        return True


def happens(chance, choose):
    return choose([1 - chance, chance]) == 1


def by_weight(weights, choose):
    return choose(weights if any(weights) else [1] * len(weights))


def count(option, choose, least=0):
    if isinstance(option, int):
        return option
    name, _, arguments = option.partition(":")
    first, most = map(float, arguments.split(","))
    weight = {
        "uniform": lambda k: k >= first,
        "poisson": lambda k: k >= least and first**k / math.factorial(k),
        "power": lambda k: k and k**-first,
    }[name]
    return choose([weight(k) for k in range(int(most) + 1)])


def krapivsky(model, graph, choose):
    """Also Price's model. Fitness is constant."""

    def end(side):
        own = getattr(model, "source_preference", None) if side == 0 else None
        preference = own or model.preference or (lambda degree, offset: degree**model.power + offset)
        fitness = model.lambda_ if side else model.mu
        return by_weight([preference(degree, fitness) for degree in graph.degrees(side)], choose)

    target = end(1)
    source = graph.nodes if happens(getattr(model, "p", 1), choose) else end(0)
    graph.nodes = max(graph.nodes, source + 1)
    if graph.add(source, target) and happens(model.reciprocity, choose):
        graph.add(target, source)


def aiello_b(model, graph, choose):
    gammas = getattr(model, "gamma_out", 1), getattr(model, "gamma_in", 1)
    if happens(model.alpha, choose):
        graph.add(*(by_weight([d + gammas[side] for d in graph.degrees(side)], choose) for side in (0, 1)))
    else:
        graph.nodes += 1


def aiello_c(model, graph, choose):
    sources, targets, new = graph.degrees(0), graph.degrees(1), graph.nodes
    graph.nodes += 1
    for kind in ("ee", "ne", "en", "nn"):
        for _ in range(count(getattr(model, kind, 0), choose)):
            graph.add(new if kind[0] == "n" else choose(sources), new if kind[1] == "n" else choose(targets))


def ba(model, graph, choose):
    """Also DPA."""
    new, degrees = graph.nodes, graph.degrees(0)
    if model.name == "dpa":
        while len(graph.fitness) < new:
            graph.fitness += (1 + choose(list(fitness_law(model).values())),)
        weights = [
            by_degree(model, d) * by_age(model, new - v) * graph.fitness[v] for v, d in enumerate(degrees)
        ]
    else:
        weights = [model.preference(d, 1) if model.preference else d**model.power for d in degrees]
    graph.nodes += 1
    for _ in range(min(count(model.m, choose, least=1), sum(weight > 0 for weight in weights))):
        target = choose(weights)
        weights[target] = 0
        graph.add(new, target)


# Each model's step, and its first edges.
MODELS = {
    "krapivsky": (krapivsky, ()),
    "price": (krapivsky, ()),
    "aiello-a": (aiello_b, ()),
    "aiello-b": (aiello_b, ()),
    "aiello-c": (aiello_c, ((0, 0),)),
    "aiello-d": (aiello_c, ((0, 0),)),
    "ba": (ba, ((1, 0),)),
    "dpa": (ba, ((1, 0),)),
}


def _beginning(model, start):
    """The first state, and how many of its edges are not in the stream."""
    edges = start or MODELS[model.name][1]
    state = edges, 1 + max(map(max, edges), default=0), ()
    return state, len(edges) if start or Graph(model, 0, *state).no_loops else 0


def _step(model, wanted, state, choose):
    graph = Graph(model, wanted, *state)
    with suppress(Enough):
        MODELS[model.name][0](model, graph, choose)
    return graph.edges, graph.nodes, graph.fitness


def sample(model, seed, edges):
    rng = random.Random(seed)
    state, hidden = _beginning(model, ())
    while len(state[0]) < hidden + edges:
        state = _step(
            model, hidden + edges, state, lambda weights: rng.choices(range(len(weights)), weights)[0]
        )
    return state[0][hidden:]


class _Undecided(Exception):
    pass


def _replay(decisions):
    remaining = iter(decisions)

    def choose(weights):
        decision = next(remaining, None)
        if decision is None:
            raise _Undecided(weights)
        return decision

    return choose


def exact_law(model, edges, start=()):
    """The probability of every sequence of first edges, after those of the starting graph if there is one.

    Steps that add no edge can go on without end, so a state is dropped once it is negligible.
    """
    first, hidden = _beginning(model, start)

    @cache
    def successors(state):
        found, paths = defaultdict(float), [((), 1.0)]
        while paths:
            decisions, chance = paths.pop()
            try:
                found[_step(model, hidden + edges, state, _replay(decisions))] += chance
            except _Undecided as undecided:
                (weights,) = undecided.args
                paths += [((*decisions, i), chance * w / sum(weights)) for i, w in enumerate(weights) if w]
        return found

    law, states = defaultdict(float), {first: 1.0}
    while states:
        following = defaultdict(float)
        for state, chance in states.items():
            if len(state[0]) == hidden + edges:
                law[state[0][hidden:]] += chance
            elif chance > NEGLIGIBLE:
                for successor, share in successors(state).items():
                    following[successor] += chance * share
        states = following
    return dict(law)
