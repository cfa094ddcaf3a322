"""jDE, in which F and CR evolve along with the members."""

import numpy as np

from psp._support.arrays import Floats, Ints
from psp.evolve.breeding import Breeder
from psp.evolve.control import Control, Parameters
from psp.evolve.methods.de import DifferentialEvolution
from psp.evolve.run import Method, Run
from psp.evolve.strategies import RAND_1
from psp.evolve.trials import Trials

_REDRAW_CHANCE = 0.1  # for F, and independently for CR
_LEAST_F = 0.1


class InheritedControl(Control):
    """Each member has its own F and CR, which are sometimes redrawn for a trial, and kept if the trial wins."""

    inherited: Floats  # (2, members): F and CR

    def start(self, run: Run, strategies: int) -> None:
        self.inherited = np.tile([[self.f], [self.cr]], len(run.values))

    def redraw(self, run: Run, targets: Ints) -> Floats:
        """New F and CR, of shape (2, targets)."""
        return run.rng.uniform(low=[[_LEAST_F], [0.0]], high=1, size=(2, len(targets)))

    def draw(self, run: Run, targets: Ints, kinds: Ints) -> Parameters:
        is_redrawn = run.rng.random((2, len(targets))) < _REDRAW_CHANCE
        f, cr = np.where(is_redrawn, self.redraw(run, targets), self.inherited[:, targets])
        return Parameters(f=f, cr=cr)

    def learn(self, run: Run, trials: Trials) -> None:
        won = trials.gains > 0
        self.inherited[:, trials.targets[won]] = [trials.f[won], trials.cr[won]]


def jde(population: int = 100, f: float = 0.5, cr: float = 0.9) -> Method:
    """jDE: rand/1, with members that inherit F and CR.

    Brest, Greiner, Bošković, Mernik and Žumer (2006), "Self-adapting control parameters in differential evolution:
    a comparative study on numerical benchmark problems".

    Parameters
    ----------
    population : int
        The number of members.
    f, cr : float
        Every member's F and CR at the start.
    """
    return DifferentialEvolution(
        [RAND_1],
        control=InheritedControl(f=f, cr=cr),
        breeder=Breeder(repair="clip", ties_win=False),
        population=population,
    )
