"""EBSHADE and EBLSHADE, which share the trials between current-to-pbest/1 and a strategy with ordered parents."""

from typing import cast

import numpy as np

from psp._kernels.generators import random_indices
from psp._support.arrays import Floats, Ints
from psp.evolve.adaptation import gain_weights, weighted_mean
from psp.evolve.breeding import Breeder
from psp.evolve.control import Control, Parameters
from psp.evolve.methods.de import DifferentialEvolution, Shrinking
from psp.evolve.methods.shade import LShadeControl, ShadeControl, l_shade_population
from psp.evolve.run import Method, Run
from psp.evolve.strategies import CURRENT_TO_PBEST_1, ORDERED_PBEST
from psp.evolve.trials import Trials

_STRATEGIES = (CURRENT_TO_PBEST_1, ORDERED_PBEST)
_PLAIN, _ORDERED = range(2)  # their indices

_ORDERED_TOP_SHARE = 0.1
_LEARNING_RATE = 0.2
_LEAST_ODDS = 0.2  # so that neither strategy dies out


class EbControl(Control):
    """Another control's F and CR, and a memory of the share of the gains that the plain strategy earned."""

    def __init__(self, inner: ShadeControl):
        self.inner = inner
        self.odds = np.full(inner.slots, 0.5)  # of the plain strategy

    def choose(self, run: Run, targets: Ints, strategies: int) -> Ints:
        draws = run.rng.random(len(targets))
        odds = self.odds[random_indices(run.rng, len(self.odds), len(targets))]
        return np.where(draws < odds, _PLAIN, _ORDERED)

    def draw(self, run: Run, targets: Ints, kinds: Ints) -> Parameters:
        drawn = self.inner.draw(run, targets, kinds)
        top_shares = np.where(kinds == _PLAIN, cast(Floats, drawn.top_shares), _ORDERED_TOP_SHARE)
        return Parameters(f=drawn.f, cr=drawn.cr, top_shares=top_shares)

    def learn(self, run: Run, trials: Trials) -> None:
        if np.count_nonzero(trials.gains):
            plain_share = weighted_mean(trials.kinds == _PLAIN, gain_weights(trials.gains))
            odds = (1 - _LEARNING_RATE) * self.odds[self.inner.slot] + _LEARNING_RATE * plain_share
            self.odds[self.inner.slot] = min(max(odds, _LEAST_ODDS), 1 - _LEAST_ODDS)
        self.inner.learn(run, trials)


def eb_shade(population: int = 100, f: float = 0.5, cr: float = 0.5, memory: int = 100) -> Method:
    """EBSHADE: SHADE, in which some trials step towards the best of three parents and away from the worst.

    Mohamed, Hadi and Jambi (2019), "Novel mutation strategy for enhancing SHADE and LSHADE algorithms for global
    numerical optimization".

    Parameters
    ----------
    population : int
        The number of members.
    f, cr : float
        The means that fill the memory at the start.
    memory : int
        How many means it holds.
    """
    return DifferentialEvolution(
        _STRATEGIES,
        control=EbControl(ShadeControl(f=f, cr=cr, slots=memory)),
        breeder=Breeder(repair="midpoint", archive_rate=1),
        population=population,
    )


def ebl_shade(population: int | None = None, f: float = 0.5, cr: float = 0.5, memory: int = 5) -> Method:
    """EBLSHADE: the same addition to L-SHADE.

    Mohamed, Hadi and Jambi (2019), "Novel mutation strategy for enhancing SHADE and LSHADE algorithms for global
    numerical optimization".

    Parameters
    ----------
    population : int, optional
        The number of members at the start. By default, 18 for each variable.
    f, cr, memory
        As for `eb_shade`.
    """
    return Shrinking(
        _STRATEGIES,
        control=EbControl(LShadeControl(f=f, cr=cr, slots=memory)),
        breeder=Breeder(repair="midpoint", archive_rate=1.4),
        population=population,
        population_for=l_shade_population,
    )
