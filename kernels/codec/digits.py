"""Integers as Avro varints and as decimal text, eight bytes at a time.

A writer takes an address and returns the next. It may scribble on up to eight bytes past its end.
"""

import numpy as np

from streamgen.kernels.core.jit import inline, outline
from streamgen.kernels.core.machine import leading_zeros, store_byte, store_long, trailing_zeros

_EIGHT_DIGITS = np.uint64(10**8)
_ASCII_ZEROS = 0x3030303030303030
_CONTINUATIONS = 0x0080808080808080


@inline
def write_varint(at: int, value: int) -> int:
    zigzag = (value << 1) ^ (value >> 63)
    if zigzag >> 56:
        return _write_long_varint(at, np.uint64(zigzag))
    spread = (zigzag & 0x000000000FFFFFFF) | ((zigzag & 0x00FFFFFFF0000000) << 4)
    spread = (spread & 0x00003FFF00003FFF) | ((spread & 0x0FFFC0000FFFC000) << 2)
    spread = (spread & 0x007F007F007F007F) | ((spread & 0x3F803F803F803F80) << 1)
    unused = leading_zeros(spread | 1) >> 3
    store_long(at, spread | (_CONTINUATIONS >> (unused << 3)))
    return at + 8 - unused


@outline
def _write_long_varint(at: int, zigzag: np.uint64) -> int:
    while zigzag >= np.uint64(0x80):
        store_byte(at, np.int64(zigzag) | 0x80)
        zigzag >>= np.uint64(7)
        at += 1
    store_byte(at, np.int64(zigzag))
    return at + 1


@inline
def write_decimal(at: int, value: int) -> int:
    if value < 0:
        store_byte(at, 45)
        at += 1
        value = -value
    magnitude = np.uint64(value)
    if magnitude < _EIGHT_DIGITS:
        return _write_leading(at, magnitude)
    upper = magnitude // _EIGHT_DIGITS
    if upper < _EIGHT_DIGITS:
        at = _write_leading(at, upper)
    else:
        at = _write_leading(at, upper // _EIGHT_DIGITS)
        at = _write_padded(at, upper % _EIGHT_DIGITS, 8)
    return _write_padded(at, magnitude - upper * _EIGHT_DIGITS, 8)


@inline
def write_fixed_point(at: int, value: float, decimals: int, scale: int) -> int:
    """A value below 2^63 that is rounded to 1 to 12 decimals. `scale` is 10^decimals."""
    store_byte(at, 45)
    at += int(value < 0)
    whole = np.int64(abs(value))
    fraction = np.uint64(np.int64((abs(value) - whole) * scale + 0.5))
    at = write_decimal(at, whole)
    store_byte(at, 46)
    if decimals <= 8:
        return _write_padded(at + 1, fraction, decimals)
    at = _write_padded(at + 1, fraction // _EIGHT_DIGITS, decimals - 8)
    return _write_padded(at, fraction % _EIGHT_DIGITS, 8)


@inline
def _write_leading(at: int, value: np.uint64) -> int:
    digits = _eight_digits(value)
    zeros = trailing_zeros(digits | (1 << 56)) >> 3
    store_long(at, (digits + _ASCII_ZEROS) >> (zeros << 3))
    return at + 8 - zeros


@inline
def _write_padded(at: int, value: np.uint64, width: int) -> int:
    store_long(at, (_eight_digits(value) + _ASCII_ZEROS) >> ((8 - width) << 3))
    return at + width


@inline
def _eight_digits(value: np.uint64) -> np.int64:
    """The digits of a number below 10^8, one a byte, the first lowest: halved in parallel three times."""
    whole = np.int64(value)
    upper = (whole * 109951163) >> 40
    lanes = upper | ((whole - upper * 10000) << 32)
    upper = ((lanes * 10486) >> 20) & 0x0000007F0000007F
    lanes = upper | ((lanes - upper * 100) << 16)
    upper = ((lanes * 103) >> 10) & 0x000F000F000F000F
    return upper | ((lanes - upper * 10) << 8)
