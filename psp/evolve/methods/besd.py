"""BeSD (Civicioglu and Besdok 2021): steps towards a point on a Bezier curve through four members."""

import numpy as np

from psp._support.arrays import Ints
from psp.evolve.breeding import Breeder, Parameters
from psp.evolve.control import Control
from psp.evolve.methods.de import DifferentialEvolution
from psp.evolve.run import Run
from psp.evolve.strategies import Strategy

# The curve's control points are the target, r1, r2 and an elite member; r3 gives a second direction.
_BEZIER = Strategy("target", (("r1", "target"), ("r2", "target"), ("elite", "target"), ("r3", "target")))
_ACTIVE_SHARE = 5  # one member in this many is challenged in each cycle


class _Control(Control):
    def draw(self, run: Run, targets: Ints, kinds: Ints) -> Parameters:
        rng, count = run.rng, len(targets)
        t, powers = rng.random((count, 1)), np.arange(4)
        bernstein = rng.permuted(np.array([1, 3, 3, 1]) * t**powers * (1 - t) ** powers[::-1], axis=1)
        n1, n2, w1, w2 = rng.standard_normal((4, count))
        f = n1 * (1 + rng.random(count)) ** np.minimum(n2 ** rng.integers(1, 8, count), 100)
        share = rng.random(count) ** rng.integers(1, 8, count)
        scales = f[:, None] * np.column_stack([w1[:, None] * bernstein[:, :3], w2])
        return Parameters(f, share if rng.random() < 0.5 else 1 - share, scales=scales)


class Besd(DifferentialEvolution):
    def __init__(self, population: int = 150):
        super().__init__([_BEZIER], _Control(), Breeder(ties_win=False), population)

    def step(self, run: Run) -> None:
        size = len(run.values)
        self.challenge(run, run.rng.permutation(size)[: -(-size // _ACTIVE_SHARE)], self.strategies)
