import numpy as np
import pytest
from numba import njit

from psp._kernels.generators import generator_address, next_raw, next_uniform, random_indices
from psp._kernels.randomness import uniform, uniform_ahead


@njit
def uniform_and_raw(generator):
    return next_uniform(generator), next_raw(generator)


@pytest.mark.parametrize("bits", [np.random.PCG64, np.random.MT19937, np.random.Philox])
def test_kernels_draw_numpys_own_numbers_and_advance_its_generator(bits):
    ours = np.random.Generator(bits(0))
    numpys = np.random.Generator(bits(0))
    for choices in (1, 2, 7, 100, 3 * 2**30):  # a quarter of the last one's draws are made again
        assert random_indices(ours, choices, 51).tolist() == numpys.integers(choices, size=51).tolist()
        assert uniform_and_raw(generator_address(ours)) == (numpys.random(), numpys.bit_generator.random_raw())
    assert ours.random() == numpys.random()


@njit
def in_turn_and_ahead(state):
    ahead = [uniform_ahead(state[0], count) for count in (1, 2, 3)]
    return [uniform(state) for _ in range(3)], ahead


def test_splitmix64_gives_its_published_numbers_in_turn_and_ahead():
    published = [6457827717110365317, 3203168211198807973, 9817491932198370423]  # from the seed 1234567
    in_turn, ahead = in_turn_and_ahead(np.array([1234567], dtype=np.uint64))
    assert in_turn == ahead == [(number >> 11) / 2**53 for number in published]
