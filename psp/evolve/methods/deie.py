"""DEIE: differential evolution staged by the entropy of moves between Markov states. Equations are its paper's."""

from typing import Literal

import numpy as np

from psp._kernels.generators import Address, generator_address, next_uniform
from psp._kernels.jit import kernel
from psp._support.arrays import Bools, Floats, Ints
from psp.evolve.breeding import Breeder, against_nearest
from psp.evolve.control import Control, Parameters
from psp.evolve.entropy import MarkovStates, Measure, cluster_centres
from psp.evolve.methods.de import DifferentialEvolution
from psp.evolve.run import Run
from psp.evolve.strategies import BEST_1, RAND_1
from psp.evolve.trials import Trials

_STRATEGIES = (RAND_1, BEST_1)
_EXPLORE, _EXPLOIT = range(2)  # their indices
_ONLY = {"rand": _EXPLORE, "best": _EXPLOIT, None: None}

_LARGEST_DRIFT = 0.1  # of F and CR in one generation (eq. 16-17)
_RESET_VALUE = 0.5  # for an F or CR that has drifted out of range (section V-C)


class StageControl(Control):
    """Each member explores with the probability of the normalised entropy, and its F and CR drift with its stage."""

    drifting: Floats  # (2, members): F and CR
    exploring: Bools  # (members,), in this generation

    def __init__(self, f: float, cr: float, only: int | None):
        super().__init__(f, cr)
        self.only = only  # the index of the one strategy to use, if any

    def start(self, run: Run, strategies: int) -> None:
        self.drifting = np.tile([[self.f], [self.cr]], len(run.values))

    def choose(self, run: Run, targets: Ints, strategies: int) -> Ints:
        self.exploring = run.rng.random(len(targets)) < run.entropy  # eq. 14
        if self.only is not None:
            return np.full(len(targets), self.only)
        return np.where(self.exploring, _EXPLORE, _EXPLOIT)  # eq. 15

    def draw(self, run: Run, targets: Ints, kinds: Ints) -> Parameters:
        self.drifting = _drifted(self.drifting, self.exploring, run.entropy, generator_address(run.rng))
        return Parameters(f=self.drifting[0], cr=self.drifting[1])


@kernel
def _drifted(values: Floats, exploring: Bools, entropy: float, generator: Address) -> Floats:
    """Eq. 16-17: F and CR (2, members) rise where a member explores, and fall elsewhere."""
    drifted = np.empty(values.shape)
    for row in range(len(values)):
        for member in range(len(exploring)):
            largest_step = (_LARGEST_DRIFT if exploring[member] else -_LARGEST_DRIFT) * entropy
            moved = values[row, member] + largest_step * next_uniform(generator)
            drifted[row, member] = moved if 0 < moved <= 1 else _RESET_VALUE
    return drifted


class Deie(DifferentialEvolution):
    """DEIE: members explore by rand/1 while the population moves between clusters, and else exploit by best/1.

    Wang, Zhou, Xie, Liu and Zhang (2021), "Adaptive Differential Evolution With Information Entropy-Based Mutation
    Strategy".

    Parameters
    ----------
    population : int
        The number of members.
    f, cr : float
        Every member's F and CR at the start.
    learning : int
        The generations of rand/1 with crowding, after which the clusters (the Markov states) are fixed.
    entropy : {"ratio", "all", "moves", "cumulative"}
        What sets the stage. "ratio" is the switch of the first author's later program GDDfold: the entropy of the
        moves between states over that of the stays, as a share of its first value. "all" is eq. 11 as printed,
        "moves" is eq. 11 without the members that stay in their state, and "cumulative" is eq. 11 on all the
        transitions since learning.
    only : {"rand", "best"}, optional
        Use only this strategy after learning, as the paper's DEIE_v1 and DEIE_v2 do.
    """

    def __init__(
        self,
        population: int = 50,
        f: float = 0.5,
        cr: float = 0.5,
        learning: int = 100,
        entropy: Measure = "ratio",
        only: Literal["rand", "best"] | None = None,
    ):
        super().__init__(_STRATEGIES, control=StageControl(f=f, cr=cr, only=_ONLY[only]), population=population)
        self.learning = learning
        self.states = MarkovStates(entropy)

    def step(self, run: Run) -> None:
        everyone = np.arange(len(run.values))
        if run.generation <= self.learning:
            self._learn_states(run, everyone)
        else:
            _, replaced = self.challenge(run, everyone, self.strategies, temperature=run.space.temperature)
            run.entropy = self.states.follow(run, replaced)

    def _learn_states(self, run: Run, everyone: Ints) -> None:
        fixed = Parameters(f=np.full(len(everyone), self.control.f), cr=np.full(len(everyone), self.control.cr))
        trials = self.breeder.breed(run, everyone, [RAND_1], kinds=np.zeros_like(everyone), parameters=fixed)
        trials.values = run.evaluate(trials.candidates)

        radii = crowd(run, self.breeder, trials, with_radii=run.generation == self.learning)
        if radii is not None:
            distances = run.space.distances(run.members, run.members)
            self.states.fix(run, cluster_centres(distances, run.values, radii))
            run.entropy = 0.0


def crowd(run: Run, breeder: Breeder, trials: Trials, with_radii: bool) -> Floats | None:
    """Put each trial in an archive with its nearest member, and keep each archive's best as the member (eq. 6).

    If asked, returns each archive's radius: the distance from its best to its farthest entry (eq. 7).
    """
    former_members = run.members.copy()
    distances = run.space.distances(trials.candidates, run.members)
    challengers = against_nearest(trials, distances)
    breeder.compete(run, challengers, run.values[challengers.targets])
    if not with_radii:
        return None

    archives = np.arange(len(former_members))
    entries = np.concatenate([former_members, trials.candidates])
    archive_of_entry = np.concatenate([archives, distances.argmin(axis=1)])
    belongs = archive_of_entry == archives[:, None]  # (archives, entries)
    return np.where(belongs, run.space.distances(run.members, entries), 0).max(axis=1)
