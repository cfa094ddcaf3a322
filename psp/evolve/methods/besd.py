"""BeSD, which steps towards a point on a Bezier curve through four members."""

import math

import numpy as np

from psp._kernels.generators import Address, generator_address, next_index, next_uniform
from psp._kernels.jit import inner, kernel
from psp._support.arrays import Floats, Ints
from psp.evolve.breeding import Breeder
from psp.evolve.control import Control, Parameters
from psp.evolve.methods.de import DifferentialEvolution
from psp.evolve.run import Run
from psp.evolve.strategies import Strategy

# The curve's control points are r1, r2, an elite member and the target; r3 gives a second direction.
_BEZIER = Strategy("target", (("r1", "target"), ("r2", "target"), ("elite", "target"), ("r3", "target")))

_MEMBERS_PER_TARGET = 5  # the paper's K: one member in this many is challenged in each generation
_LARGEST_POWER = 7  # random numbers are raised to a power from 1 to this
_LARGEST_EXPONENT = 100  # keeps F finite


@kernel
def _bernstein_weights(places: Floats) -> Floats:
    """(n, 4): the weights of the control points at n places on a cubic Bezier curve."""
    weights = np.empty((len(places), 4))
    for k, t in enumerate(places):
        weights[k] = (1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3
    return weights


@inner
def _raise_to_random_powers(numbers: Floats, generator: Address) -> None:
    for k in range(len(numbers)):
        numbers[k] **= 1 + next_index(generator, _LARGEST_POWER)


@kernel
def _draw_steps(weights: Floats, normals: Floats, generator: Address) -> tuple[Floats, Floats, Floats]:
    """F, CR and the four differences' scales, from the control points' weights and four rows of normal numbers."""
    n1, n2, w1, w2 = normals
    bases = np.array([1 + next_uniform(generator) for _ in weights])
    _raise_to_random_powers(n2, generator)
    f = n1 * bases ** np.minimum(n2, _LARGEST_EXPONENT)

    scales = np.empty((len(weights), 4))
    for k in range(len(weights)):
        for point in range(3):  # the fourth weight is the target's, which makes no step
            scales[k, point] = f[k] * w1[k] * weights[k, point]
        scales[k, 3] = f[k] * w2[k]

    cr = np.array([next_uniform(generator) for _ in weights])
    _raise_to_random_powers(cr, generator)
    changes_most = next_uniform(generator) >= 0.5  # one toss decides it for the whole generation
    return f, 1 - cr if changes_most else cr, scales


class _BezierControl(Control):
    """The mutant is target + F (w1 (point on the curve - target) + w2 (r3 - target)), with w1 and w2 normal."""

    def draw(self, run: Run, targets: Ints, kinds: Ints) -> Parameters:
        weights = _bernstein_weights(run.rng.random(len(targets)))
        run.rng.permuted(weights, axis=1, out=weights)
        f, cr, scales = _draw_steps(weights, run.rng.standard_normal((4, len(targets))), generator_address(run.rng))
        return Parameters(f=f, cr=cr, scales=scales)


class Besd(DifferentialEvolution):
    """BeSD, which draws F and CR at random and learns nothing.

    Civicioglu and Besdok (2021), "Bezier search differential evolution algorithm for numerical function
    optimization".

    Parameters
    ----------
    population : int
        The number of members, a fifth of which are challenged in each generation.
    """

    def __init__(self, population: int = 150):
        super().__init__([_BEZIER], control=_BezierControl(), breeder=Breeder(ties_win=False), population=population)

    def step(self, run: Run) -> None:
        size = len(run.values)
        targets = run.rng.permutation(size)[: math.ceil(size / _MEMBERS_PER_TARGET)]
        self.challenge(run, targets, self.strategies)
