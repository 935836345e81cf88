"""The copy model and the fixed-size models, as their definitions read: exact laws, and plain simulations."""

import itertools
import math
from collections import defaultdict
from functools import reduce

import numpy as np


def copy_law(x, p, nodes, simple):
    """The probability of every sequence of `dst`."""
    law = {(): 1.0}
    for node, slot in itertools.product(range(x, nodes), range(x)):
        longer = defaultdict(float)
        for targets, chance in law.items():
            weights = defaultdict(float)
            for earlier in range(node):
                weights[earlier] += p
                for value in [earlier] * x if earlier < x else targets[(earlier - x) * x :][:x]:
                    weights[value] += (1 - p) / x
            for taken in targets[len(targets) - slot :] if simple else ():
                del weights[taken]
            for value, weight in weights.items():
                longer[(*targets, value)] += chance * weight / sum(weights.values())
        law = longer
    return dict(law)


def copy_targets(x, p, nodes, simple, rng):
    slots = [[node] * x for node in range(x)]
    for node in range(x, nodes):
        own = []
        while len(own) < x:
            earlier = rng.randrange(node)
            value = earlier if rng.random() < p else rng.choice(slots[earlier])
            if not (simple and value in own):
                own.append(value)
        slots.append(own)
    return np.array(slots[x:]).ravel()


def hashed_copy_target(key, x, p, edge):
    """One edge of plain `copy`, in Python's own integers, which cannot overflow."""
    node, slot = x + edge // x, edge % x
    while True:
        bits = (key + (node * x + slot) * 0x9E3779B97F4A7C15) % 2**64
        bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        bits = (bits ^ bits >> 27) * 0x94D049BB133111EB % 2**64
        node, rest = divmod((bits ^ bits >> 31) * node, 2**64)
        slot, coin = divmod(rest * x, 2**64)
        if node < x or coin >> 11 < round(p * 2**53):
            return node


def all_pairs(nodes, directed):
    return [(a, b) for a in range(nodes) for b in range(nodes) if a > b or (directed and a != b)]


def independent_law(chances):
    """The probability of every set of pairs, where each pair is there with its own chance."""
    return {
        frozenset(itertools.compress(chances, there)): math.prod(
            chance if is_there else 1 - chance
            for chance, is_there in zip(chances.values(), there, strict=True)
        )
        for there in itertools.product([False, True], repeat=len(chances))
    }


def kronecker_power(matrix, scale):
    return reduce(np.kron, [np.array(matrix, float)] * scale)


def watts_strogatz_law(nodes, k, beta):
    """The probability of every sequence of edges."""
    lattice = tuple((node, (node + step) % nodes) for step in range(1, k // 2 + 1) for node in range(nodes))
    law = {lattice: 1.0}
    for index, (node, _) in enumerate(lattice):
        after = defaultdict(float)
        for edges, chance in law.items():
            free = set(range(nodes)).difference(*(edge for edge in edges if node in edge))
            after[edges] += chance * (1 - beta if free else 1)
            for other in free:
                after[(*edges[:index], (node, other), *edges[index + 1 :])] += chance * beta / len(free)
        law = after
    return dict(law)
