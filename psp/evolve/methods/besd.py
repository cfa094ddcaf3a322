"""BeSD, which steps towards a point on a Bezier curve through four members."""

import math

import numpy as np

from psp._support.arrays import Floats, Ints
from psp.evolve.breeding import Breeder
from psp.evolve.control import Control, Parameters
from psp.evolve.methods.de import DifferentialEvolution
from psp.evolve.run import Run
from psp.evolve.strategies import Strategy

# The curve's control points are r1, r2, an elite member and the target; r3 gives a second direction.
_BEZIER = Strategy("target", (("r1", "target"), ("r2", "target"), ("elite", "target"), ("r3", "target")))
_CUBIC_BINOMIALS = np.array([1, 3, 3, 1])

_MEMBERS_PER_TARGET = 5  # the paper's K: one member in this many is challenged in each generation
_LARGEST_POWER = 7  # random numbers are raised to a power from 1 to this
_LARGEST_EXPONENT = 100  # keeps F finite


def _bernstein_weights(count: int, rng: np.random.Generator) -> Floats:
    """(count, 4): the weights of shuffled control points at a random place on a cubic Bezier curve."""
    t = rng.random((count, 1))
    powers = np.arange(4)
    return rng.permuted(_CUBIC_BINOMIALS * t**powers * (1 - t) ** powers[::-1], axis=1)


def _random_powers(count: int, rng: np.random.Generator) -> Ints:
    return rng.integers(1, _LARGEST_POWER + 1, count)


class _BezierControl(Control):
    """The mutant is target + F (w1 (point on the curve - target) + w2 (r3 - target)), with w1 and w2 normal."""

    def draw(self, run: Run, targets: Ints, kinds: Ints) -> Parameters:
        rng = run.rng
        count = len(targets)
        weights = _bernstein_weights(count, rng)
        n1, n2, w1, w2 = rng.standard_normal((4, count))

        bases = 1 + rng.random(count)
        exponents = np.minimum(n2 ** _random_powers(count, rng), _LARGEST_EXPONENT)
        f = n1 * bases**exponents
        towards_curve = w1[:, None] * weights[:, :3]  # the fourth weight is the target's, which makes no step
        scales = f[:, None] * np.column_stack([towards_curve, w2])

        cr = rng.random(count) ** _random_powers(count, rng)
        if rng.random() >= 0.5:  # one toss decides whether this generation changes few coordinates or most
            cr = 1 - cr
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
