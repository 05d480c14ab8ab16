"""The random numbers of a run."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISeedSequence

from rcg._points import Seed


class KeptSeed(ISeedSequence):
    """A seed that is hashed once. Hashing costs as much as several iterations of a small run."""

    def __init__(self, entropy: list[int]) -> None:
        self.sequence = np.random.SeedSequence(entropy)
        self.states: dict[tuple[int, Any], Any] = {}

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        if (n_words, dtype) not in self.states:
            self.states[n_words, dtype] = self.sequence.generate_state(n_words, dtype)
        return self.states[n_words, dtype].copy()


@lru_cache(maxsize=8)
def kept_seed(seed: int) -> Any:
    return KeptSeed([seed, 1])


def own_stream(rng: Seed) -> np.random.Generator:
    """Return a stream apart from an integer seed's usual one, which may have made the data."""
    if isinstance(rng, int):
        return np.random.Generator(np.random.PCG64(kept_seed(rng)))
    return np.random.default_rng(rng)
