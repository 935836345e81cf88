"""Contenders that several suites use."""

import time
from typing import Any

import numpy as np

import streamgen
from streamgen.models.base import Model, Setup


def bare_kernel(model: Model, edges: int | None = None, nodes: int | None = None) -> tuple[int, float]:
    """A model's source filling the same two arrays over and over, on one thread."""
    src, dst = np.empty((2, 1 << 16), np.int64)
    warm = model.start(Setup(seed=0))
    for _ in range(2):
        warm.fill(src, dst)
    del warm
    began = time.perf_counter()
    source = model.start(Setup(seed=1, nodes=nodes))
    while not source.finished and (edges is None or source.position < edges):
        room = len(src) if edges is None else min(len(src), edges - source.position)
        source.fill(src[:room], dst[:room])
    return source.position, time.perf_counter() - began


def whole_path(model: Model, **options: Any) -> tuple[int, float]:
    """`streamgen stream`, from its first event to its last acknowledgement."""
    summary = streamgen.publish(model, **{"seed": 1, "to": "/dev/null"} | options)
    return summary.events, summary.seconds


def networkit_ba(edges: int, links: int = 5) -> tuple[int, float]:
    import networkit

    networkit.setNumberOfThreads(1)
    began = time.perf_counter()
    graph = networkit.generators.BarabasiAlbertGenerator(links, edges // links).generate()
    return graph.numberOfEdges(), time.perf_counter() - began
