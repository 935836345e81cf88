"""Dense numbers for nodes, whatever their ids."""

import numpy as np
import pyarrow as pa

from streamgen.core.events import Longs


def by_first_appearance(src: Longs, dst: Longs) -> tuple[Longs, Longs, Longs]:
    """The edges with their nodes numbered from 0 as they first appear, and the id of each number."""
    encoded = pa.array(np.stack([src, dst], axis=1).ravel()).dictionary_encode()
    ends = encoded.indices.to_numpy()
    return ends[0::2].astype(np.int64), ends[1::2].astype(np.int64), np.array(encoded.dictionary)
