"""JADE and EJADE, which draw F and CR around means that follow the successful trials."""

import numpy as np

from psp._support.arrays import Ints
from psp.evolve.adaptation import cauchy_f, lehmer_mean, normal_cr, weighted_mean
from psp.evolve.breeding import Breeder
from psp.evolve.control import Control, Parameters
from psp.evolve.methods.de import DifferentialEvolution, Shrinking
from psp.evolve.run import Method, Run
from psp.evolve.strategies import CURRENT_TO_PBEST_1
from psp.evolve.trials import Trials

_TOP_SHARE = 0.05  # the paper's p
_LEARNING_RATE = 0.1  # the paper's c
_EJADE_POPULATION = 50


class JadeControl(Control):
    """`f` and `cr` are the means. With `ranked_cr` (EJADE), better members get the smaller CR."""

    def __init__(self, f: float, cr: float, ranked_cr: bool = False):
        super().__init__(f, cr)
        self.ranked_cr = ranked_cr

    def draw(self, run: Run, targets: Ints, kinds: Ints) -> Parameters:
        ones = np.ones(len(targets))
        cr = normal_cr(self.cr * ones, run.rng)
        if self.ranked_cr:
            best_first = run.values[targets].argsort(kind="stable")
            cr[best_first] = np.sort(cr)
        f = cauchy_f(self.f * ones, run.rng)
        return Parameters(f=f, cr=cr, top_shares=_TOP_SHARE * ones)

    def learn(self, run: Run, trials: Trials) -> None:
        (won,) = trials.gains.nonzero()
        if len(won):
            equal_weights = np.ones(len(won))
            winning_f = lehmer_mean(trials.f[won], equal_weights)
            winning_cr = weighted_mean(trials.cr[won], equal_weights)
            self.f += _LEARNING_RATE * (winning_f - self.f)
            self.cr += _LEARNING_RATE * (winning_cr - self.cr)


def _breeder() -> Breeder:
    return Breeder(repair="midpoint", archive_rate=1, ties_win=False)


def jade(population: int = 100, f: float = 0.5, cr: float = 0.5) -> Method:
    """JADE: current-to-pbest/1, with an archive of beaten members.

    Zhang and Sanderson (2009), "JADE: adaptive differential evolution with optional external archive".

    Parameters
    ----------
    population : int
        The number of members.
    f, cr : float
        The means of F and CR at the start.
    """
    control = JadeControl(f=f, cr=cr)
    return DifferentialEvolution([CURRENT_TO_PBEST_1], control=control, breeder=_breeder(), population=population)


def ejade(population: int | None = None, f: float = 0.5, cr: float = 0.5) -> Method:
    """EJADE: JADE with CR dealt out by rank, and a population that shrinks to four.

    Li, Gu, Gong and Ning (2020), "An enhanced adaptive differential evolution algorithm for parameter extraction of
    photovoltaic models".

    Parameters
    ----------
    population : int, optional
        The number of members at the start. By default, 50.
    f, cr : float
        The means of F and CR at the start.
    """
    return Shrinking(
        [CURRENT_TO_PBEST_1],
        control=JadeControl(f=f, cr=cr, ranked_cr=True),
        breeder=_breeder(),
        population=population,
        population_for=lambda dimension: _EJADE_POPULATION,
    )
