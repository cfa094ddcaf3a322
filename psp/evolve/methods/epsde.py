"""EPSDE, in which each member keeps a strategy, F and CR for as long as they succeed."""

import numpy as np

from psp._support.arrays import Ints
from psp.evolve.control import Control, Parameters
from psp.evolve.methods.de import DifferentialEvolution
from psp.evolve.run import Method, Run
from psp.evolve.strategies import BEST_2, CURRENT_TO_RAND_1, RAND_1
from psp.evolve.trials import Trials

_STRATEGIES = (BEST_2, RAND_1, CURRENT_TO_RAND_1)

_STRATEGY, _F, _CR = range(3)  # the columns of a triple
_TENTHS = 10  # F and CR are stored in tenths, and stay below 1
_LOWEST_TRIPLE = (0, 4, 1)  # F is at least 0.4, and CR at least 0.1
_REUSE_CHANCE = 0.5  # that a member which failed takes a triple that once won


class EpsdeControl(Control):
    """After a failure, a member takes a new triple of strategy, F and CR, or one that has won before."""

    triples: Ints  # (members, 3)
    wins: Ints  # (strategies, 10, 10): how often each triple has won

    def start(self, run: Run, strategies: int) -> None:
        self.wins = np.zeros((strategies, _TENTHS, _TENTHS), dtype=int)
        self.triples = self._new_triples(len(run.values), run.rng)

    def choose(self, run: Run, targets: Ints, strategies: int) -> Ints:
        return self.triples[targets, _STRATEGY]

    def draw(self, run: Run, targets: Ints, kinds: Ints) -> Parameters:
        return Parameters(f=self.triples[targets, _F] / _TENTHS, cr=self.triples[targets, _CR] / _TENTHS)

    def learn(self, run: Run, trials: Trials) -> None:
        self.triples[trials.targets, _STRATEGY] = trials.kinds  # under ums-, the selection chose the strategy
        won = trials.gains > 0
        winning_triples = self.triples[trials.targets[won]]
        np.add.at(self.wins, tuple(winning_triples.T), 1)

        losers = trials.targets[~won]
        self.triples[losers] = self._new_triples(len(losers), run.rng)
        if self.wins.any():
            reusing = losers[run.rng.random(len(losers)) < _REUSE_CHANCE]
            self.triples[reusing] = self._past_winners(len(reusing), run.rng)

    def _new_triples(self, count: int, rng: np.random.Generator) -> Ints:
        return rng.integers(low=_LOWEST_TRIPLE, high=self.wins.shape, size=(count, 3))

    def _past_winners(self, count: int, rng: np.random.Generator) -> Ints:
        cells = rng.choice(self.wins.size, count, p=self.wins.ravel() / self.wins.sum())
        return np.column_stack(np.unravel_index(cells, self.wins.shape))


def epsde(population: int = 50) -> Method:
    """EPSDE, by the rules of its paper, from which its authors' program differs.

    Mallipeddi, Suganthan, Pan and Tasgetiren (2011), "Differential evolution algorithm with ensemble of parameters
    and mutation strategies".

    Parameters
    ----------
    population : int
        The number of members.
    """
    return DifferentialEvolution(_STRATEGIES, control=EpsdeControl(), population=population)
