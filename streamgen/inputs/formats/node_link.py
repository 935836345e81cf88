"""A whole graph as one JSON object, as NetworkX, D3, Cytoscape and Graphology write it."""

from typing import Any

from streamgen.inputs.formats.records import Record

_LISTS = ("links", "edges")
_WRAPPERS = ("graph", "elements")
_ATTRIBUTES = ("data", "attributes", "metadata")


def links_of(graph: Record) -> list[Record] | None:
    """Its edges as flat records, or None if this is no such graph."""
    for holder in (graph, *(graph.get(name) for name in _WRAPPERS)):
        for name in _LISTS if isinstance(holder, dict) else ():
            links = holder.get(name)  # type: ignore[union-attr]
            if isinstance(links, list) and all(isinstance(link, dict | list) for link in links):
                return list(map(_flat, links))
    return None


def _flat(link: dict[str, Any] | list[Any]) -> Record:
    if isinstance(link, list):
        return dict(zip(("source", "target", "weight"), link, strict=False))
    flat: dict[str, Any] = {}
    for name, value in link.items():
        if name in _ATTRIBUTES and isinstance(value, dict):
            flat = value | flat
        else:  # once it has drawn a graph, D3 has whole nodes as the ends
            flat[name] = value.get("id", value) if isinstance(value, dict) else value
    return flat
