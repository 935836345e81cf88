"""Encoded rows as a list of `bytes`, four times as fast as by slicing."""

import marshal

import numpy as np

from streamgen.formats.encoder import EncodedRows
from streamgen.kernels.codec.encode import SLACK
from streamgen.kernels.codec.kafka_messages import MARSHAL_HEAD, marshal_rows


def as_list(rows: EncodedRows) -> list[bytes]:
    packed = np.empty(len(rows.data) + MARSHAL_HEAD * len(rows.bounds) + SLACK, np.uint8)
    marshal_rows(*rows, packed)
    return marshal.loads(packed.data)
