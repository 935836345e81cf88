"""The rows of contacts, against a plain list."""

import numpy as np

from streamgen.kernels.core.jit import kernel
from streamgen.kernels.core.rng import random_bits
from streamgen.kernels.sampling.contacts import MAX_CONTACT, SLOTS, contact_at, count, draw_rank, remember
from tests.support import law_p_value


@kernel
def remembered(row, contact, out):
    remember(row, contact)
    for rank in range(SLOTS):
        out[rank] = contact_at(row, rank)
    return count(row)


@kernel
def draw_ranks(contacts, out):
    for index in range(len(out)):
        out[index] = draw_rank(random_bits(np.uint64(1), index), contacts)


def test_a_row_holds_the_latest_different_contacts_and_leaves_its_neighbours_alone():
    rows, out, plain = np.zeros((3, SLOTS), np.uint32), np.empty(SLOTS, np.int64), []
    for contact in np.random.default_rng(1).choice([*range(24), 2**31, MAX_CONTACT], 500).tolist():
        plain = [contact, *(each for each in plain if each != contact)][:SLOTS]
        assert remembered(rows[1].ctypes.data, contact, out) == len(plain)
        assert out.tolist() == plain + [-1] * (SLOTS - len(plain))
    assert not rows[::2].any()


def test_the_latest_contact_is_the_likeliest():
    def law(contacts, power):
        weights = np.arange(1.0, contacts + 1) ** -power
        return dict(enumerate(weights / weights.sum()))

    out = np.empty(20_000, np.int64)
    for contacts in (2, 5, SLOTS):
        draw_ranks(contacts, out)
        assert law_p_value(out.tolist(), law(contacts, 1.5)) > 1e-3
        assert law_p_value(out.tolist(), law(contacts, 1.3)) < 1e-6
