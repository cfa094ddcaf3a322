"""Random numbers inside kernels, seeded from a NumPy generator at each call."""

import numpy as np

from psp._kernels.jit import inline
from psp._support.arrays import Ints


def kernel_state(rng: np.random.Generator) -> Ints:
    return rng.bit_generator.random_raw(1)


@inline
def uniform(state: Ints) -> float:
    """The next number in [0, 1) from SplitMix64 (Steele et al. 2014)."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    z = (state[0] ^ (state[0] >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53
