"""Methods with a pool of strategies: SaDE, CoDE and EPSDE."""

from dataclasses import replace

import numpy as np

from psp._support.arrays import Floats, Ints
from psp.evolve.breeding import Breeder, Parameters
from psp.evolve.control import Control
from psp.evolve.methods.de import DifferentialEvolution
from psp.evolve.run import Method, Run, Trials
from psp.evolve.strategies import BEST_2, CURRENT_TO_BEST_2, CURRENT_TO_RAND_1, RAND_1, RAND_2
from psp.evolve.underestimate import Selection

_CODE_STRATEGIES = (RAND_1, replace(RAND_2, random_first_scale=True), CURRENT_TO_RAND_1)
_CODE_SETTINGS = np.array([[1.0, 1.0, 0.8], [0.1, 0.9, 0.2]])  # F and CR


class SadeControl(Control):
    """Strategies are dealt by their recent success rates, and each has the median of its successful CR."""

    kinds: Ints  # (learning period, members): what each recent trial used
    winning_cr: Floats  # the same shape; NaN for a failure
    medians: Floats
    shares: Floats

    def __init__(self, f: float, cr: float, learning: int):
        super().__init__(f, cr)
        self.learning, self.generations = learning, 0

    def start(self, run: Run, strategies: int) -> None:
        shape = (self.learning, len(run.values))
        self.kinds, self.winning_cr = np.zeros(shape, dtype=int), np.full(shape, np.nan)
        self.medians, self.shares = np.full(strategies, self.cr), np.ones(strategies)

    def choose(self, run: Run, targets: Ints, strategies: int) -> Ints:
        """Stochastic universal sampling."""
        pointers = (run.rng.permutation(len(targets)) + run.rng.random()) / len(targets)
        return np.searchsorted(np.cumsum(self.shares)[:-1] / self.shares.sum(), pointers)

    def draw(self, run: Run, targets: Ints, kinds: Ints) -> Parameters:
        cr = np.full(len(kinds), -1.0)
        while (outside := (cr < 0) | (cr > 1)).any():
            cr[outside] = run.rng.normal(self.medians[kinds[outside]], 0.1)
        return Parameters(run.rng.normal(self.f, 0.3, len(kinds)), cr)

    def learn(self, run: Run, trials: Trials) -> None:
        row = self.generations % self.learning
        self.kinds[row] = trials.kinds
        self.winning_cr[row] = np.where(trials.values <= run.values[trials.targets], trials.cr, np.nan)
        self.generations += 1
        if self.generations >= self.learning:
            won = ~np.isnan(self.winning_cr)
            tried = np.bincount(self.kinds.ravel(), minlength=len(self.shares))
            kinds = self.kinds[won]
            rates = self.winning_cr[won]
            for kind in range(len(self.shares)):
                own = np.sort(rates[kinds == kind])
                self.shares[kind] = len(own) / max(tried[kind], 1) + 0.01
                self.medians[kind] = (own[len(own) // 2] + own[~(len(own) // 2)]) / 2 if len(own) else run.rng.random()


class CodeControl(Control):
    def draw(self, run: Run, targets: Ints, kinds: Ints) -> Parameters:
        f, cr = _CODE_SETTINGS[:, run.rng.integers(3, size=len(targets))]
        return Parameters(f, cr)


class EpsdeControl(Control):
    """A member keeps a successful strategy, F and CR. After a failure it takes new ones, or some that once won."""

    triples: Ints  # (members, 3): strategy, and F and CR in tenths
    wins: Ints  # (strategies, 10, 10)

    def start(self, run: Run, strategies: int) -> None:
        self.wins = np.zeros((strategies, 10, 10), dtype=int)
        self.triples = self._fresh(run, len(run.values))

    def _fresh(self, run: Run, count: int) -> Ints:
        return run.rng.integers([0, 4, 1], self.wins.shape, (count, 3))

    def choose(self, run: Run, targets: Ints, strategies: int) -> Ints:
        return self.triples[targets, 0]

    def draw(self, run: Run, targets: Ints, kinds: Ints) -> Parameters:
        return Parameters(self.triples[targets, 1] / 10, self.triples[targets, 2] / 10)

    def learn(self, run: Run, trials: Trials) -> None:
        won = trials.gains > 0
        self.triples[trials.targets, 0] = trials.kinds
        np.add.at(self.wins, tuple(self.triples[trials.targets[won]].T), 1)
        losers = trials.targets[~won]
        self.triples[losers] = self._fresh(run, len(losers))
        if self.wins.any():
            heirs = losers[run.rng.random(len(losers)) < 0.5]
            stored = run.rng.choice(self.wins.size, len(heirs), p=self.wins.ravel() / self.wins.sum())
            self.triples[heirs] = np.column_stack(np.unravel_index(stored, self.wins.shape))


def sade(population: int = 50, f: float = 0.5, cr: float = 0.5, learning: int = 50) -> Method:
    """Qin, Huang and Suganthan (2009)."""
    strategies = (RAND_1, RAND_2, CURRENT_TO_RAND_1, CURRENT_TO_BEST_2)
    return DifferentialEvolution(strategies, SadeControl(f, cr, learning), Breeder(), population)


def code(population: int = 30) -> Method:
    """Wang, Cai and Zhang (2011)."""
    return DifferentialEvolution(_CODE_STRATEGIES, CodeControl(), Breeder("mirror"), population, Selection())


def de_m(population: int = 30) -> Method:
    """The UMS paper's control: one of CoDE's strategies at random."""
    return DifferentialEvolution(_CODE_STRATEGIES, CodeControl(), Breeder("mirror"), population)


def epsde(population: int = 50) -> Method:
    """Mallipeddi et al. (2011), by the paper's rules."""
    return DifferentialEvolution((BEST_2, RAND_1, CURRENT_TO_RAND_1), EpsdeControl(), Breeder(), population)
