"""SaDE, which deals out four strategies by their recent success."""

import numpy as np

from psp._support.arrays import Floats, Ints
from psp.evolve.control import Control, Parameters
from psp.evolve.methods.de import DifferentialEvolution
from psp.evolve.run import Method, Run
from psp.evolve.strategies import CURRENT_TO_BEST_2, CURRENT_TO_RAND_1, RAND_1, RAND_2
from psp.evolve.trials import Trials

_STRATEGIES = (RAND_1, RAND_2, CURRENT_TO_RAND_1, CURRENT_TO_BEST_2)
_F_DEVIATION = 0.3
_CR_DEVIATION = 0.1
_LEAST_SHARE = 0.01  # added to each success rate, so that no strategy dies out


class SadeControl(Control):
    """Strategies are dealt by their recent success rates, and each has the median of its successful CR."""

    kinds: Ints  # (learning period, members): the strategy index of each recent trial
    winning_cr: Floats  # the same shape: its CR, or NaN if it failed
    medians: Floats  # (strategies,): the centre of each one's CR
    shares: Floats  # (strategies,): in proportion to the trials that each gets

    def __init__(self, f: float, cr: float, learning: int):
        super().__init__(f, cr)
        self.learning = learning
        self.generations = 0

    def start(self, run: Run, strategies: int) -> None:
        shape = (self.learning, len(run.values))
        self.kinds = np.zeros(shape, dtype=int)
        self.winning_cr = np.full(shape, np.nan)
        self.medians = np.full(strategies, self.cr)
        self.shares = np.ones(strategies)

    def choose(self, run: Run, targets: Ints, strategies: int) -> Ints:
        """Stochastic universal sampling: evenly spaced pointers, with one random offset, on a wheel of the shares."""
        pointers = (run.rng.permutation(len(targets)) + run.rng.random()) / len(targets)
        edges = np.cumsum(self.shares)[:-1] / self.shares.sum()
        return np.searchsorted(edges, pointers)

    def draw(self, run: Run, targets: Ints, kinds: Ints) -> Parameters:
        cr = np.empty(len(targets))
        to_draw = np.ones(len(targets), dtype=bool)
        while to_draw.any():
            cr[to_draw] = run.rng.normal(self.medians[kinds[to_draw]], _CR_DEVIATION)
            to_draw = (cr < 0) | (cr > 1)
        f = run.rng.normal(self.f, _F_DEVIATION, len(targets))
        return Parameters(f=f, cr=cr)

    def learn(self, run: Run, trials: Trials) -> None:
        won = trials.values <= run.values[trials.targets]  # ties count, so the gains do not tell
        row = self.generations % self.learning
        self.kinds[row] = trials.kinds
        self.winning_cr[row] = np.where(won, trials.cr, np.nan)
        self.generations += 1
        if self.generations >= self.learning:
            self._adapt(run.rng)

    def _adapt(self, rng: np.random.Generator) -> None:
        tried = np.bincount(self.kinds.ravel(), minlength=len(self.shares))
        won = ~np.isnan(self.winning_cr)
        winning_strategies = self.kinds[won]
        winning_cr = self.winning_cr[won]

        for strategy in range(len(self.shares)):
            own_cr = winning_cr[winning_strategies == strategy]
            self.shares[strategy] = len(own_cr) / max(tried[strategy], 1) + _LEAST_SHARE
            self.medians[strategy] = _median(own_cr) if len(own_cr) else rng.random()


def _median(values: Floats) -> float:
    """As np.median, without its overhead for each call."""
    ascending = np.sort(values)
    lower_middle = ascending[(len(values) - 1) // 2]
    upper_middle = ascending[len(values) // 2]
    return (lower_middle + upper_middle) / 2


def sade(population: int = 50, f: float = 0.5, cr: float = 0.5, learning: int = 50) -> Method:
    """SaDE, which the protein papers call SaEA.

    Qin, Huang and Suganthan (2009), "Differential evolution algorithm with strategy adaptation for global numerical
    optimization".

    Parameters
    ----------
    population : int
        The number of members.
    f : float
        The mean of F.
    cr : float
        The centre of CR, until it is learned.
    learning : int
        The generations over which successes are counted.
    """
    control = SadeControl(f=f, cr=cr, learning=learning)
    return DifferentialEvolution(_STRATEGIES, control=control, population=population)
