"""LLUDE and UMDE, two earlier methods of GLCDE's authors, as outlines.

GLCDE's and UMS's papers compare with them, and give only their ideas. The rest is psp's choice, so their results say
little about the authors' programs.
"""

from typing import Literal

import numpy as np

from psp._support.arrays import Floats
from psp.evolve import strategies as named
from psp.evolve.control import Control
from psp.evolve.methods.de import DifferentialEvolution
from psp.evolve.methods.jade import JadeControl
from psp.evolve.run import Method, Run
from psp.evolve.strategies import Strategy
from psp.evolve.trials import Trials
from psp.evolve.underestimate import Underestimation, lowest_underestimates, nearest_two, steepest_slope

Slope = float | Literal["first"]

# For each of UMDE's stages. In the second, one of the best few members stands in for their centroid, which
# conformations do not have.
_POOLS = (
    (named.RAND_1, named.RAND_2),
    (Strategy("target", (("pbest", "target"), ("r1", "r2"))), Strategy("r1", (("pbest", "r1"), ("r2", "r3")))),
    (named.BEST_1, named.CURRENT_TO_BEST_1),
)
_STAGE_ENDS = (0.85, 0.15)  # of the first and the second: the mean shortfall, as a share of its largest so far


def llude(population: int = 50, f: float = 0.5, cr: float = 0.5, slope: Slope = 10_000) -> Method:
    """LLUDE in outline: rand/1, in which a trial is not evaluated if its underestimate shows that it must lose.

    After Zhou, Zhang, Hao, Yu and Xu (2016), "Enhanced differential evolution using local Lipschitz underestimate
    strategy for computationally expensive optimization problems".

    Parameters
    ----------
    population : int
        The number of members.
    f, cr : float
        F and CR of every trial.
    slope : float or "first"
        The underestimate's slope: a constant, or learned in the first generation.
    """
    gate = Underestimation(supports="nearest", slope=slope)
    return DifferentialEvolution([named.RAND_1], Control(f=f, cr=cr), population=population, selection=gate)


class Umde(DifferentialEvolution):
    """UMDE in outline: three stages of strategies, told apart by how far the underestimates fall short of the values.

    After Zhou and Zhang (2017), "Abstract convex underestimation assisted multistage differential evolution". The
    shortfall shrinks as the members gather. F and CR adapt as in JADE.

    Parameters
    ----------
    population : int
        The number of members.
    slope : float or "first"
        The underestimate's slope: a constant, or learned in the first generation.
    """

    def __init__(self, population: int = 50, slope: Slope = 10_000):
        super().__init__(_POOLS[0], control=JadeControl(f=0.5, cr=0.5), population=population)
        self.slope = 0.0 if isinstance(slope, str) else float(slope)  # 0 until it is known
        self.largest_shortfall = 0.0
        self.stage = 0

    def step(self, run: Run) -> None:
        members = run.members.copy()
        values = run.values.copy()
        trials = self.breed(run, np.arange(len(values)), _POOLS[self.stage])
        trials.values = run.evaluate(trials.candidates)  # without limits, because the shortfall needs the values
        self.breeder.compete(run, trials, values)
        self.control.learn(run, trials)

        shortfall = self._mean_shortfall(run, trials, members, values)
        self.largest_shortfall = max(self.largest_shortfall, shortfall)
        self.stage = sum(shortfall < share * self.largest_shortfall for share in _STAGE_ENDS)

    def _mean_shortfall(self, run: Run, trials: Trials, members: Floats, values: Floats) -> float:
        """Of the trials' underestimates from their values, by the members from which the trials were bred."""
        reference = members[values.argmin()]
        supports = run.space.embed(members, reference)
        points = run.space.embed(trials.candidates, reference)
        nearest = nearest_two(points, supports)
        if self.slope == 0:
            self.slope = steepest_slope(points, np.arange(len(points)), trials.values, supports, values, nearest)

        _, bounds = lowest_underestimates(points, len(points), supports, values, nearest, self.slope)
        is_known = np.isfinite(trials.values)
        return float(np.abs(trials.values - bounds)[is_known].mean()) if is_known.any() else 0.0
