"""For each model that can be fitted: what is counted in the input, and what is left to search for."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np

from streamgen.fitting.sample import Sample
from streamgen.fitting.search import Knob
from streamgen.models.base import Model
from streamgen.models.contacts.model import Contacts
from streamgen.models.contacts.source import rush_delay
from streamgen.models.krapivsky.model import Krapivsky
from streamgen.models.tpa.model import TPA

_LEAST_RUSH = 0.05
_CLEAR_MODULARITY = 0.3


class Family(ABC):
    def __init__(self, real: Sample, simple: bool) -> None:
        self._graph, self._figures, self._bipartite, self._simple = (
            real.graph,
            real.graph_figures,
            real.bipartite,
            simple,
        )

    @abstractmethod
    def knobs(self) -> dict[str, Knob]: ...

    @abstractmethod
    def model(self, values: Mapping[str, float]) -> Model:
        """The model for these values of the knobs, with every number as short as it is in the file."""


class ContactsFamily(Family):
    def __init__(self, real: Sample, simple: bool) -> None:
        super().__init__(real, simple)
        graph = real.graph
        # Edges that leave one sender at one time are surely a streak.
        changes = np.diff(graph.edges, axis=0) != 0
        at_once = False if real.times is None else np.diff(real.times) == 0
        self._least_streak = min(0.9 * float(np.mean(at_once & ~changes[:, 0] & changes[:, 1])), 0.9)
        is_new = np.zeros(graph.edges.shape, np.bool_)
        is_new[graph.births] = graph.births[graph.edges[graph.births]] == graph.births[:, None]
        is_new[0] = False  # every stream begins with a new pair
        counts = np.bincount(is_new[:, 0] + 2 * is_new[:, 1], minlength=4)[1:]
        shares = [short(count / len(graph.edges), math.floor) for count in counts.tolist()]
        self._old_share = 1 - sum(shares)
        self._counted: dict[str, Any] = dict(
            zip(("new_senders", "new_receivers", "new_pairs"), shares, strict=True)
        )
        self._counted |= {
            "active": self._active(),
            "bipartite": real.bipartite,
            "simple": simple,
        } | self._launch()

    def knobs(self) -> dict[str, Knob]:
        figures, old = self._figures, self._old_share + 1e-9
        left = max(old - figures["repeats"], 1e-9)
        communities = figures["communities"] if figures["modularity"] > _CLEAR_MODULARITY else 3
        knobs = {
            # Each of these three is a share of what the ones before it leave, so no sum can pass 1.
            "repeat": Knob(figures["repeats"] / old, 0, 1, 0.15),
            "reply": Knob(figures["replies"] / left, 0, 1, 0.15),
            "closure": Knob(0.2, 0, 1, 0.6),
            "prompt": Knob(0.7 * figures["prompt replies"] / (figures["replies"] + 1e-9), 0, 1, 0.3),
            "habit": Knob(0.05, 0, 0.95, 0.45),
            "recency": Knob(1.5, 0, 5, 0.12, -1),
            "streak": Knob(figures["streaks"] * 0.7, self._least_streak, 0.95, 0.35),
            "recent": Knob(0.6, 0, 0.95, 0.45),
            "turns": Knob(0.4, 0, 1, 0.5),
            "trending": Knob(0.1, 0, 0.95, 0.6),
            "sender_lag": Knob(max(figures["sender's gap"] / 4, 1), 0.01, 1e6, 0.7, 0),
            "turn_lag": Knob(
                figures["receiver's gap" if self._bipartite else "reply's gap"] / 4, 0.01, 1e6, 0.7, 0
            ),
            "receiver_lag": Knob(figures["receiver's gap"], 0.01, 1e6, 0.7, 0),
            "lag_spread": Knob(1.7, 0.2, 4, 0.15, 0),
            "silent": Knob(0.6 * (1 - figures["senders"] / figures["nodes"]), 0, 0.99, 0.35),
            "sender_spread": Knob(1.5, 0, 4, 0.12, -1),
            "receiver_spread": Knob(1, 0, 4, 0.12, -1),
            "tail": Knob(0.05, 0, 0.5, 0.25, -0.15),
            "sender_aging": Knob(0.5, 0, 1e6, 0.7, -0.1),
            "receiver_aging": Knob(0.5, 0, 1e6, 0.7, -0.1),
            "communities": Knob(communities, 1, max(self._counted["active"] / 5, 2), 0.5, 0),
            "mixing": Knob(0.4, 0, 1, 0.6),
        }
        ruled_out = ["repeat", "habit"] * self._simple + ["reply", "prompt", "silent"] * self._bipartite
        return {name: knob for name, knob in knobs.items() if name not in ruled_out}

    def model(self, values: Mapping[str, float]) -> Model:
        options: dict[str, Any] = {name: short(value) for name, value in values.items()}
        left = self._old_share
        for name in ("repeat", "reply", "closure"):
            options[name] = short(max(left, 0) * values.get(name, 0), math.floor)
            left -= options[name]
        options["communities"] = min(round(values["communities"]), self._counted["active"])
        if options["communities"] == 1:
            del options["mixing"]  # it changes nothing then, so the search has only let it drift
        return Contacts(**options | self._counted)

    def _active(self) -> int:
        """The most nodes that were born from a sender's birth to an edge that it sent."""
        newest = np.maximum.accumulate(np.maximum(*self._graph.edges.T))
        ends = self._graph.edges.T if self._bipartite else self._graph.edges.T[:1]
        oldest = int((newest - ends).max()) + 1
        return self._graph.nodes if oldest > 0.9 * self._graph.nodes or oldest < 10 else oldest

    def _launch(self) -> dict[str, Any]:
        """How far the births lie from an even pace towards a rush, by least squares."""
        edges, nodes = len(self._graph.edges), self._graph.nodes
        along, delay = np.linspace(0, 1, 101), rush_delay(edges, nodes / edges)
        ahead = np.searchsorted(self._graph.births, along * edges) / nodes - along
        rushed = np.log1p(along * edges / delay) / math.log1p(edges / delay) - along
        rush = min(float(ahead @ rushed / (rushed @ rushed)), 1)
        by_chance = 3 / math.sqrt(nodes)
        return {"launch": edges, "rush": short(rush)} if rush > max(_LEAST_RUSH, by_chance) else {}


class TPAFamily(Family):
    def knobs(self) -> dict[str, Knob]:
        return {
            "alpha": Knob(1000 * self._graph.nodes / len(self._graph.edges), 1e-3, 1e7, 0.7, 0),
            "degree": Knob(0.8, 0, 1.2, 0.08, -1),
            "aging": Knob(0.8, 0, 2, 0.06, -1),
            "fitness": Knob(2, 0, 10, 0.25, -1),
        }

    def model(self, values: Mapping[str, float]) -> Model:
        forms: dict[str, Any] = {
            name: f"power:{short(values[name])}" for name in ("degree", "aging", "fitness")
        }
        return TPA(
            alpha=short(values["alpha"]), simple=self._simple and not self._figures["replies"], **forms
        )


class KrapivskyFamily(Family):
    def knobs(self) -> dict[str, Knob]:
        return {
            "p": Knob(self._graph.nodes / len(self._graph.edges), 1e-5, 1, 0.2, 0),
            "lambda_": Knob(5, 0.1, 1e4, 0.7, 0),
            "mu": Knob(5, 0.1, 1e4, 0.7, 0),
            "reciprocity": Knob(self._figures["reciprocity"] / 2, 0, 1, 0.5),
        }

    def model(self, values: Mapping[str, float]) -> Model:
        options: dict[str, Any] = {name: short(value) for name, value in values.items()}
        return Krapivsky(**options, simple=self._simple, no_loops=not self._simple)


FAMILIES: dict[str, type[Family]] = {
    "contacts": ContactsFamily,
    "tpa": TPAFamily,
    "krapivsky": KrapivskyFamily,
}


def short(value: float, rounding: Any = round) -> float:
    """To three significant digits."""
    if value <= 0:
        return 0.0
    exponent = math.floor(math.log10(value)) - 2
    return float(f"{rounding(value / 10.0**exponent)}e{exponent}")
