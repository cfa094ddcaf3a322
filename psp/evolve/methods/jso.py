"""jSO: L-SHADE with limits on F and CR that change as the run goes on. The numbers are its authors' program's."""

import math

import numpy as np

from psp._support.arrays import Floats, Ints
from psp.evolve.breeding import Breeder
from psp.evolve.control import Parameters
from psp.evolve.methods.de import Shrinking
from psp.evolve.methods.shade import LShadeControl
from psp.evolve.run import Method, Run
from psp.evolve.strategies import CURRENT_TO_PBEST_1

# Each stage is the progress at which it ends, and the value that holds until then.
Stages = tuple[tuple[float, float], ...]
_LARGEST_F: Stages = ((0.6, 0.7), (math.inf, 1.0))
_LEAST_CR: Stages = ((0.25, 0.7), (0.5, 0.6), (math.inf, 0.0))
_PBEST_PULL: Stages = ((0.2, 0.7), (0.4, 0.8), (math.inf, 1.2))  # multiplies F in the step towards pbest

_PBEST_IS_OTHER_UNTIL = 0.5  # of the run
_FIRST_TOP_SHARE = 0.25  # which falls to half of this
_LAST_SLOT_MEANS = 0.9  # of F and CR, whatever is learned


def _staged(stages: Stages, progress: float) -> float:
    return next(value for end, value in stages if progress < end)


class JsoControl(LShadeControl):
    def top_shares(self, run: Run, count: int) -> Floats:
        return np.full(count, _FIRST_TOP_SHARE * (1 - run.progress / 2))

    def draw(self, run: Run, targets: Ints, kinds: Ints) -> Parameters:
        self.memory[:, -1] = _LAST_SLOT_MEANS
        drawn = super().draw(run, targets, kinds)

        progress = run.progress
        f = np.minimum(drawn.f, _staged(_LARGEST_F, progress))
        return Parameters(
            f=f,
            cr=np.maximum(drawn.cr, _staged(_LEAST_CR, progress)),
            top_shares=drawn.top_shares,
            scales=np.outer(f, [_staged(_PBEST_PULL, progress), 1]),
            pbest_is_other=progress < _PBEST_IS_OTHER_UNTIL,
        )

    def new_means(self, f: Floats, cr: Floats, weights: Floats) -> Floats:
        old_means = np.maximum(self.memory[:, self.slot], 0)  # the terminal mark counts as 0
        return (super().new_means(f, cr, weights) + old_means) / 2


def _population_for(dimension: int) -> float:
    return 25 * math.sqrt(dimension) * math.log(dimension)


def jso(population: int | None = None, f: float = 0.3, cr: float = 0.8, memory: int = 5) -> Method:
    """jSO: L-SHADE with small steps and much crossover early in the run.

    Brest, Sepesy Maučec and Bošković (2017), "Single objective real-parameter optimization: algorithm jSO".

    Parameters
    ----------
    population : int, optional
        The number of members at the start. By default, 25 √D ln D for D variables.
    f, cr : float
        The means that fill the memory at the start.
    memory : int
        How many means it holds.
    """
    return Shrinking(
        [CURRENT_TO_PBEST_1],
        control=JsoControl(f=f, cr=cr, slots=memory),
        breeder=Breeder(repair="midpoint", archive_rate=1),
        population=population,
        population_for=_population_for,
    )
