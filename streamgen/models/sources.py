"""The table from a model's name to the function that starts its source.

The functions are named in text, because importing one loads numba, which `--help` must not wait for.
"""

import pkgutil
from collections.abc import Callable
from typing import Any

_SOURCES = {
    "tpa": "tpa.source:tpa_source",
    "contacts": "contacts.source:ContactsSource",
    "krapivsky": "krapivsky.source:krapivsky_source",
    "price": "krapivsky.source:price_source",
    "aiello-a": "aiello.source:edge_or_node_source",
    "aiello-b": "aiello.source:edge_or_node_source",
    "aiello-c": "aiello.source:node_with_edges_source",
    "aiello-d": "aiello.source:node_with_edges_source",
    "ba": "ba.source:ba_source",
    "dpa": "ba.source:dpa_source",
    "copy": "copy.source:copy_source",
    "gnp": "ranged.uniform:uniform_source",
    "gnm": "ranged.uniform:uniform_source",
    "watts-strogatz": "ranged.watts_strogatz:RingSource",
    "kronecker": "ranged.kronecker:kronecker_source",
    "graph": "graph.source:GraphSource",
    "rmat": "ranged.rmat:rmat_source",
}


def source_factory(model: type) -> Callable[..., Any]:
    """Takes the model and a Setup. A user's subclass with a name of its own gets its parent's source."""
    for parent in model.__mro__:
        if entry := _SOURCES.get(getattr(parent, "name", "")):
            return pkgutil.resolve_name(f"streamgen.models.{entry}")
    raise NotImplementedError(f"{model.__name__} has no source; give it a `start` method")
