"""Differential evolution as a composition of parts. Most baselines are this class with other parts."""

from collections.abc import Sequence

import numpy as np

from psp._support.arrays import Ints
from psp.evolve.breeding import Breeder
from psp.evolve.control import Control, InheritedControl
from psp.evolve.run import Method, Run, Trials
from psp.evolve.strategies import RAND_1, Strategy
from psp.evolve.underestimate import Selection


class DifferentialEvolution(Method):
    """Each target gets one trial by a strategy that the control chooses, or else, with a `selection`, one by each."""

    def __init__(
        self,
        strategies: Sequence[Strategy],
        control: Control,
        breeder: Breeder | None = None,
        population: int | None = None,
        selection: Selection | None = None,
    ):
        super().__init__(population)
        self.strategies, self.control, self.selection = tuple(strategies), control, selection
        self.breeder = breeder or Breeder()

    def start(self, run: Run) -> None:
        super().start(run)
        self.breeder.start(run)
        self.control.start(run, len(self.strategies))

    def step(self, run: Run) -> None:
        self.challenge(run, np.arange(len(run.values)), self.strategies)
        if self.selection:
            self.selection.end_generation()

    def challenge(
        self, run: Run, targets: Ints, strategies: Sequence[Strategy], temperature: float = 0
    ) -> tuple[Trials, Ints]:
        """Breed, evaluate, replace and learn. Returns the trials that competed, and the members replaced."""
        limits = run.limits(targets, temperature)
        trials = (self.selection or _ONLY_TRIAL).choose(run, self.breed(run, targets, strategies), limits)
        accepted = self.breeder.compete(run, trials, limits)
        self.control.learn(run, trials)
        return trials, targets[accepted]

    def breed(self, run: Run, targets: Ints, strategies: Sequence[Strategy]) -> Trials:
        if self.selection:
            kinds: Ints = np.arange(len(strategies)).repeat(len(targets))
            targets = np.tile(targets, len(strategies))
        else:
            kinds = self.control.choose(run, targets, len(strategies))
        return self.breeder.breed(run, targets, strategies, kinds, self.control.draw(run, targets, kinds))


_ONLY_TRIAL = Selection()


def classic(strategy: Strategy, population: int = 100, f: float = 0.5, cr: float = 0.9) -> Method:
    """Storn and Price (1997)."""
    return DifferentialEvolution([strategy], Control(f, cr), Breeder(), population)


def jde(population: int = 100, f: float = 0.5, cr: float = 0.9) -> Method:
    """Brest et al. (2006)."""
    return DifferentialEvolution([RAND_1], InheritedControl(f, cr), Breeder("clip", ties_win=False), population)
