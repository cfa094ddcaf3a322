"""The default method: the papers' parts together, for a space that minimises every trial."""

import numpy as np

from psp._support.arrays import Ints
from psp.evolve.control import Control
from psp.evolve.entropy import MarkovStates
from psp.evolve.methods.de import DifferentialEvolution
from psp.evolve.run import Run
from psp.evolve.strategies import CURRENT_TO_BETTER_1, Strategy
from psp.evolve.underestimate import Underestimation

# A minimised trial falls back towards its base. With another base than the target, copies of one member
# would soon fill the population, so both strategies move the target itself.
EXPLORE = Strategy("target", (("r1", "r2"),))
EXPLOIT = CURRENT_TO_BETTER_1

_UNSTAGED_EXPLORING_CHANCE = 0.5


class _StageControl(Control):
    """A member explores by the first strategy, with the probability of the entropy, or else exploits by the last."""

    def __init__(self, f: float, cr: float, staging: bool):
        super().__init__(f, cr)
        self.staging = staging

    def choose(self, run: Run, targets: Ints, strategies: int) -> Ints:
        chance = run.entropy if self.staging else _UNSTAGED_EXPLORING_CHANCE
        exploring = run.rng.random(len(targets)) < chance
        return np.where(exploring, 0, strategies - 1)


class Hybrid(DifferentialEvolution):
    """psp's own method, in which each switch is an idea of DEIE (Wang et al. 2021) or GLCDE (Zhou et al. 2020).

    The starting members are the Markov states, since a population this small cannot afford to learn them.

    Parameters
    ----------
    population : int
        The number of members.
    f, cr : float
        F and CR of every trial.
    staging : bool
        Let DEIE's entropy choose between a random donor and a better one. Without it the two are equally likely.
    local_phase : bool
        GLCDE's second trial, for each member that improved.
    preselection : bool
        Make two trials for each target, and evaluate the one with GLCDE's lower underestimate.
    metropolis : bool
        Accept a worse trial by the Metropolis rule, as DEIE does on proteins.
    audit : bool
        With `preselection`, evaluate both trials, to count how often the better one is picked.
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
        control = _StageControl(f=f, cr=cr, staging=staging)
        selection = Underestimation(supports="nearest", slope="adaptive", audit=audit) if preselection else None
        super().__init__((EXPLORE, EXPLOIT), control=control, population=population, selection=selection)
        self.local_phase = local_phase
        self.metropolis = metropolis
        self.states = MarkovStates()

    def start(self, run: Run) -> None:
        super().start(run)
        self.states.fix(run, centres=np.arange(len(run.values)))
        run.entropy = 1.0

    def step(self, run: Run) -> None:
        everyone = np.arange(len(run.values))
        temperature = run.space.temperature if self.metropolis else 0.0
        trials, replaced = self.challenge(run, everyone, self.strategies, temperature=temperature)

        improved = trials.targets[trials.gains > 0]
        if self.local_phase and len(improved):
            strategies = [EXPLOIT, EXPLOIT] if self.selection else [EXPLOIT]  # a selection needs two to choose from
            self.challenge(run, improved, strategies)

        if self.selection:
            self.selection.end_generation()
        run.entropy = self.states.follow(run, replaced)
