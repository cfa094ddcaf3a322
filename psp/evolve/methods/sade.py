"""SaDE, which deals out four strategies by their recent success."""

import numpy as np

from psp._kernels.generators import Address, generator_address, next_uniform
from psp._kernels.jit import kernel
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
        edges = self.shares.cumsum()
        return (edges[:-1] / edges[-1]).searchsorted(pointers)

    def draw(self, run: Run, targets: Ints, kinds: Ints) -> Parameters:
        centres = self.medians[kinds]
        cr = np.empty(len(targets))
        waiting: Ints = np.arange(len(targets))
        while len(waiting):
            waiting = _try_cr(cr, waiting, centres, run.rng.standard_normal(len(waiting)))
        f = run.rng.normal(self.f, _F_DEVIATION, len(targets))
        return Parameters(f=f, cr=cr)

    def learn(self, run: Run, trials: Trials) -> None:
        won = trials.values <= run.values[trials.targets]  # ties count, so the gains do not tell
        row = self.generations % self.learning
        self.kinds[row] = trials.kinds
        self.winning_cr[row] = np.where(won, trials.cr, np.nan)
        self.generations += 1
        if self.generations >= self.learning:
            _adapt(self.kinds, self.winning_cr, self.shares, self.medians, generator_address(run.rng))


@kernel
def _try_cr(cr: Floats, rows: Ints, centres: Floats, normals: Floats) -> Ints:
    """Set CR in `rows`, and return those where it is out of range and must be drawn again."""
    for k, row in enumerate(rows):
        cr[row] = centres[row] + _CR_DEVIATION * normals[k]
    return rows[(cr[rows] < 0) | (cr[rows] > 1)]


@kernel
def _adapt(kinds: Ints, winning_cr: Floats, shares: Floats, medians: Floats, generator: Address) -> None:
    """Set each strategy's share and median from the recent trials."""
    tried = np.zeros(len(shares))
    wins = np.zeros(len(shares), dtype=np.int64)
    own_cr = np.empty((len(shares), kinds.size))
    for generation in range(len(kinds)):
        for strategy, cr in zip(kinds[generation], winning_cr[generation]):  # noqa: B905  # numba has no `strict`
            tried[strategy] += 1
            own_cr[strategy, wins[strategy]] = cr
            wins[strategy] += not np.isnan(cr)

    for strategy, count in enumerate(wins):
        shares[strategy] = count / max(tried[strategy], 1) + _LEAST_SHARE
        medians[strategy] = np.median(own_cr[strategy, :count]) if count else next_uniform(generator)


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
