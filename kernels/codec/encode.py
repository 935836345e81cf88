"""One encoder for every record format: it runs a short program, a step for each field, on every row."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamgen.kernels.codec.digits import write_decimal, write_fixed_point, write_varint
from streamgen.kernels.codec.text import text_length, write_csv_text, write_json_text
from streamgen.kernels.core.jit import Compiled, inline, kernel
from streamgen.kernels.core.machine import copy_words, load_double, load_long, store_long

# The last four are for text in place.
VARINT, DECIMAL, LABEL, RAW_LONG, FIXED_POINT, RAW_TEXT, AVRO_TEXT, JSON_TEXT, CSV_TEXT = range(9)

# Readers and writers move whole words, so every buffer ends with this much room.
SLACK = 16

STEP = np.dtype(
    [
        ("action", np.int64),
        ("column", np.int64),  # the address of its values
        ("width", np.int64),  # of each value, in bytes
        ("prefix", np.int64),  # the address of the bytes that precede the value
        ("prefix_length", np.int64),
        ("labels", np.int64),  # LABEL: the address of a table of addresses, where label i ends at i + 1
        ("decimals", np.int64),  # FIXED_POINT
        ("scale", np.int64),
        ("nulls", np.int64),  # the address of a byte for each row, which is 1 for a null; or 0
        ("null_text", np.int64),  # the address of what stands for both prefix and value then
        ("null_length", np.int64),
    ]
)


@kernel
def encode_rows(
    steps: NDArray[Any], suffix: int, suffix_length: int, out: NDArray[np.uint8], bounds: NDArray[np.int64]
) -> None:
    """Write row i to out[bounds[i] : bounds[i + 1]]. No value is null or text in place."""
    first = at = np.int64(out.ctypes.data)
    bounds[0] = 0
    if suffix_length == 0 and _are_bare(steps, VARINT):
        return _encode_numbers(steps, write_varint, at, bounds)
    if suffix_length == 0 and _are_bare(steps, DECIMAL):
        return _encode_numbers(steps, write_decimal, at, bounds)
    for row in range(len(bounds) - 1):
        for index in range(len(steps)):
            step = steps[index]
            at = _write_word(copy_words(at, step.prefix, step.prefix_length), step.column + 8 * row, step)
        at = copy_words(at, suffix, suffix_length)
        bounds[row + 1] = at - first


@kernel
def encode_any_rows(
    steps: NDArray[Any], suffix: int, suffix_length: int, out: NDArray[np.uint8], bounds: NDArray[np.int64]
) -> None:
    """The same for any values. It is a kernel apart because its branches would slow the plain rows by half."""
    first = at = np.int64(out.ctypes.data)
    bounds[0] = 0
    for row in range(len(bounds) - 1):
        for index in range(len(steps)):
            step = steps[index]
            if step.nulls and load_long(step.nulls + row) & 1:
                at = copy_words(at, step.null_text, step.null_length)
                continue
            at, cell = copy_words(at, step.prefix, step.prefix_length), step.column + step.width * row
            at = _write_word(at, cell, step) if step.action < RAW_TEXT else _write_text(at, cell, step.action)
        at = copy_words(at, suffix, suffix_length)
        bounds[row + 1] = at - first


@inline
def _are_bare(steps: NDArray[Any], action: int) -> bool:
    """Whether all have this action, and only the first has a prefix, of at most a word."""
    for index in range(len(steps)):
        if steps[index].action != action or steps[index].prefix_length > (0 if index else 8):
            return False
    return len(steps) > 0


@inline
def _encode_numbers(steps: NDArray[Any], write: Compiled, first: int, bounds: NDArray[np.int64]) -> None:
    """The usual rows, an edge in Avro or a key, with no choices left in the loop."""
    at, prefix, prefix_length = first, load_long(steps[0].prefix), steps[0].prefix_length
    for row in range(len(bounds) - 1):
        store_long(at, prefix)
        at += prefix_length
        for index in range(len(steps)):
            at = write(at, load_long(steps[index].column + 8 * row))
        bounds[row + 1] = at - first


@inline
def _write_word(at: int, cell: int, step: Any) -> int:
    if step.action == VARINT:
        return write_varint(at, load_long(cell))
    if step.action == DECIMAL:
        return write_decimal(at, load_long(cell))
    if step.action == LABEL:
        entry = step.labels + 8 * load_long(cell)
        return copy_words(at, load_long(entry), load_long(entry + 8) - load_long(entry))
    if step.action == RAW_LONG:
        store_long(at, load_long(cell))
        return at + 8
    return write_fixed_point(at, load_double(cell), step.decimals, step.scale)


@inline
def _write_text(at: int, text: int, action: int) -> int:
    if action == JSON_TEXT:
        return write_json_text(at, text)
    if action == CSV_TEXT:
        return write_csv_text(at, text)
    length = text_length(text)
    return copy_words(write_varint(at, length) if action == AVRO_TEXT else at, text, length)


@kernel
def join_pieces(
    addresses: NDArray[np.int64],
    lengths: NDArray[np.int64],
    out: NDArray[np.uint8],
    bounds: NDArray[np.int64],
) -> None:
    """Write row i, which is made of the pieces at addresses[:, i], to out[bounds[i] : bounds[i + 1]]."""
    first = at = np.int64(out.ctypes.data)
    bounds[0] = 0
    for row in range(len(bounds) - 1):
        for piece in range(len(addresses)):
            at = copy_words(at, addresses[piece, row], lengths[piece, row])
        bounds[row + 1] = at - first


@kernel
def cut_blocks(windows: NDArray[np.int64], window: int, held: int, most: int, cuts: NDArray[np.int64]) -> int:
    """List the places where a block is full or its window ends, and count them.

    The open block has `held` rows of `window`.
    """
    count = 0
    for row in range(len(windows)):
        if held == most or (held and windows[row] != window):
            cuts[count], held = row, 0
            count += 1
        window = windows[row]
        held += 1
    cuts[count] = len(windows)
    return count + (held == most)


@kernel
def frame_blocks(
    rows: NDArray[np.uint8],
    bounds: NDArray[np.int64],
    cuts: NDArray[np.int64],
    sync: NDArray[np.int64],
    out: NDArray[np.uint8],
) -> int:
    """Write the rows between each two cuts as an uncompressed Avro container block. Return the size of all."""
    first = at = np.int64(out.ctypes.data)
    for block in range(len(cuts) - 1):
        row, end = cuts[block], cuts[block + 1]
        size = bounds[end] - bounds[row]
        at = write_varint(write_varint(at, end - row), size)
        at = copy_words(at, np.int64(rows.ctypes.data) + bounds[row], size)
        at = copy_words(at, np.int64(sync.ctypes.data), 16)
    return int(at - first)
