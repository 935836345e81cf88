import marshal

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from streamgen.kernels.codec.encode import SLACK
from streamgen.kernels.codec.kafka_messages import MARSHAL_HEAD, marshal_rows, place_keys


def packed(pieces):
    return np.frombuffer(bytearray(b"".join(pieces) + b"\xff" * SLACK), np.uint8), np.cumsum(
        [0, *map(len, pieces)]
    )


def murmur2(key):
    """MurmurHash2, one byte at a time, with Kafka's seed."""
    state, factor = 0x9747B28C ^ len(key), 0x5BD1E995
    for first in range(0, len(key), 4):
        word = int.from_bytes(key[first : first + 4], "little")
        if first + 4 <= len(key):
            word = word * factor % 2**32
            state = (state * factor ^ (word ^ word >> 24) * factor) % 2**32
        else:
            state = (state ^ word) * factor % 2**32
    state = (state ^ state >> 13) * factor % 2**32
    return state ^ state >> 15


@given(st.lists(st.binary(max_size=300)))
def test_python_loads_the_rows(pieces):
    rows, bounds = packed(pieces)
    out = np.empty(len(rows) + MARSHAL_HEAD * len(bounds), np.uint8)
    marshal_rows(rows, bounds, out)
    assert marshal.loads(out.data) == pieces


@given(st.lists(st.binary(max_size=45)), st.integers(1, 100_000))
def test_keys_of_any_length_are_placed_by_murmur2(keys, count):
    out = np.empty(len(keys), np.int64)
    place_keys(*packed(keys), count, out)
    assert out.tolist() == [murmur2(key) % 2**31 % count for key in keys]
