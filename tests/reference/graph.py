"""Typed graphs, plainly: what a stream of changes amounts to, and the law of an edge's ends."""

from collections import defaultdict

SOURCES_TRIED = 8


def fold(events, model):
    """The living records by type and id, from dicts that have `type`. Repeats and lateness change nothing."""
    graph = {type.name: {} for type in model.record_types()}
    for event in events:
        if event["op"] == "delete":
            graph[event["type"]].pop(event["id"], None)
        else:
            graph[event["type"]][event["id"]] = {k: v for k, v in event.items() if k not in ("type", "op")}
    for type in model.record_types():
        if type.ends:
            sources, targets = (graph[end] for end in type.ends)
            edges = graph[type.name].items()
            graph[type.name] = {
                id: edge for id, edge in edges if edge["src"] in sources and edge["dst"] in targets
            }
    return graph


def next_edge_law(keys, history, sources, targets):
    """The probability of each (src, dst) as the next edge of a type with these keys.

    `history` is the type's pairs so far. `sources` and `targets` give each living node's birth: the number of
    edges that the type had had by then.
    """
    same = keys["from"] == keys["to"]

    def weights(form, nodes, end):
        degree = {node: sum(pair[end] == node for pair in history) for node in nodes}
        if form == "active":
            return {
                node: (degree[node] + 1) * (len(history) + 1 - born) ** -0.8 for node, born in nodes.items()
            }
        gamma = float(form.partition(":")[2] or 1)
        return {node: 1 if form == "uniform" else degree[node] + gamma for node in nodes}

    def contacts(node, end):
        """Those of the edges with this node at `end`, the latest first."""
        return list(dict.fromkeys(pair[1 - end] for pair in reversed(history) if pair[end] == node))[:16]

    def contact(node, end):
        ranked = normalized({other: (rank + 1) ** -1.5 for rank, other in enumerate(contacts(node, end))})
        return {other: share for other, share in ranked.items() if other in (sources if end else targets)}

    def neighbour(node):
        return then(
            normalized({end: len(contacts(node, end)) for end in (0, 1)}), lambda end: contact(node, end)
        )

    def closure(node):
        if same:
            return then(neighbour(node), neighbour)
        return then(
            then(contact(node, 0), lambda shared: contact(shared, 1)), lambda other: contact(other, 0)
        )

    def ordinary(node):
        by_weight = weights(keys.get("target", "uniform"), targets, 1)
        return normalized(
            {other: weight for other, weight in by_weight.items() if not (same and other == node)}
        )

    def one_try(target_law):
        by_source = normalized(weights(keys.get("source", "uniform"), sources, 0))
        pairs = then(by_source, lambda src: {(src, dst): share for dst, share in target_law(src).items()})
        loop = {pair for pair in pairs if same and pair[0] == pair[1]}
        refused = loop | (set(history) if keys.get("simple") else set())
        return {pair: share for pair, share in pairs.items() if pair not in refused}

    law, left = defaultdict(float), 1.0
    mechanisms = {
        "repeat": lambda node: contact(node, 0),
        "reply": lambda node: contact(node, 1),
        "closure": closure,
    }
    for name, target_law in mechanisms.items():
        if share := keys.get(name, 0):
            found = one_try(target_law)
            share *= 1 - (1 - sum(found.values())) ** SOURCES_TRIED
            left -= share
            for pair, probability in normalized(found).items():
                law[pair] += share * probability
    for pair, probability in normalized(one_try(ordinary)).items():
        law[pair] += left * probability
    return law


def normalized(weights):
    total = sum(weights.values())
    return {key: weight / total for key, weight in weights.items() if weight}


def then(law, step):
    result = defaultdict(float)
    for first, share in law.items():
        for second, probability in step(first).items():
            result[second] += share * probability
    return result
