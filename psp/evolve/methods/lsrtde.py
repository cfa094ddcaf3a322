"""L-SRTDE: F and greed follow the success rate, over two populations. The numbers are its authors' program's."""

import math
from typing import NamedTuple

import numpy as np

from psp._support.arrays import Floats, Ints
from psp.evolve.adaptation import gain_weights, lehmer_mean, normal_cr
from psp.evolve.methods.de import shrunk_population
from psp.evolve.run import Method, Run, best_in_order
from psp.evolve.space import Difference, Mutation

_MEMBERS_PER_VARIABLE = 20
_CR_SLOTS = 5
_CR_DEVIATION = 0.05
_F_DEVIATION = 0.02
_RANK_PRESSURE = 3  # a head is drawn with weight exp(-3 rank / size)

# The authors' program stores each success before it makes the next trial. psp does so after each of a few batches.
_MOST_BATCHES = 4
_TRIALS_PER_BATCH = 16  # a small population gets one batch for each 16 members


def _mean_f(success_rate: float) -> float:
    """From 0.4 to 0.65: steps grow with success."""
    return 0.4 + 0.25 * math.tanh(5 * success_rate)


def _pbest_count(size: int, success_rate: float) -> int:
    """From 70% of the members down to two: greed grows with success."""
    return max(2, int(0.7 * size * math.exp(-7 * success_rate)))


class _Successes(NamedTuple):
    """The trials that were at least as good as their targets."""

    candidates: Floats
    values: Floats
    gains: Floats
    crossed_shares: Floats  # of each one's coordinates, that came from its mutant


class Lsrtde(Method):
    """L-SRTDE. The run's members are the best candidates so far, and the targets are a second population, the newest.

    Stanovov and Semenkin (2024), "Success rate-based adaptive differential evolution L-SRTDE for CEC 2024
    competition".

    Parameters
    ----------
    population : int, optional
        The size of each population at the start, from which it shrinks to four. By default, 20 for each variable.
    """

    newest: Floats  # the latest successes
    newest_values: Floats

    def __init__(self, population: int | None = None):
        super().__init__(population)
        self.success_rate = 0.5  # of the last generation
        self.cursor = 0  # the place in `newest` of the next success
        self.cr_memory = np.ones(_CR_SLOTS)
        self.slot = 0  # the next of `cr_memory` to be rewritten

    def default_population(self, dimension: int) -> int:
        return _MEMBERS_PER_VARIABLE * dimension

    def start(self, run: Run) -> None:
        super().start(run)
        self.newest = run.members.copy()
        self.newest_values = run.values.copy()

    def step(self, run: Run) -> None:
        size = len(run.values)
        batch_count = min(_MOST_BATCHES, math.ceil(size / _TRIALS_PER_BATCH))
        batch_sizes = np.diff(np.linspace(0, size, batch_count + 1).astype(int))
        batches = [self._batch(run, count) for count in batch_sizes]
        successes = _Successes._make(np.concatenate(column) for column in zip(*batches, strict=True))

        self.success_rate = len(successes.values) / size
        if successes.gains.any():
            mean_cr = lehmer_mean(successes.crossed_shares, gain_weights(successes.gains))
            self.cr_memory[self.slot] = (self.cr_memory[self.slot] + mean_cr) / 2
            self.slot = (self.slot + 1) % _CR_SLOTS

        run.members = np.concatenate([run.members, successes.candidates])
        run.values = np.concatenate([run.values, successes.values])
        run.failures = np.zeros(len(run.values), dtype=int)
        run.keep_best(int(shrunk_population(self, run)))

        kept = best_in_order(self.newest_values, len(run.values))
        self.newest = self.newest[kept]
        self.newest_values = self.newest_values[kept]

    def _batch(self, run: Run, count: int) -> _Successes:
        """Make and evaluate `count` trials, and write the successful ones over the next places in `newest`."""
        size = len(run.values)
        targets, tails = run.rng.integers(size, size=(2, count))
        mutants = self._mutate(run, targets, tails)
        mean_cr = self.cr_memory[run.rng.integers(_CR_SLOTS, size=count)]
        cr = normal_cr(mean_cr, run.rng, deviation=_CR_DEVIATION)
        trials = run.space.cross(self.newest[targets], mutants, cr, "redraw", run.rng)
        crossed_shares = (trials != self.newest[targets]).reshape(count, -1).mean(axis=1)

        target_values = self.newest_values[targets]
        values = run.evaluate(trials, limits=target_values)
        won = (values <= target_values) & np.isfinite(values)

        places = (self.cursor + np.arange(won.sum())) % size
        self.newest[places] = trials[won]
        self.newest_values[places] = values[won]
        self.cursor = (self.cursor + len(places)) % size
        return _Successes(
            candidates=trials[won],
            values=values[won],
            gains=target_values[won] - values[won],
            crossed_shares=crossed_shares[won],
        )

    def _mutate(self, run: Run, targets: Ints, tails: Ints) -> Floats:
        """target + F (pbest - target) + F (head - tail). The target and head are newest, the others the run's."""
        size = len(run.values)
        count = len(targets)
        pbest_ranks = run.rng.integers(_pbest_count(size, self.success_rate), size=count)
        pbest = np.argsort(run.values, kind="stable")[pbest_ranks]

        # The inverse distribution function of an exponential that is cut off at the population's size.
        head_ranks = -size / _RANK_PRESSURE * np.log1p(run.rng.random(count) * math.expm1(-_RANK_PRESSURE))
        heads = np.argsort(self.newest_values, kind="stable")[head_ranks.astype(int)]
        f = run.rng.normal(_mean_f(self.success_rate), _F_DEVIATION, count)

        parents = np.concatenate([self.newest, run.members])  # so the run's members are numbered from `size`
        differences = [
            Difference(heads=size + pbest, tails=targets, scales=f),
            Difference(heads=heads, tails=size + tails, scales=f),
        ]
        return run.space.combine(parents, Mutation(bases=targets, differences=differences), run.rng)
