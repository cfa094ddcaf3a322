"""Random numbers inside kernels, seeded from a NumPy generator at each call."""

import numpy as np

from psp._kernels.generators import Address, next_raw
from psp._kernels.jit import inline, merged
from psp._support.arrays import Ints

# The constants of SplitMix64 (Steele et al. 2014).
_INCREMENT = np.uint64(0x9E3779B97F4A7C15)
_FIRST_MULTIPLIER = np.uint64(0xBF58476D1CE4E5B9)
_SECOND_MULTIPLIER = np.uint64(0x94D049BB133111EB)


def kernel_state(rng: np.random.Generator) -> Ints:
    """Draw a state for `uniform`: one uint64, in an array so that kernels can advance it."""
    return rng.bit_generator.random_raw(1)


@merged
def new_state(generator: Address) -> Ints:
    """`kernel_state` within a kernel."""
    state = np.empty(1, dtype=np.uint64)
    state[0] = next_raw(generator)
    return state


@inline
def uniform(state: Ints) -> float:
    """Advance a `kernel_state`, and return the next number in [0, 1) from SplitMix64."""
    skip(state, 1)
    return uniform_ahead(state[0], 0)


@inline
def skip(state: Ints, count: int) -> None:
    state[0] += np.uint64(count) * _INCREMENT


@inline
def uniform_ahead(position: int, count: int) -> float:
    """What the `count`-th call of `uniform` would give, from a state that holds `position`."""
    mixed = position + np.uint64(count) * _INCREMENT
    mixed = (mixed ^ (mixed >> np.uint64(30))) * _FIRST_MULTIPLIER
    mixed = (mixed ^ (mixed >> np.uint64(27))) * _SECOND_MULTIPLIER
    mixed = mixed ^ (mixed >> np.uint64(31))
    top_53_bits = np.int64(mixed >> np.uint64(11))  # as many as a float64 holds
    return top_53_bits * 2.0**-53
