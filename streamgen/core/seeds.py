"""From one seed to an independent random stream for every stage."""

import hashlib
import logging
import secrets

import numpy as np

from streamgen.core import units

log = logging.getLogger(__name__)

parse_seed = units.count(0, 2**64 - 1)


def draw_seed() -> int:
    seed = secrets.randbits(32)
    log.info("seed %d (repeat this stream with --seed %d)", seed, seed)
    return seed


def stage_key(seed: int, stage: str) -> np.uint64:
    """The key of a stage's random stream. Hashed, so that neighbouring seeds share nothing."""
    digest = hashlib.blake2b(f"{seed}/{stage}".encode(), digest_size=8).digest()
    return np.uint64(int.from_bytes(digest, "little"))
