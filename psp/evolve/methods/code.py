"""CoDE, which tries three strategies on every target, and DE-M, which tries one of them."""

from dataclasses import replace

import numpy as np

from psp._kernels.generators import random_indices
from psp._support.arrays import Ints
from psp.evolve.breeding import Breeder
from psp.evolve.control import Control, Parameters
from psp.evolve.methods.de import DifferentialEvolution
from psp.evolve.run import Method, Run
from psp.evolve.selection import Selection
from psp.evolve.strategies import CURRENT_TO_RAND_1, RAND_1, RAND_2, Strategy

# The paper's three settings.
_F = np.array([1.0, 1.0, 0.8])
_CR = np.array([0.1, 0.9, 0.2])


class CodeControl(Control):
    """Each trial gets one of three pairs of F and CR, at random."""

    def draw(self, run: Run, targets: Ints, kinds: Ints) -> Parameters:
        settings = random_indices(run.rng, len(_F), len(targets))
        return Parameters(f=_F[settings], cr=_CR[settings])


def _strategies(distinct: bool) -> list[Strategy]:
    # With F near 1, a repeated parent gives the only short steps, without which CoDE converges very slowly.
    return [RAND_1, replace(RAND_2, random_first_scale=True), replace(CURRENT_TO_RAND_1, distinct=distinct)]


def code(population: int = 30, distinct: bool = False) -> Method:
    """CoDE, which the protein papers call CoEA: all three of a target's trials are evaluated, and the best competes.

    Wang, Cai and Zhang (2011), "Differential evolution with composite trial vector generation strategies and control
    parameters".

    Parameters
    ----------
    population : int
        The number of members.
    distinct : bool
        Whether the random parents of current-to-rand/1 must differ. The author's program draws them with replacement.
    """
    return DifferentialEvolution(
        _strategies(distinct),
        control=CodeControl(),
        breeder=Breeder(repair="mirror"),
        population=population,
        selection=Selection(),
    )


def de_m(population: int = 30, distinct: bool = False) -> Method:
    """DE-M, the control experiment for UMS-CoDE: one of CoDE's strategies, at random.

    Zhou and Zhang (2019), "Differential Evolution With Underestimation-Based Multimutation Strategy".

    Parameters
    ----------
    population, distinct
        As for `code`.
    """
    breeder = Breeder(repair="mirror")
    return DifferentialEvolution(_strategies(distinct), control=CodeControl(), breeder=breeder, population=population)
