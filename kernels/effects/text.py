"""Properties whose text is written in place, to rows of `width` bytes that start as zeros at the address `out`."""

import numpy as np
from numpy.typing import NDArray

from streamgen.kernels.codec.digits import write_decimal, write_fixed_point
from streamgen.kernels.codec.text import text_length, write_hex
from streamgen.kernels.core.jit import inline, kernel
from streamgen.kernels.core.machine import copy_words, load_double, load_long, store_byte, store_long
from streamgen.kernels.core.rng import random_bits

TEXT, INTEGER, REAL = range(3)
_DASH, _ZERO = ord("-"), ord("0")


@kernel
def draw_uuids(key: np.uint64, ids: NDArray[np.int64], out: int, width: int) -> None:
    """Version 4. Each holds all 64 of its id's random bits, which no two ids share."""
    for row in range(len(ids)):
        bits = random_bits(key, ids[row])
        own, more = np.int64(bits), np.int64(random_bits(bits, 1))
        at = _write_group(out + row * width, own >> 32, 8)
        at = _write_group(at, own >> 16, 4)
        at = _write_group(at, 0x4000 | (more & 0x0FFF), 4)
        at = _write_group(at, 0x8000 | ((more >> 12) & 0x3FFF), 4)
        write_hex(write_hex(at, own, 4), more >> 32, 8)


@inline
def _write_group(at: int, value: int, digits: int) -> int:
    at = write_hex(at, value, digits)
    store_byte(at, _DASH)
    return at + 1


@kernel
def append_values(kind: int, column: int, stride: int, digits: int, ends: NDArray[np.int64]) -> None:
    """Write each value of a column at the address in `ends`, and move that past it.

    `digits` is an integer's least length, made up with zeros, or a real number's decimals.
    """
    scale = 10**digits if kind == REAL else 0
    for row in range(len(ends)):
        at, cell = ends[row], column + row * stride
        if kind == TEXT:
            at = copy_words(at, cell, text_length(cell))
        elif kind == REAL:
            at = write_fixed_point(at, load_double(cell), digits, scale)
        else:
            at = _write_integer(at, load_long(cell), digits)
        store_long(at, 0)  # over whatever was scribbled past the end
        ends[row] = at


@inline
def _write_integer(at: int, value: int, digits: int) -> int:
    end = write_decimal(at, value)
    if end - at >= digits:
        return end
    zeros = digits - (end - at)
    at += value < 0  # the sign stays first
    for place in range(zeros):
        store_byte(at + place, _ZERO)
    return write_decimal(at + zeros, abs(value))
