"""The options of the contacts model."""

from dataclasses import dataclass
from typing import ClassVar

from streamgen.core import units
from streamgen.core.errors import UsageError
from streamgen.core.spec import option
from streamgen.core.units import probability
from streamgen.models.growth.stepped import SteppedModel

_USUAL_SHARES = {"repeat": 0.6, "reply": 0.1, "closure": 0.05}
_NEW_SHARES = ("new_senders", "new_receivers", "new_pairs")
_lag = units.number(0.01, 1e6)
_spread = units.number(0, 4)
_aging = units.number(0, 1e6)


@dataclass(frozen=True, kw_only=True)
class Contacts(SteppedModel):
    """Interactions with memory: messages, payments or posts that repeat, get replies and come in bursts.

    Each edge first draws its kind: it brings a new node, repeats a pair, is a first reply, goes to a contact's
    contact, or goes to a stranger. It then draws a sender, by recent activity or by weight, and a receiver that
    fits the kind. A node remembers 64 contacts that it has written to and 16 that await a reply, and the one of
    rank r weighs r^−recency. A node that a share q of the others outweigh has the weight (−ln q · q^−tail)^spread.

    Only the newest `active` nodes take part, so a long stream looks the same throughout. There are no loops.
    Where no pair fits the kind, as at the start, the edge goes to a stranger, or failing that to a new node.
    docs/contacts.md has the whole law, and `streamgen.fit` finds the options that resemble a given stream.

    Neither the time for an edge nor the memory grows with the stream: about 400 to 900 bytes an active node.
    """

    name: ClassVar[str] = "contacts"

    repeat: float | None = option(
        None, probability, "The share of edges that repeat a pair. Default: 0.6, or what is left.", "P"
    )
    reply: float | None = option(
        None, probability, "The share that are a first reply. Default: 0.1, or what is left.", "P"
    )
    closure: float | None = option(
        None, probability, "The share that go to a contact's contact. Default: 0.05, or what is left.", "P"
    )
    new_senders: float = option(0.01, probability, "The share that come from a new node.", "P")
    new_receivers: float = option(0.02, probability, "The share that go to a new node.", "P")
    new_pairs: float = option(0.0, probability, "The share that join two new nodes.", "P")
    prompt: float = option(0.1, probability, "The share of replies that are the very next edge.", "P")
    habit: float = option(
        0.0, probability, "The chance that a repeat picks its pair by how busy it has been.", "P"
    )
    recency: float = option(1.5, units.number(0, 5), "How much a node favours its latest contacts.", "X")

    streak: float = option(
        0.0, probability, "The chance that the last sender goes on to another receiver.", "P"
    )
    recent: float = option(0.7, probability, "The chance that a sender is taken from a recent edge.", "P")
    turns: float = option(0.4, probability, "The chance that such a sender was that edge's receiver.", "P")
    trending: float = option(0.1, probability, "The chance that a stranger is a recent receiver.", "P")
    sender_lag: float = option(5.0, _lag, "How many edges back a recent sender is, at the median.", "X")
    turn_lag: float = option(5.0, _lag, "The same for a receiver that takes its turn or replies.", "X")
    receiver_lag: float = option(50.0, _lag, "The same for a trending receiver.", "X")
    lag_spread: float = option(2.0, _spread, "How widely the three lags vary about their medians.", "X")

    silent: float = option(
        0.0, units.number(0, 0.99), "The share of nodes, the lightest, that only receive.", "P"
    )
    sender_spread: float = option(1.5, _spread, "How unequal the senders' weights are; 0 is equal.", "X")
    receiver_spread: float = option(1.0, _spread, "The same for receivers.", "X")
    tail: float = option(0.05, units.number(0, 0.5), "Higher gives the weights larger hubs.", "X")
    sender_aging: float = option(1.0, _aging, "How much young senders are favoured; 0 is not at all.", "X")
    receiver_aging: float = option(1.0, _aging, "The same for receivers.", "X")

    communities: int = option(1, units.count(1, 10**6), "Node v is in community v mod this.", "N")
    mixing: float = option(0.1, probability, "The chance that a stranger is from any community.", "P")
    active: int = option(5000, units.count(2, 2**30), "Only this many nodes, the newest, take part.", "N")
    dormant: float = option(0.01, probability, "The chance that a stranger is a node that has retired.", "P")
    launch: int = option(0, units.count(0), "The first edges, within which --rush applies.", "N")
    rush: float = option(0.0, probability, "The share of the launch's new nodes that come early in it.", "P")

    bipartite: bool = option(False, units.switch, "Keep senders and receivers apart, as users and threads.")
    simple: bool = option(False, units.switch, "Never repeat a directed pair. Takes more memory.")

    def check(self) -> None:
        if self.simple and self.repeat:
            raise UsageError(f"--repeat {self.repeat:g}: --simple forbids repeats; give one of the two")
        if self.bipartite and self.reply:
            raise UsageError(
                f"--reply {self.reply:g}: with --bipartite no receiver sends; give one of the two"
            )
        if self.bipartite and self.silent:
            raise UsageError(
                f"--silent {self.silent:g}: with --bipartite every receiver is silent; give one of the two"
            )
        if self.rush and not self.launch:
            raise UsageError(
                "--rush brings the nodes of a launch early; add --launch with its number of edges"
            )
        if self.communities > self.active:
            raise UsageError(
                f"--communities {self.communities}: that is more than --active {self.active} nodes"
            )
        given = {name: share for name in (*_USUAL_SHARES, *_NEW_SHARES) if (share := getattr(self, name))}
        if (total := sum(given.values())) > 1 + 1e-9:
            terms = " + ".join(f"{self.options()[name].flag} {share:g}" for name, share in given.items())
            raise UsageError(
                f"{terms} is {total:g}, but these are shares of all edges; lower them to 1 in all"
            )

    @property
    def new_shares(self) -> list[float]:
        return [getattr(self, name) for name in _NEW_SHARES]

    @property
    def old_shares(self) -> list[float]:
        """Of repeats, replies and closures. Those not given shrink in step with what the given ones leave."""
        shares = {name: getattr(self, name) for name in _USUAL_SHARES}
        shares |= {
            name: 0.0 for name, ruled_out in (("repeat", self.simple), ("reply", self.bipartite)) if ruled_out
        }
        left = max(1 - sum(self.new_shares) - sum(share or 0 for share in shares.values()), 0)
        usual_strangers = 0.22
        wanted = usual_strangers + sum(_USUAL_SHARES[name] for name, share in shares.items() if share is None)
        scale = min(left / wanted, 1)
        return [scale * _USUAL_SHARES[name] if share is None else share for name, share in shares.items()]

    def adds_no_nodes(self) -> str:
        return "" if any(self.new_shares) else "--new-senders 0 with --new-receivers 0"
