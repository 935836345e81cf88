"""A node's address book, at a raw address: whom it has written to, and who is waiting for a first reply.

Both lists have the latest contact first. The known contacts fill several rows, read as one long row.
"""

from streamgen.kernels.core.jit import inline
from streamgen.kernels.core.machine import prefetch, store_long
from streamgen.kernels.sampling.contacts import (
    ROW_BYTES,
    SLOTS,
    contact_at,
    count,
    forget,
    push,
    rank_of,
    remember,
)

KNOWN_SLOTS, WAITING_SLOTS = 4 * SLOTS, SLOTS
BOOK_BYTES = 4 * (WAITING_SLOTS + KNOWN_SLOTS)
_KNOWN = ROW_BYTES  # the row of those waiting comes first


@inline
def clear(book: int) -> None:
    for offset in range(0, BOOK_BYTES, 8):
        store_long(book + offset, 0)


@inline
def fetch(book: int) -> None:
    """Start loading the rows that are read most, so that their cache misses overlap."""
    for row in range(3):
        prefetch(book + row * ROW_BYTES)


@inline
def count_waiting(book: int) -> int:
    return count(book)


@inline
def waiting_at(book: int, rank: int) -> int:
    return contact_at(book, rank)


@inline
def count_known(book: int) -> int:
    return _known_rank(book, -1)


@inline
def known_at(book: int, rank: int) -> int:
    return contact_at(book + _KNOWN, rank)


@inline
def knows(book: int, contact: int) -> bool:
    return _known_rank(book, contact) < KNOWN_SLOTS


@inline
def owes(book: int, contact: int) -> bool:
    return rank_of(book, contact) < SLOTS


@inline
def note_sent(book: int, receiver: int) -> None:
    forget(book, receiver)
    _put_first(book, receiver)


@inline
def note_received(book: int, sender: int) -> None:
    if knows(book, sender):
        _put_first(book, sender)
    else:
        remember(book, sender)


@inline
def _known_rank(book: int, contact: int) -> int:
    """`KNOWN_SLOTS` if it is not there. The search ends at a row that has room, to spare a cache miss."""
    for first in range(0, KNOWN_SLOTS, SLOTS):
        row = book + _KNOWN + 4 * first
        rank = rank_of(row, contact)
        if rank < SLOTS:
            return first + rank
        if contact_at(row, SLOTS - 1) < 0:
            break
    return KNOWN_SLOTS


@inline
def _put_first(book: int, contact: int) -> None:
    carried = contact
    for row in range(book + _KNOWN, book + BOOK_BYTES, ROW_BYTES):
        rank, last = rank_of(row, contact), contact_at(row, SLOTS - 1)
        push(row, carried, rank)
        if rank < SLOTS or last < 0:
            break
        carried = last
