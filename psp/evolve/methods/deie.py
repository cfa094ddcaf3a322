"""DEIE: differential evolution staged by the entropy of moves between Markov states."""

from typing import Literal

import numpy as np

from psp._support.arrays import Bools, Floats, Ints
from psp.evolve.breeding import Breeder, Parameters, against_nearest
from psp.evolve.control import Control
from psp.evolve.entropy import MarkovStates, cluster_centres
from psp.evolve.methods.de import DifferentialEvolution
from psp.evolve.run import Run, Trials
from psp.evolve.strategies import BEST_1, RAND_1

_EXPLORE, _EXPLOIT = 0, 1


class StageControl(Control):
    """Each member explores with the probability of the normalised entropy, and its F and CR drift with its stage."""

    drifting: Floats  # (2, members)
    exploring: Bools

    def __init__(self, f: float, cr: float, only: int | None):
        super().__init__(f, cr)
        self.only = only

    def start(self, run: Run, strategies: int) -> None:
        self.drifting = np.tile([[self.f], [self.cr]], len(run.values))

    def choose(self, run: Run, targets: Ints, strategies: int) -> Ints:
        self.exploring = run.rng.random(len(targets)) < run.entropy  # eq. 14
        return (
            np.where(self.exploring, _EXPLORE, _EXPLOIT) if self.only is None else np.full(len(targets), self.only)
        )  # eq. 15

    def draw(self, run: Run, targets: Ints, kinds: Ints) -> Parameters:
        drift = np.where(self.exploring, 0.1, -0.1) * run.entropy * run.rng.random((2, len(targets)))
        moved = self.drifting + drift  # eq. 16-17
        self.drifting = np.where((moved > 0) & (moved <= 1), moved, 0.5)
        return Parameters(*self.drifting)


class Deie(DifferentialEvolution):
    """`entropy="moves"` counts only moves between different states. `only` fixes the strategy after learning."""

    def __init__(
        self,
        population: int = 50,
        f: float = 0.5,
        cr: float = 0.5,
        learning: int = 100,
        entropy: Literal["all", "moves"] = "all",
        only: Literal["rand", "best"] | None = None,
    ):
        control = StageControl(f, cr, {"rand": _EXPLORE, "best": _EXPLOIT, None: None}[only])
        super().__init__((RAND_1, BEST_1), control, Breeder(), population)
        self.learning, self.states = learning, MarkovStates(entropy == "moves")

    def step(self, run: Run) -> None:
        if run.generation <= self.learning:
            self._learn_states(run)
        else:
            _, replaced = self.challenge(run, np.arange(len(run.values)), self.strategies, run.space.temperature)
            run.entropy = self.states.follow(run, replaced)

    def _learn_states(self, run: Run) -> None:
        everyone = np.arange(len(run.values))
        kinds = np.zeros_like(everyone)
        trials = self.breeder.breed(run, everyone, [RAND_1], kinds, Control.draw(self.control, run, everyone, kinds))
        trials.values = run.evaluate(trials.candidates)
        radii = crowd(run, self.breeder, trials, with_radii=run.generation == self.learning)
        if radii is not None:
            self.states.fix(run, cluster_centres(run.space.distances(run.members, run.members), run.values, radii))
            run.entropy = 0.0


def crowd(run: Run, breeder: Breeder, trials: Trials, with_radii: bool) -> Floats | None:
    """Archive each trial with its nearest member, and keep each archive's best (eq. 6). Returns their radii (eq. 7)."""
    parents, distances = run.members.copy(), run.space.distances(trials.candidates, run.members)
    challengers = against_nearest(trials, distances)
    breeder.compete(run, challengers, run.values[challengers.targets])
    if not with_radii:
        return None
    archives = np.concatenate([np.arange(len(parents)), distances.argmin(axis=1)])
    from_optima = run.space.distances(run.members, np.concatenate([parents, trials.candidates]))
    return np.where(archives == np.arange(len(parents))[:, None], from_optima, 0).max(axis=1)
