"""SHADE and L-SHADE, which draw F and CR around a memory of the means that succeeded."""

import numpy as np

from psp._kernels.generators import random_indices
from psp._support.arrays import Floats, Ints
from psp.evolve.adaptation import cauchy_f, gain_weights, lehmer_mean, normal_cr, weighted_mean
from psp.evolve.breeding import Breeder
from psp.evolve.control import Control, Parameters
from psp.evolve.methods.de import DifferentialEvolution, Shrinking
from psp.evolve.run import Method, Run
from psp.evolve.strategies import CURRENT_TO_PBEST_1, PBEST_POOL
from psp.evolve.trials import Trials

_LARGEST_TOP_SHARE = 0.2  # SHADE draws pbest's p between two members and this share
_L_SHADE_TOP_SHARE = 0.11
_L_SHADE_MEMBERS_PER_VARIABLE = 18
_TERMINAL_CR = -10.0  # L-SHADE's terminal mark: a mean so low that it always gives a CR of 0


class ShadeControl(Control):
    """A memory of means, one slot of which is rewritten after each generation with a success."""

    def __init__(self, f: float, cr: float, slots: int):
        super().__init__(f, cr)
        self.memory = np.tile([[f], [cr]], slots).astype(float)  # (2, slots): the means of F and CR
        self.slot = 0  # the next to be rewritten

    @property
    def slots(self) -> int:
        return self.memory.shape[1]

    def draw(self, run: Run, targets: Ints, kinds: Ints) -> Parameters:
        means = self.memory.take(random_indices(run.rng, self.slots, len(targets)), axis=1)
        f = cauchy_f(means[0], run.rng)
        cr = normal_cr(means[1], run.rng)
        return Parameters(f=f, cr=cr, top_shares=self.top_shares(run, len(targets)))

    def top_shares(self, run: Run, count: int) -> Floats:
        """For each trial, the share of the population from which pbest is drawn."""
        least = min(2 / len(run.values), _LARGEST_TOP_SHARE)
        return run.rng.uniform(least, _LARGEST_TOP_SHARE, count)

    def learn(self, run: Run, trials: Trials) -> None:
        (won,) = trials.gains.nonzero()
        if len(won):
            self.memory[:, self.slot] = self.new_means(trials.f[won], trials.cr[won], gain_weights(trials.gains[won]))
            self.slot = (self.slot + 1) % self.slots

    def new_means(self, f: Floats, cr: Floats, weights: Floats) -> Floats:
        """What the next slot is to hold, from the F and CR of the successful trials."""
        return np.array([lehmer_mean(f, weights), weighted_mean(cr, weights)])


class LShadeControl(ShadeControl):
    """With a fixed share for pbest, and a Lehmer mean of CR too."""

    def top_shares(self, run: Run, count: int) -> Floats:
        return np.full(count, _L_SHADE_TOP_SHARE)

    def new_means(self, f: Floats, cr: Floats, weights: Floats) -> Floats:
        mean_cr = lehmer_mean(cr, weights) if np.count_nonzero(cr) else _TERMINAL_CR
        return np.array([lehmer_mean(f, weights), mean_cr])


def l_shade_population(dimension: int) -> int:
    return _L_SHADE_MEMBERS_PER_VARIABLE * dimension


def shade(population: int = 100, f: float = 0.5, cr: float = 0.5, memory: int = 100) -> Method:
    """SHADE: JADE with a memory of successful F and CR.

    Tanabe and Fukunaga (2013), "Success-history based parameter adaptation for differential evolution".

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
        [CURRENT_TO_PBEST_1],
        control=ShadeControl(f=f, cr=cr, slots=memory),
        breeder=Breeder(repair="midpoint", archive_rate=1),
        population=population,
    )


def shade_m(population: int = 100, f: float = 0.5, cr: float = 0.5, memory: int = 100) -> Method:
    """SHADE-M, the control experiment for UMS-SHADE: one of the same four strategies, at random.

    Zhou and Zhang (2019), "Differential Evolution With Underestimation-Based Multimutation Strategy".

    Parameters
    ----------
    population, f, cr, memory
        As for `shade`.
    """
    return DifferentialEvolution(
        PBEST_POOL,
        control=ShadeControl(f=f, cr=cr, slots=memory),
        breeder=Breeder(repair="midpoint", archive_rate=1),
        population=population,
    )


def l_shade(population: int | None = None, f: float = 0.5, cr: float = 0.5, memory: int = 6) -> Method:
    """L-SHADE: SHADE with a population that shrinks to four. The settings are those of the CEC 2014 competition.

    Tanabe and Fukunaga (2014), "Improving the search performance of SHADE using linear population size reduction".

    Parameters
    ----------
    population : int, optional
        The number of members at the start. By default, 18 for each variable.
    f, cr, memory
        As for `shade`.
    """
    return Shrinking(
        [CURRENT_TO_PBEST_1],
        control=LShadeControl(f=f, cr=cr, slots=memory),
        breeder=Breeder(repair="midpoint", archive_rate=2.6),
        population=population,
        population_for=l_shade_population,
    )
