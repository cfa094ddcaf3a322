"""The default method: the papers' parts together, for a space that polishes every trial."""

import numpy as np

from psp._support.arrays import Ints
from psp.evolve.breeding import Breeder
from psp.evolve.control import Control
from psp.evolve.entropy import MarkovStates
from psp.evolve.methods.de import DifferentialEvolution
from psp.evolve.run import Run
from psp.evolve.strategies import CURRENT_TO_BETTER_1, Strategy
from psp.evolve.underestimate import Underestimation

# A polished trial falls back towards its base. With another base than the target, copies of one member
# would soon fill the population, so both strategies move the target itself.
EXPLORE = Strategy("target", (("r1", "r2"),))
EXPLOIT = CURRENT_TO_BETTER_1


class _StageControl(Control):
    def __init__(self, f: float, cr: float, staging: bool):
        super().__init__(f, cr)
        self.staging = staging

    def choose(self, run: Run, targets: Ints, strategies: int) -> Ints:
        exploring = run.rng.random(len(targets)) < (run.entropy if self.staging else 0.5)
        return np.where(exploring, 0, strategies - 1)


class Hybrid(DifferentialEvolution):
    """Each switch is one paper's idea: DEIE's staging and Metropolis rule, GLCDE's local phase and underestimate.

    The starting members are the Markov states, since a population this small cannot afford to learn them.
    """

    def __init__(
        self,
        population: int = 8,
        f: float = 0.6,
        cr: float = 0.9,
        staging: bool = True,
        local_phase: bool = True,
        preselection: bool = False,
        metropolis: bool = True,
        audit: bool = False,
    ):
        selection = Underestimation("nearest", "adaptive", audit) if preselection else None
        super().__init__((EXPLORE, EXPLOIT), _StageControl(f, cr, staging), Breeder(), population, selection)
        self.local_phase, self.metropolis, self.states = local_phase, metropolis, MarkovStates()

    def start(self, run: Run) -> None:
        super().start(run)
        self.states.fix(run, np.arange(len(run.values)))
        run.entropy = 1.0

    def step(self, run: Run) -> None:
        temperature = run.space.temperature * self.metropolis
        trials, replaced = self.challenge(run, np.arange(len(run.values)), self.strategies, temperature)
        if self.local_phase and len(improved := trials.targets[trials.gains > 0]):
            self.challenge(run, improved, [EXPLOIT] * (2 if self.selection else 1))
        if self.selection:
            self.selection.end_generation()
        run.entropy = self.states.follow(run, replaced)
