"""The contacts model in plain Python: the exact law of the next edge, given the edges so far."""

import itertools
import math
from collections import Counter

import numpy as np

KNOWN, WAITING = 64, 16
SENDER, RECEIVER = 0, 1


def mix(*parts):
    """The law that follows each (chance, law) with that chance. A law that sums to under 1 may fail."""
    mixed = Counter()
    for chance, law in parts:
        for outcome, probability in law.items() if chance else ():
            mixed[outcome] += chance * probability
    return mixed


def only(law, wanted):
    return {outcome: probability for outcome, probability in law.items() if wanted(outcome)}


def by_rank(contacts, recency, passed=0):
    weights = {node: rank**-recency for rank, node in enumerate(contacts, 1) if rank > passed}
    return {node: weight / sum(weights.values()) for node, weight in weights.items()}


def fronted(contacts, node, most):
    return [node, *(each for each in contacts if each != node)][:most]


class Reference:
    def __init__(self, model):
        self.model, self.edges, self.pairs, self.opened = model, [], set(), False
        self.known, self.waiting, self.weights, self.silent = [], [], ({}, {}), set()
        self.new = dict(zip(("new sender", "new receiver", "new pair"), model.new_shares, strict=True))
        self.nodes_an_edge = sum(model.new_shares) + model.new_pairs

    def add(self, sender, receiver):
        for node, side in sorted([(sender, SENDER), (receiver, RECEIVER)]):
            if node == len(self.known):
                self.known.append([])
                self.waiting.append([])
                for each in [side] if self.model.bipartite else [SENDER, RECEIVER]:
                    self.weights[each][node] = self.next_weight(each)
        self.opened = receiver not in self.known[sender] + self.waiting[sender]
        self.known[sender] = fronted(self.known[sender], receiver, KNOWN)
        self.waiting[sender] = [each for each in self.waiting[sender] if each != receiver]
        if sender in self.known[receiver]:
            self.known[receiver] = fronted(self.known[receiver], sender, KNOWN)
        else:
            self.waiting[receiver] = fronted(self.waiting[receiver], sender, WAITING)
        self.edges.append((sender, receiver))
        self.pairs.add((sender, receiver))

    def next_weight(self, side):
        model, period = self.model, self.model.active
        if model.bipartite:
            period = round(period * (model.new_shares[side] + model.new_pairs) / self.nodes_an_edge)
        strides = itertools.count(round(period * (math.sqrt(5) - 1) / 2))
        stride = next(each for each in strides if math.gcd(each, period) == 1)
        above = (len(self.weights[side]) * stride % period + 0.5) / period
        if side == SENDER and above > 1 - model.silent:
            self.silent.add(len(self.weights[side]))
        return (-math.log(above) * above**-model.tail) ** (model.sender_spread, model.receiver_spread)[side]

    def law(self):
        """The probability of each next (sender, receiver)."""
        model, self.memo = self.model, {}
        repeat, reply, _ = model.old_shares
        prompt = min(model.prompt * reply / (1 - repeat - reply), 1, 1 - model.streak)
        answer = self.edges[-1][::-1] if self.opened else None
        if not (
            answer
            and self.is_active(min(answer))
            and self.is_allowed(answer)
            and answer[0] not in self.silent
        ):
            prompt = 0
        parts, mixing = [(prompt, {answer: 1})], model.mixing if model.communities > 1 else 1
        for (kind, share), (local, chance), (streak, odds) in itertools.product(
            self.kinds().items(),
            [(True, 1 - mixing), (False, mixing)],
            [(True, model.streak), (False, 1 - model.streak - prompt)],
        ):
            if share * chance * odds:
                habit = model.habit * (kind == "repeat" and not streak)
                for by_habit, part in [(False, 1 - habit), (True, habit)][: 1 + bool(habit)]:
                    parts.append(
                        (share * chance * odds * part, self.after_tries(kind, local, streak, by_habit))
                    )
        return mix(*parts)

    def kinds(self):
        model, (repeat, reply, closure) = self.model, self.model.old_shares
        prompt, pace = min(model.prompt * reply, 1 - repeat - reply), 1
        if len(self.edges) < model.launch:
            delay = 1 + model.launch * self.nodes_an_edge / 8
            rushed = model.launch / math.log(1 + model.launch / delay) / (delay + len(self.edges))
            pace = 1 - model.rush + model.rush * rushed
        usual = sum(self.new.values())
        new = min(pace * usual / (1 - prompt), 1)
        old = {"repeat": repeat, "reply": reply - prompt, "closure": closure}
        old["stranger"] = 1 - usual - repeat - reply - closure
        return mix((new / usual, self.new), ((1 - new) / (1 - usual - prompt), old))

    def after_tries(self, kind, local, streak, by_habit):
        newcomer, parts, left = len(self.known), [], 1
        if kind == "new pair":
            return {(newcomer + 1, newcomer): 1}
        loose = kind if kind in self.new else "stranger"
        for tries, *how in [
            (4, kind, local, True, streak),
            (20, kind, local, False, False),
            (24, loose, False, False, False),
        ]:
            law = self.habitual() if by_habit and len(parts) < 2 else self.once(self.one_try, *how)
            fails = 1 - sum(law.values())
            parts.append((left * sum(fails**each for each in range(tries)), law))
            left *= fails**tries
        senders = self.once(self.by_weight, SENDER, None) or {newcomer + 1: 1}
        return mix(*parts, (left, {(sender, newcomer): chance for sender, chance in senders.items()}))

    def habitual(self):
        edges = self.edges[-round(self.model.active / self.nodes_an_edge) :]
        law = {edge: count / len(edges) for edge, count in Counter(edges).items()}
        return only(law, lambda edge: self.is_active(min(edge)) and edge[0] not in self.silent)

    def one_try(self, kind, local, eager, streak):
        model, newcomer = self.model, len(self.known)
        senders = {(newcomer, None): 1}
        if kind != "new sender":
            community = newcomer % model.communities if local and kind == "new receiver" else None
            senders = self.once(self.senders, community, kind == "reply", streak)
        law = Counter()
        for (sender, prompter), chance in senders.items():
            for receiver, share in self.receivers(kind, sender, prompter, local, eager, streak).items():
                law[sender, receiver] += chance * share
        if model.bipartite and kind == "repeat" and not streak:
            rejoined = Counter()
            for (_, receiver), chance in self.once(self.recent, model.turn_lag).items():
                for sender, share in by_rank(self.waiting[receiver], model.recency, 1).items():
                    rejoined[sender, receiver] += chance * share * self.is_active(min(sender, receiver))
            law = mix((model.turns, rejoined), (1 - model.turns, law))
        return only(law, self.is_allowed)

    def senders(self, community, replies, streak):
        """Each with the node that wrote to it, if it takes its turn."""
        model = self.model
        recent, turns = (1, 1) if replies else (model.recent, 0 if model.bipartite else model.turns)
        law = mix(
            (recent * turns, {edge[::-1]: p for edge, p in self.once(self.recent, model.turn_lag).items()}),
            *(
                (recent * (1 - turns) * p, {(edge[0], None): 1})
                for edge, p in self.once(self.recent, model.sender_lag).items()
            ),
            (
                1 - recent,
                {(node, None): p for node, p in self.once(self.by_weight, SENDER, community).items()},
            ),
        )
        if streak:
            law = {(sender, None): 1 for sender, _ in self.edges[-1:]}
        return only(law, lambda pair: self.is_active(pair[0], community) and pair[0] not in self.silent)

    def receivers(self, kind, sender, prompter, local, eager, streak):
        model = self.model
        if kind == "new receiver":
            return {len(self.known): 1}
        if kind in ("repeat", "reply"):
            contacts = (self.known if kind == "repeat" else self.waiting)[sender]
            if prompter in contacts and self.is_active(prompter):
                return {prompter: 1}
            if kind == "reply" and eager and not streak:
                return {}
            run = len(list(itertools.takewhile(lambda edge: edge[0] == sender, reversed(self.edges))))
            return only(by_rank(contacts, model.recency, run * (streak and kind == "repeat")), self.is_active)
        if kind == "closure":
            law = self.once(self.walk, sender)
        else:
            law = self.once(self.strangers, sender % model.communities if local else None)
        held = [] if kind == "new sender" else [sender, *self.known[sender], *self.waiting[sender]]
        return only(law, lambda node: node not in held)

    def walk(self, start):
        law = {start: 1}
        for _ in range(3 if self.model.bipartite else 2):
            steps = [
                (p, by_rank(self.known[node] + self.waiting[node], self.model.recency))
                for node, p in law.items()
            ]
            law = only(mix(*steps), self.is_active)
        return law

    def strangers(self, community):
        model, retired = self.model, len(self.known) - self.model.active
        trending = mix(*((p, {edge[1]: 1}) for edge, p in self.once(self.recent, model.receiver_lag).items()))
        law = mix(
            (model.trending, only(trending, lambda node: self.is_active(node, community))),
            (1 - model.trending, self.once(self.by_weight, RECEIVER, community)),
        )
        if community is None and retired > 0 and not model.bipartite:
            return mix((model.dormant / retired, dict.fromkeys(range(retired), 1)), (1 - model.dormant, law))
        return law

    def recent(self, median):
        beyond = 1 / (1 + (np.arange(len(self.edges) + 1) / median) ** (1 / self.model.lag_spread))
        law, oldest = Counter(), len(self.known) - self.model.active
        for edge, chance in zip(reversed(self.edges), (-np.diff(beyond)).tolist(), strict=True):
            if edge[0] >= oldest or edge[1] >= oldest:  # any other fails wherever it is used
                law[edge] += chance
        return law

    def by_weight(self, side, community):
        aging = (self.model.sender_aging, self.model.receiver_aging)[side]
        nodes = [node for node in reversed(self.weights[side]) if self.is_active(node, community)]
        weights, law, before = [self.weights[side][node] for node in nodes], Counter(), 0
        for count in range(1, len(nodes) + 1):
            share = count / len(nodes)
            within = 1 if share == 1 else aging * share / (aging * share + 1 - share)
            for node, weight in zip(nodes[:count], weights, strict=False):
                law[node] += (within - before) * weight / sum(weights[:count])
            before = within
        return law

    def is_active(self, node, community=None):
        return node >= len(self.known) - self.model.active and community in (
            None,
            node % self.model.communities,
        )

    def is_allowed(self, edge):
        return not (self.model.simple and edge in self.pairs)

    def once(self, function, *args):
        if (function, args) not in self.memo:
            self.memo[function, args] = function(*args)
        return self.memo[function, args]


def exact_law(model, count, before=()):
    """The probability of every sequence of `count` first edges."""
    if len(before) == count:
        return {before: 1}
    reference = Reference(model)
    for edge in before:
        reference.add(*edge)
    likely = [(edge, chance) for edge, chance in reference.law().items() if chance > 1e-12]
    return mix(*((chance, exact_law(model, count, (*before, edge))) for edge, chance in likely))
