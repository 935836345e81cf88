"""What the contacts model's options promise, in streams of some length."""

import numpy as np
import pytest

import streamgen
from streamgen import Contacts, UsageError
from streamgen.cli.main import run
from streamgen.core.memory import MemoryBudget
from streamgen.kernels.contacts import pools
from streamgen.kernels.core.jit import kernel
from streamgen.kernels.core.rng import random_bits, unit
from streamgen.models.base import Setup
from streamgen.models.initial import InitialGraph
from tests.support import columns, first_edges


def ends(model, edges=50_000):
    stream = columns(model, edges=edges, seed=1)
    return stream["src"], stream["dst"]


@pytest.mark.parametrize(
    "options", [{"repeat": 0.5, "reply": 0.15}, {"simple": True, "repeat": 0, "reply": 0.4, "prompt": 0.6}]
)
def test_the_shares_are_those_asked_for(options):
    model = Contacts(new_senders=0.05, new_receivers=0.1, new_pairs=0.02, **options)
    stats = streamgen.stats(streamgen.stream(model, edges=30_000, seed=1))
    assert (stats.repeat_share, stats.reply_share) == pytest.approx((model.repeat, model.reply), abs=0.015)
    assert stats.nodes == pytest.approx(0.19 * 30_000, rel=0.05)
    assert stats.loops == 0


def test_shares_that_are_not_given_make_room():
    assert Contacts().old_shares == pytest.approx([0.6, 0.1, 0.05])
    assert sum(Contacts(repeat=0.9).old_shares) < 0.97
    assert Contacts(simple=True, bipartite=True).old_shares == [0, 0, 0.05]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"repeat": 0.7, "reply": 0.3}, "is 1.03, but these are shares"),
        ({"simple": True, "repeat": 0.1}, "--simple forbids"),
        ({"bipartite": True, "reply": 0.1}, "no receiver sends"),
        ({"bipartite": True, "silent": 0.1}, "every receiver is silent"),
        ({"rush": 0.5}, "add --launch"),
        ({"communities": 11, "active": 10}, "more than --active"),
    ],
)
def test_options_that_clash_are_refused(options, message):
    with pytest.raises(UsageError, match=message):
        Contacts(**options)


@pytest.mark.parametrize("options", [{}, {"simple": True, "active": 3}, {"new_senders": 0, "active": 20}])
def test_a_bipartite_graph_keeps_its_sides_apart(options):
    src, dst = ends(Contacts(bipartite=True, **options), 20_000)
    assert not np.intersect1d(src, dst).size


def test_habit_makes_busy_pairs_busier():
    def busiest(habit):
        src, dst = ends(Contacts(habit=habit, repeat=0.85))
        return np.unique(src << 32 | dst, return_counts=True)[1].max()

    assert busiest(0.7) > 2 * busiest(0)


def test_silent_nodes_only_receive():
    src, dst = ends(Contacts(silent=0.4, new_senders=0, sender_spread=0, active=500))
    assert len(np.unique(src)) / dst.max() == pytest.approx(0.6, abs=0.03)


def test_a_starting_graph_must_be_bipartite_too():
    graph = InitialGraph.scan(lambda: [(np.array([0, 1]), np.array([1, 2]))], 3, MemoryBudget())
    with pytest.raises(UsageError, match="both send and receive"):
        Contacts(bipartite=True).start(Setup(1, initial=graph))


def test_one_flag_keeps_the_sides_of_a_starting_file_apart_too(tmp_path):
    ratings, out = tmp_path / "ratings.txt", tmp_path / "more.csv"
    ratings.write_text("1 1\n1 2\n2 1\n3 2\n")
    assert (
        run(f"stream contacts --bipartite --initial {ratings} --edges 300 --seed 1 --to {out}".split()) == 0
    )
    src, dst = np.loadtxt(out, np.int64, delimiter=",", skiprows=1, usecols=(0, 1)).T
    assert {1, 2, 3} & set(src)
    assert not set(src) & set(dst)


def test_a_starting_graph_is_remembered():
    chain = np.arange(1, 300), np.arange(299)
    graph = InitialGraph.scan(lambda: [chain], 300, MemoryBudget())
    model = Contacts(repeat=0.5, reply=0.5, new_senders=0, new_receivers=0, active=10)
    assert {src - dst for src, dst in first_edges(model, 1, 100, initial=graph)} == {1, -1}


def test_mixing_sets_how_many_edges_leave_their_community():
    for mixing, low, high in ((0, 0, 0.01), (0.3, 0.2, 0.35), (1, 0.85, 0.95)):
        src, dst = ends(Contacts(communities=10, mixing=mixing, closure=0))
        assert low <= np.mean((src - dst)[10_000:] % 10 != 0) <= high


@pytest.mark.parametrize("simple", [False, True])
def test_memory_stops_growing_and_a_simple_graph_stays_simple(simple):
    memory, (src, dst) = MemoryBudget(), np.empty((2, 100, 3000), np.int64)
    source, claims = Contacts(active=200, simple=simple, dormant=0.3).start(Setup(1, memory=memory)), []
    for row in range(100):
        source.fill(src[row], dst[row])
        claims.append(memory._claimed)
    assert max(claims[20:]) <= max(claims[:20])
    assert (len(np.unique(src << 32 | dst)) == src.size) == simple


@kernel
def churn(table, members, weights, window, drawn):
    for node in range(len(weights)):
        pools.leave(table[0], members, node - window)
        pools.join(table[0], members, node, weights[node])
        bits = random_bits(np.uint64(1), node)
        drawn[node, 0], drawn[node, 1] = pools.draw_member(table[0], members, 1.0, bits), unit(bits)


@pytest.mark.parametrize("scale", [0.01, 0.3, 40])
def test_a_pool_finds_the_level_whether_or_not_its_guides_hold(scale):
    weights, drawn = scale * np.random.default_rng(1).lognormal(0, 1.5, 2000), np.empty((2000, 2))
    table = np.zeros(1, pools.POOL)
    table["mask"] = 63
    churn(table, np.zeros(64, pools.MEMBER), weights, 64, drawn)
    for node, (found, level) in enumerate(drawn):
        first = max(node - 63, 0)
        sums = weights[first : node + 1].cumsum()
        assert found == first + np.searchsorted(sums, level * sums[-1])
