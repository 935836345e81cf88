"""TPA by a plain roulette wheel (Liu, Zou and Wei, Algorithms 1 and 2), and its exact law on tiny graphs.

Weights multiply by g, as in the paper's equation 7, and the second end is drawn among the other nodes.
"""

import math
import random
from collections import defaultdict
from itertools import product


def split(form):
    name, _, argument = form.partition(":")
    return name, float(argument or 0)


def by_degree(model, degree):
    name, beta = split(model.degree)
    return (degree if name == "power" else math.log(degree + 1)) ** beta


def by_age(model, age):
    name, beta = split(model.aging)
    if name == "power":
        return age**-beta
    return math.exp(-beta * (math.log(age + 1) ** 2 if name == "lognormal" else age))


def fitness_law(model):
    name, beta = split(model.fitness)
    if name == "none":
        return {1: 1.0}
    mass = {
        "poisson": lambda k: beta**k / math.factorial(k),
        "power": lambda k: k**-beta,
        "exp": lambda k: math.exp(-beta * k),
    }[name]
    masses = {k: mass(k) for k in range(1, model.max_fitness + 1)}
    return {k: value / sum(masses.values()) for k, value in masses.items()}


def bucket_sizes(ticks):
    """The paper's T-buckets after so many ticks, newest first."""
    sizes = []
    for _ in range(ticks):
        sizes.insert(0, 1)
        for index in range(len(sizes)):
            if len(sizes[index : index + 3]) == 3 and sizes[index] == sizes[index + 2]:
                sizes[index + 1 : index + 3] = [2 * sizes[index]]
    return sizes


class Graph:
    def __init__(self, model, fitness, edges=((1, 0),)):
        self.model, self.fitness = model, list(fitness)
        self.edges, self.degree, self.birth = [], [], []
        for edge in edges:
            self.add(*edge)

    def add(self, src, dst):
        while len(self.degree) <= max(src, dst):
            self.degree.append(0)
            self.birth.append(len(self.edges))
        self.degree[src] += 1
        self.degree[dst] += 1
        self.edges.append((src, dst))

    def weights(self):
        """Of each node, and last of the virtual one."""
        model = self.model
        now, born = (
            (len(self.edges), self.birth)
            if model.clock == "edges"
            else (len(self.degree), range(len(self.degree)))
        )
        ages = [now - birth for birth in born]
        if model.sampler != "exact":
            size_at_age = [size for size in bucket_sizes(now) for _ in range(size)]
            ages = [size_at_age[age - 1] for age in ages]
        nodes = zip(self.degree, ages, self.fitness, strict=False)
        return [by_degree(model, degree) * by_age(model, age) * h for degree, age, h in nodes] + [model.alpha]

    def edge_for(self, first, second):
        """The edge that two draws make, or None where a simple graph has it already."""
        if self.model.simple and ((first, second) in self.edges or (second, first) in self.edges):
            return None
        return (second, first) if second == len(self.degree) else (first, second)


def roulette(weights, rng):
    level, total = rng.random() * sum(weights), 0.0
    for node, weight in enumerate(weights):
        total += weight
        if level < total:
            return node
    return len(weights) - 1


def grow(model, seed, edges=math.inf, nodes=math.inf):
    rng = random.Random(seed)
    law = fitness_law(model)
    graph = Graph(model, rng.choices(list(law), list(law.values()), k=min(edges + 1, nodes)))
    while len(graph.edges) < edges and len(graph.degree) < nodes:
        weights = graph.weights()
        first = roulette(weights, rng)
        weights[first] = 0.0
        if edge := graph.edge_for(first, roulette(weights, rng)):
            graph.add(*edge)
    return tuple(graph.edges)


def exact_law(model, count, start=((1, 0),)):
    """The probability of every sequence of `count` edges that begins with `start`."""
    law, fitness = defaultdict(float), fitness_law(model)

    def extend(edges, values, probability):
        if len(edges) == count:
            law[edges] += probability
            return
        graph = Graph(model, values, edges)
        if len(values) < len(graph.degree):
            for value, share in fitness.items():
                extend(edges, (*values, value), probability * share)
            return
        weights, chances = graph.weights(), defaultdict(float)
        for first, second in product(range(len(weights)), repeat=2):
            if first != second and (edge := graph.edge_for(first, second)):
                rest = sum(weights[:first] + weights[first + 1 :])
                chances[edge] += weights[first] * weights[second] / rest
        for edge, chance in chances.items():
            extend((*edges, edge), values, probability * chance / sum(chances.values()))

    extend(tuple(start), (), 1.0)
    return dict(law)
