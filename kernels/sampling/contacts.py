"""A node's memory of its contacts: a row of 16 different nodes, the latest first, at a raw address.

A slot holds a node's index plus one in 32 bits, so a row of zero bytes is empty. A row is one cache line if its
address is a multiple of `ROW_BYTES`, and any other address works too.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from streamgen.kernels.core.jit import inline
from streamgen.kernels.core.machine import load_long, trailing_zeros
from streamgen.kernels.core.rng import unit

SLOTS = 16
ROW_BYTES = 4 * SLOTS
MAX_CONTACT = 2**32 - 2

_INT = ir.IntType(32)
_ROW = ir.VectorType(_INT, SLOTS)
_RANK_WEIGHTS = np.cumsum(1 / (np.arange(1.0, SLOTS + 1) * np.sqrt(np.arange(1.0, SLOTS + 1))))


@inline
def count(row: int) -> int:
    return rank_of(row, -1)


@inline
def contact_at(row: int, rank: int) -> int:
    """Rank 0 is the latest contact. An empty slot gives −1."""
    return ((load_long(row + 8 * (rank >> 1)) >> 32 * (rank & 1)) & 0xFFFFFFFF) - 1


@inline
def rank_of(row: int, contact: int) -> int:
    """`SLOTS` if the row does not hold it."""
    return trailing_zeros(_slots_holding(row, contact + 1) | 1 << SLOTS)


@inline
def remember(row: int, contact: int) -> None:
    """Put a contact first. If it is new to a full row, the oldest is forgotten."""
    push(row, contact, rank_of(row, contact))


@inline
def push(row: int, contact: int, rank: int) -> None:
    """Put a contact first, and drop the one at `rank`, or the last slot if `rank` is beyond it."""
    _shift_in(row, contact + 1, rank)


@inline
def forget(row: int, contact: int) -> None:
    """Drop a contact, if the row holds it."""
    _shift_out(row, rank_of(row, contact))


@inline
def draw_rank(bits: np.uint64, contacts: int) -> int:
    """A rank below `contacts`, which is from 1 to `SLOTS`. Rank r weighs (r + 1)^−1.5."""
    level, rank = unit(bits) * _RANK_WEIGHTS[contacts - 1], 0
    for index in range(SLOTS):
        rank += _RANK_WEIGHTS[index] <= level
    return rank


def _load_row(builder: Any, row: Any) -> Any:
    return builder.load(builder.inttoptr(row, _ROW.as_pointer()), align=1)


def _store_row(builder: Any, row: Any, slots: Any) -> None:
    """An empty instruction hides the address, or LLVM would choose a masked store, which is slow on AMD."""
    hidden = builder.asm(ir.FunctionType(row.type, [row.type]), "", "=r,0", [row], side_effect=False)
    builder.store(slots, builder.inttoptr(hidden, _ROW.as_pointer()), 1)


def _in_every_slot(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_ROW(None), builder.trunc(value, _INT), _INT(0))
    return builder.shuffle_vector(first, first, _ROW(None))


@intrinsic
def _slots_holding(_typing: Any, row: Any, value: Any) -> Any:
    """A bit for each slot that equals the value. Whole-row instructions leave no branch to mispredict."""

    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        slots = _load_row(builder, args[0])
        equal = builder.icmp_unsigned("==", slots, _in_every_slot(builder, args[1]))
        return builder.zext(builder.bitcast(equal, ir.IntType(SLOTS)), ir.IntType(64))

    return types.int64(types.int64, types.int64), emit


@intrinsic
def _shift_in(_typing: Any, row: Any, value: Any, last: Any) -> Any:
    """Slot 0 gets the value, and each slot from 1 to `last` gets what the one before it held."""

    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> None:
        slots = _load_row(builder, args[0])
        order = _ROW([SLOTS, *range(SLOTS - 1)])
        shifted = builder.shuffle_vector(slots, _in_every_slot(builder, args[1]), order)
        moves = builder.icmp_unsigned("<=", _ROW(list(range(SLOTS))), _in_every_slot(builder, args[2]))
        _store_row(builder, args[0], builder.select(moves, shifted, slots))

    return types.void(types.int64, types.int64, types.int64), emit


@intrinsic
def _shift_out(_typing: Any, row: Any, first: Any) -> Any:
    """Each slot from `first` on gets what the one after it held, and the last becomes empty."""

    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> None:
        slots = _load_row(builder, args[0])
        shifted = builder.shuffle_vector(slots, _ROW(None), _ROW(list(range(1, SLOTS + 1))))
        moves = builder.icmp_unsigned(">=", _ROW(list(range(SLOTS))), _in_every_slot(builder, args[1]))
        _store_row(builder, args[0], builder.select(moves, shifted, slots))

    return types.void(types.int64, types.int64), emit
