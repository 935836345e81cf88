"""Krapivsky's model by copying ends, on the exact sampler, or on the paper's heap."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamgen.core.errors import RunError
from streamgen.core.events import Longs
from streamgen.core.memory import MemoryBudget
from streamgen.core.seeds import stage_key
from streamgen.kernels.growth import augmented_heap, krapivsky
from streamgen.models.base import Setup, Source
from streamgen.models.growth.linear_source import LinearSource
from streamgen.models.growth.real_weights import RealWeights
from streamgen.models.growth.stepped_source import TRIALS_A_CALL, Edges, SteppedSource
from streamgen.models.growth.weighted import BAD_WEIGHT, NO_WEIGHT, WeightedNodes
from streamgen.models.krapivsky.model import Krapivsky, Price


def price_source(model: Price, setup: Setup) -> Source:
    return krapivsky_source(model.as_krapivsky, setup)


def krapivsky_source(model: Krapivsky, setup: Setup) -> Source:
    model.check_a_pair_is_free(setup, model.adds_no_nodes())
    opening = _first_step(model, setup.seed)
    source: SteppedSource
    if model.sampler == "heap":
        source = HeapSource(model, setup, opening)
    elif model.power == 1 and model.fitness == "constant" and not any(model.compiled_preferences):
        source = LinearSource(model, setup, opening)
    else:
        source = WeightedSource(model, setup, opening)
    source.take_single_steps(model.p, model.mu, model.lambda_, node_links=True, reciprocity=model.reciprocity)
    return source


def _first_step(model: Krapivsky, seed: int) -> Edges:
    """Node 0 is the only choice, even if it weighs nothing, so no sampler is asked."""
    coin, reverse = (int(stage_key(seed, stage)) for stage in ("first step", "first reverse"))
    source = int(coin < model.p * 2**64 or model.forbids_loops)
    return [(source, 0), (0, source)] if reverse < model.reciprocity * 2**64 else [(source, 0)]


def _weights(model: Krapivsky, seed: int) -> tuple[RealWeights, RealWeights]:
    """Of sources and of targets."""
    for_sources, for_targets = model.compiled_preferences
    return (
        RealWeights.of(model.power, for_sources, model.fitness, model.mu, stage_key(seed, "mu")),
        RealWeights.of(model.power, for_targets, model.fitness, model.lambda_, stage_key(seed, "lambda")),
    )


class _Places:
    """Where each node's record is. Only a reverse edge must find a node that was not drawn."""

    def __init__(self, model: Krapivsky, memory: MemoryBudget) -> None:
        self.array, self._wanted, self._memory = np.empty(0, np.int64), model.reciprocity > 0, memory

    def reserve(self, nodes: int) -> Longs:
        if self._wanted and len(self.array) < nodes:
            self.array = self._memory.grown(self.array, nodes + nodes // 2)
        return self.array


class _SampledEnd:
    def __init__(
        self, weights: RealWeights, key: np.uint64, degrees: Longs, places: _Places, memory: MemoryBudget
    ) -> None:
        self._weights, self._places = weights, places
        self._sampler = WeightedNodes(key, weights.law, memory)
        self.with_room(len(degrees))
        weights.add_nodes(self._sampler, degrees)

    def with_room(self, nodes: int) -> krapivsky.Side:
        self._sampler.handle_alarm()
        if len(places := self._places.reserve(nodes)):
            self._sampler.state["places"] = places.ctypes.data
        return self._sampler.state, self._weights.law, self._weights.fitness


class WeightedSource(SteppedSource):
    def __init__(self, model: Krapivsky, setup: Setup, opening: Edges) -> None:
        super().__init__(model, setup, opening)
        graph, memory = self._starting_graph, setup.memory
        of_sources, of_targets = _weights(model, setup.seed)

        def end(weights: RealWeights, stage: str, degrees: Longs) -> _SampledEnd:
            return _SampledEnd(weights, stage_key(setup.seed, stage), degrees, _Places(model, memory), memory)

        self._targets = end(of_targets, "targets", graph.in_degree)
        # Where every source is new, the kernel leaves their sampler alone.
        self._sources = end(of_sources, "sources", graph.out_degree) if model.p < 1 else self._targets
        self._held = np.zeros(1, krapivsky.HELD)

    def _grow(self, src: Longs, dst: Longs) -> int:
        ends = (end.with_room(self.nodes + len(src)) for end in (self._sources, self._targets))
        return krapivsky.grow(self._growths, self._held, *ends, self._pairs.table, src, dst, TRIALS_A_CALL)


class _Heap:
    def __init__(self, weights: RealWeights, degrees: Longs, places: _Places, memory: MemoryBudget) -> None:
        self._weights, self._places, self._memory = weights, places, memory
        self._items: NDArray[Any] = np.empty(0, augmented_heap.ITEM)
        augmented_heap.add_nodes(self.with_room(len(degrees)), degrees)

    def with_room(self, nodes: int) -> augmented_heap.Heap:
        if len(self._items) < nodes + 2:  # index 0 is unused, and the last item has a sibling
            self._items = self._memory.grown(self._items, 2 * (nodes + 1), aligned=True)
        return self._items, self._places.reserve(nodes), self._weights.law, self._weights.fitness

    def check(self) -> None:
        total = self._items[augmented_heap.ROOT]["subtree"]
        if np.isnan(total):
            raise RunError(BAD_WEIGHT)
        if total == 0:
            raise RunError(NO_WEIGHT)


class HeapSource(SteppedSource):
    def __init__(self, model: Krapivsky, setup: Setup, opening: Edges) -> None:
        super().__init__(model, setup, opening)
        degrees = (self._starting_graph.out_degree, self._starting_graph.in_degree)
        self._heaps = [
            _Heap(weights, each, _Places(model, setup.memory), setup.memory)
            for weights, each in zip(_weights(model, setup.seed), degrees, strict=True)
        ]
        self._stalled = False

    def _grow(self, src: Longs, dst: Longs) -> int:
        if self._stalled:
            for heap in self._heaps:
                heap.check()
        draw = int(self._growth["draw"])
        heaps = (heap.with_room(self.nodes + len(src)) for heap in self._heaps)
        filled = augmented_heap.grow(self._growths, *heaps, self._pairs.table, src, dst, TRIALS_A_CALL)
        self._stalled = len(src) > 0 and not filled and draw == self._growth["draw"]
        return filled
