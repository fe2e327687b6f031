"""One random stream for each purpose, so that no draw disturbs another purpose's."""

import hashlib

import numpy as np


def derive(seed: int, *purpose: str) -> int:
    """A 63-bit seed for one purpose, which does not give away `seed` or its other streams."""
    digest = hashlib.blake2b(repr((seed, *purpose)).encode(), digest_size=8).digest()
    return int.from_bytes(digest) >> 1


def stream(seed: int, *purpose: str) -> np.random.Generator:
    """The generator for one purpose."""
    return np.random.default_rng(derive(seed, *purpose))
