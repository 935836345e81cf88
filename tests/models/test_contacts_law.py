"""The contacts kernel against the exact law of its reference."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from streamgen import Contacts
from streamgen.kernels.contacts import books
from streamgen.kernels.core.jit import kernel
from tests.reference.contacts import KNOWN, WAITING, Reference, exact_law
from tests.support import first_edges, law_p_value

BUSY = Contacts(
    repeat=0.35,
    reply=0.15,
    closure=0.15,
    prompt=0.3,
    streak=0.15,
    habit=0.3,
    new_senders=0.05,
    new_receivers=0.07,
    new_pairs=0.02,
    launch=200,
    rush=0.5,
    recent=0.5,
    trending=0.3,
    sender_lag=2,
    turn_lag=3,
    receiver_lag=4,
    active=10,
    communities=2,
    mixing=0.4,
    dormant=0.2,
)
MODELS = {
    "plain": BUSY,
    "simple": replace(BUSY, simple=True, repeat=0, communities=1, new_receivers=0.2, silent=0.3),
    "bipartite": replace(BUSY, bipartite=True, reply=0, lag_spread=0.8),
}
LIMIT = 4  # standard deviations


def test_the_first_edges_follow_the_exact_law_and_no_other():
    samples = [first_edges(BUSY, seed, 3) for seed in range(1500)]
    assert law_p_value(samples, exact_law(BUSY, 3)) > 1e-3
    for wrong in ({"prompt": 0.9}, {"rush": 0.3}):
        assert law_p_value(samples, exact_law(replace(BUSY, **wrong), 3)) < 1e-4


def traits(reference, sender, receiver):
    nodes, last = len(reference.known), reference.edges[-1] if reference.edges else (None, None)
    known, waiting = (reference.known[sender], reference.waiting[sender]) if sender < nodes else ([], [])
    kind = "repeat" if receiver in known else "reply" if receiver in waiting else "first"
    retired = receiver < nodes - reference.model.active
    weights = (reference.weights[0].get(sender, 0), reference.weights[1].get(receiver, 0))
    return [
        (kind, "latest", receiver in known[:1] + waiting[:1]),
        (kind, "sender", sender == last[0], sender == last[1]),
        (kind, "receiver", receiver == last[0], receiver == last[1]),
        (kind, "local", (sender - receiver) % 2),
        (kind, "retired", retired),
        (kind, "new", sender >= nodes, receiver >= nodes),
        (kind, "young sender", nodes - 3 <= sender < nodes),
        (kind, "young receiver", nodes - 3 <= receiver < nodes),
        (kind, "heavy sender", weights[0] > 1),
        (kind, "heavy receiver", weights[1] > 1),
    ]


def surprise(edges, model):
    """The most standard deviations by which the count of some trait is off from what the law expects."""
    reference, excess, variance = Reference(model), Counter(), Counter()
    for edge in edges:
        law, chances = reference.law(), Counter()
        assert sum(law.values()) == pytest.approx(1)
        if not law[edge]:
            return np.inf
        for outcome, chance in law.items():
            for trait in traits(reference, *outcome) if chance > 1e-9 else ():
                chances[trait] += chance
        excess.update(traits(reference, *edge))
        excess.subtract(chances)
        variance.update({trait: chance * (1 - chance) for trait, chance in chances.items()})
        reference.add(*edge)
    return max(abs(excess[trait]) / np.sqrt(variance[trait] + 1) for trait in excess)


@pytest.mark.parametrize("length", [120, pytest.param(500, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", MODELS)
def test_every_edge_of_a_long_run_follows_the_law(name, length):
    assert surprise(first_edges(MODELS[name], 1, length), MODELS[name]) < LIMIT


@pytest.mark.slow
@pytest.mark.parametrize(
    "wrong",
    [
        {"streak": 0.6},
        {"sender_aging": 1000, "receiver_aging": 1000},
        {"dormant": 1},
        {"habit": 1},
    ],
    ids=str,
)
def test_a_long_run_of_another_law_is_noticed(wrong):
    assert surprise(first_edges(replace(BUSY, **wrong), 1, 500), BUSY) > LIMIT


@pytest.mark.slow
def test_repeats_follow_the_law_of_recency_and_no_other():
    model = Contacts(repeat=0.8, reply=0, closure=0, recent=0, active=8)
    right, wrong = (first_edges(each, 1, 250) for each in (model, replace(model, recency=0)))
    assert surprise(right, model) < LIMIT < surprise(wrong, model)


@kernel
def noted(book, other, sent, known, waiting):
    if sent:
        books.note_sent(book, other)
    else:
        books.note_received(book, other)
    for rank in range(KNOWN):
        known[rank] = books.known_at(book, rank)
    for rank in range(WAITING):
        waiting[rank] = books.waiting_at(book, rank)
    return books.count_known(book), books.count_waiting(book)


def test_an_address_book_that_overflows_is_the_references():
    reference, random = Reference(Contacts()), np.random.default_rng(1)
    for node in range(1, 120):
        reference.add(node, node - 1)
    reference.known[0], reference.waiting[0] = [], []
    book, known, waiting = np.zeros(books.BOOK_BYTES, np.uint8), np.empty(KNOWN, int), np.empty(WAITING, int)
    for other, sent in zip(random.integers(1, 120, 800).tolist(), random.random(800) < 0.4, strict=True):
        reference.add(*((0, other) if sent else (other, 0)))
        counts = noted(book.ctypes.data, other, sent, known, waiting)
        assert known[: counts[0]].tolist() == reference.known[0]
        assert waiting[: counts[1]].tolist() == reference.waiting[0]
    assert counts[0] == KNOWN
