"""How JADE and its descendants draw F and CR around a mean, and learn that mean from the successful trials."""

import math

import numpy as np

from psp._kernels.generators import Address, generator_address, next_uniform
from psp._kernels.jit import kernel
from psp._support.arrays import Floats

_F_SCALE = 0.1  # JADE's, of the Cauchy distribution
_CR_DEVIATION = 0.1  # JADE's
_HUGE = 1e300  # stands for an infinite gain
_TINY = 1e-300  # keeps a divisor above 0


def cauchy_f(centres: Floats, rng: np.random.Generator) -> Floats:
    """Draw F around each centre from a Cauchy distribution, given that it is positive, and cap it at 1."""
    return _cauchy_f(centres, generator_address(rng))


@kernel
def _cauchy_f(centres: Floats, generator: Address) -> Floats:
    f = np.empty(len(centres))
    for k in range(len(centres)):
        # The inverse of the distribution function, from the angle at which F is 0, spares the papers' redraws.
        lowest_angle = math.atan(-centres[k] / _F_SCALE)
        angle = lowest_angle + (math.pi / 2 - lowest_angle) * next_uniform(generator)
        f[k] = min(centres[k] + _F_SCALE * math.tan(angle), 1.0)
    return f


def normal_cr(centres: Floats, rng: np.random.Generator, deviation: float = _CR_DEVIATION) -> Floats:
    """Draw CR around each centre from a normal distribution, and clip it to 0 to 1."""
    return _clipped_sum(centres, deviation, rng.standard_normal(len(centres)))


@kernel
def _clipped_sum(centres: Floats, deviation: float, normals: Floats) -> Floats:
    return np.minimum(np.maximum(centres + deviation * normals, 0.0), 1.0)


@kernel
def gain_weights(gains: Floats) -> Floats:
    """Weights of at most 1, in proportion to the gains. A gain is infinite where the target's value was."""
    bounded: Floats = np.minimum(gains, _HUGE)
    return bounded / bounded.max()


@kernel
def weighted_mean(values: Floats, weights: Floats) -> float:
    return (weights * values).sum() / max(weights.sum(), _TINY)


@kernel
def lehmer_mean(values: Floats, weights: Floats) -> float:
    """Σ w v² / Σ w v, a mean that leans to the larger values."""
    return weighted_mean(values, weights * values)
