"""The largest eigenvalues of the adjacency matrix of the simple, undirected graph."""

import contextlib
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh_tridiagonal
from scipy.sparse import coo_array
from scipy.sparse.linalg import ArpackError, eigsh

from streamgen.analysis.graph import Graph
from streamgen.core.events import Doubles
from streamgen.kernels.analysis.walks import lanczos_step

COUNT = 5

_DENSE_NODES = 1000
_ARPACK_PAIRS = 200_000
_ARPACK_RESTARTS = 50
_LANCZOS_VISITS = 10**9
_LANCZOS_STEPS = (60, 150)
# Shares of the largest eigenvalue.
_CONVERGED = 1e-5
_EQUAL = 1e-7


class Spectrum(NamedTuple):
    values: list[float]  # descending
    # None if the values are exact. Else the graph has an eigenvalue within this distance of each.
    error: float | None = None


def leading_eigenvalues(graph: Graph) -> Spectrum:
    if not len(graph.pairs):
        return Spectrum([0.0] * min(graph.nodes, COUNT))
    if graph.nodes <= _DENSE_NODES or len(graph.pairs) <= _ARPACK_PAIRS:
        half = coo_array((np.ones(len(graph.pairs)), graph.pairs.T), shape=(graph.nodes, graph.nodes))
        matrix = (half + half.T).tocsr()
        if graph.nodes <= _DENSE_NODES:
            return Spectrum(_leading(np.linalg.eigvalsh(matrix.toarray())))
        with contextlib.suppress(ArpackError):  # eigenvalues too close together, as a long ring's are
            settings = {"v0": _random_unit(graph.nodes), "maxiter": _ARPACK_RESTARTS, "ncv": 30}
            return Spectrum(_leading(eigsh(matrix, COUNT, which="LA", return_eigenvectors=False, **settings)))
    return lanczos_estimate(graph)


def lanczos_estimate(graph: Graph) -> Spectrum:
    """Plain Lanczos, which holds two vectors where ARPACK holds dozens, and has an answer at every step."""
    vector, other = _random_unit(graph.nodes), np.zeros(graph.nodes)
    diagonal: list[float] = []
    lengths = [1.0, 1.0]  # of the vectors so far: the zero before the start, the start, and so on
    for _ in range(np.clip(_LANCZOS_VISITS // (graph.nodes + graph.pairs.size), *_LANCZOS_STEPS)):
        entry, length = lanczos_step(*graph.lists, vector, lengths[-1], other, lengths[-2])
        diagonal.append(entry)
        lengths.append(length)
        vector, other = other, vector
        values, error = _ritz_values(diagonal, lengths[2:], graph.nodes)
        exhausted = length <= _EQUAL * values[0]
        if exhausted or (len(values) == COUNT and error <= _CONVERGED * values[0]):
            break
    return Spectrum(_leading(np.array(values)), error)


def _ritz_values(diagonal: list[float], lengths: list[float], nodes: int) -> tuple[list[float], float]:
    """The leading estimates, and the largest of their residuals.

    Each true eigenvalue holds about 1/nodes of the random start. An estimate that holds next to nothing
    is an echo made by rounding (Cullum and Willoughby), and one that holds far more stands for several.
    """
    estimates, vectors = eigh_tridiagonal(diagonal, lengths[:-1])
    runs = np.flatnonzero(np.diff(estimates, prepend=-np.inf) > _EQUAL * abs(estimates[-1]))
    held = np.add.reduceat(vectors[0] ** 2, runs) * nodes
    residuals = np.minimum.reduceat(np.abs(vectors[-1]), runs) * lengths[-1]
    copies = np.where(held < 1e-10, 0, np.minimum(1 + held // 40, COUNT)).astype(int)
    leading = np.repeat(np.arange(len(runs)), copies)[::-1][:COUNT]
    return estimates[runs][leading].tolist(), float(residuals[leading].max())


def _random_unit(size: int) -> Doubles:
    vector = np.random.default_rng(0).standard_normal(size)
    vector /= np.linalg.norm(vector)
    return vector


def _leading(values: Doubles) -> list[float]:
    """Rounded, so that a zero reads as one."""
    return (np.sort(values)[::-1][:COUNT].round(9) + 0.0).tolist()
