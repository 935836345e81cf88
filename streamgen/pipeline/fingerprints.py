"""Digests of what decides a stream and is not in its options: inputs, functions and libraries."""

import hashlib
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from streamgen.effects.properties import library_versions
from streamgen.models.initial import InitialGraph
from streamgen.pipeline.spec import StreamSpec

_DEGREES = (*range(1025), *(round(1.1**power) for power in range(73, 300)))
_FITNESSES = (0.0, 0.5, 1.0, 3.5, 100.0)


def spec_fingerprints(spec: StreamSpec) -> dict[str, str]:
    """By the name that an error gives each."""
    versions = library_versions(spec.effects.extra.properties, spec.model.record_types())
    functions = {name: value for name, value in spec.model.changed().items() if callable(value)}
    found = {f"version of {name}": version for name, version in versions.items()}
    return found | {name: _function_digest(function) for name, function in functions.items()}


def graph_digest(graph: InitialGraph) -> str:
    digest = hashlib.sha256()
    for column in (graph.in_degree, graph.out_degree, graph.births, graph.ids):
        digest.update(b"" if column is None else np.ascontiguousarray(column).data)
    return digest.hexdigest()


def _function_digest(function: Callable[[float, float], Any]) -> str:
    """Of its values, because its code changes with Python's version, and leaves out the variables that it reads."""

    def value(degree: int, fitness: float) -> str:
        try:
            return f"{getattr(function, 'py_func', function)(float(degree), fitness):.9g}"
        except (ArithmeticError, ValueError, TypeError):
            return str(math.nan)

    with np.errstate(all="ignore"):
        values = " ".join(value(degree, fitness) for degree in _DEGREES for fitness in _FITNESSES)
    return hashlib.sha256(values.encode()).hexdigest()
