"""Text in place: UTF-8 that ends in a word of zero bytes. Writers behave like those in digits.py."""

import numpy as np
from numpy.typing import NDArray

from streamgen.kernels.codec.digits import write_fixed_point
from streamgen.kernels.core.jit import inline, kernel
from streamgen.kernels.core.machine import load_long, store_byte, store_long, trailing_zeros

_LOW_BITS = 0x0101010101010101
_QUOTE, _BACKSLASH = ord('"'), ord("\\")
_ESCAPE = int.from_bytes(b"\\u", "little")
_NEXT_LINE = int.from_bytes("\x85".encode(), "little")
_LINE_SEPARATOR = int.from_bytes("\u2028".encode(), "little")  # U+2029 differs in one bit


@inline
def text_length(text: int) -> int:
    length = 0
    while True:
        word = load_long(text + length)
        zeros = (((word - _LOW_BITS) & ~word) >> 7) & _LOW_BITS  # its lowest bit is in the first zero byte
        if zeros:
            return length + (trailing_zeros(zeros) >> 3)
        length += 8


@inline
def write_hex(at: int, value: int, digits: int) -> int:
    """The lowest digits of `value`."""
    for place in range(digits):
        digit = (value >> (4 * (digits - 1 - place))) & 15
        store_byte(at + place, digit + 48 + 39 * (digit > 9))
    return at + digits


@inline
def write_csv_text(at: int, text: int) -> int:
    store_byte(at, _QUOTE)
    at += 1
    for place in range(text_length(text)):
        byte = load_long(text + place) & 0xFF
        store_long(at, byte | (_QUOTE << 8))
        at += 1 + (byte == _QUOTE)
    store_byte(at, _QUOTE)
    return at + 1


@inline
def write_json_text(at: int, text: int) -> int:
    """It escapes every character at which some reader would split a line."""
    store_byte(at, _QUOTE)
    at += 1
    end = text + text_length(text)
    while text < end:
        word = load_long(text)
        byte = word & 0xFF
        text += 1
        if byte < 0x20:
            at = _write_escape(at, byte)
        elif (word & 0xFFFF) == _NEXT_LINE:
            at = _write_escape(at, 0x85)
            text += 1
        elif (word & 0xFEFFFF) == _LINE_SEPARATOR:
            at = _write_escape(at, 0x2028 + ((word >> 16) & 1))
            text += 2
        else:
            store_byte(at, _BACKSLASH)
            at += (byte == _QUOTE) | (byte == _BACKSLASH)
            store_byte(at, byte)
            at += 1
    store_byte(at, _QUOTE)
    return at + 1


@inline
def _write_escape(at: int, code: int) -> int:
    store_long(at, _ESCAPE)
    return write_hex(at + 2, code, 4)


@kernel
def write_short_doubles(values: NDArray[np.float64], out: int, width: int, done: NDArray[np.bool_]) -> None:
    """Write the doubles that a few decimals give exactly, with as few as will do, and mark them as done."""
    for row in range(len(values)):
        value, scale = values[row], 1
        done[row] = False
        if not abs(value) >= 1e-4:  # these are shorter with an exponent, or have a sign of zero to keep
            continue
        for decimals in range(1, 13):
            scale *= 10
            scaled = np.rint(value * scale)
            if abs(scaled) >= 1e15:
                break
            if scaled / scale == value:  # both are exact, so a reader's rounding gives this quotient too
                store_long(write_fixed_point(out + row * width, value, decimals, scale), 0)
                done[row] = True
                break
