"""L-SRTDE: F and greed follow the success rate, over two populations. The numbers are its authors' program's."""

import math
from typing import NamedTuple

import numpy as np

from psp._kernels.jit import kernel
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


def _mean_f(success_rate: float) -> float:
    """From 0.4 to 0.65: steps grow with success."""
    return 0.4 + 0.25 * math.tanh(5 * success_rate)


def _pbest_count(size: int, success_rate: float) -> int:
    """From 70% of the members down to two: greed grows with success."""
    return max(2, int(0.7 * size * math.exp(-7 * success_rate)))


class _Draws(NamedTuple):
    """Each trial's parents, F and CR. The parents are numbered through the newest, and then the run's members."""

    targets: Ints
    pbest: Ints
    heads: Ints
    tails: Ints
    f: Floats
    cr: Floats


class _Successes(NamedTuple):
    """The trials that were at least as good as their targets."""

    candidates: Floats
    values: Floats
    gains: Floats
    targets: Floats  # the candidates that they challenged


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
        successes = self._try_all(run)
        self.success_rate = len(successes.values) / size
        if successes.gains.any():
            is_crossed = successes.candidates != successes.targets
            crossed_shares = is_crossed.reshape(len(is_crossed), -1).mean(axis=1)
            mean_cr = lehmer_mean(crossed_shares, gain_weights(successes.gains))
            self.cr_memory[self.slot] = (self.cr_memory[self.slot] + mean_cr) / 2
            self.slot = (self.slot + 1) % _CR_SLOTS

        run.members = np.concatenate([run.members, successes.candidates])
        run.values = np.concatenate([run.values, successes.values])
        run.failures = np.zeros(len(run.values), dtype=int)
        run.keep_best(int(shrunk_population(self, run)))

        kept = best_in_order(self.newest_values, len(run.values))
        self.newest = self.newest[kept]
        self.newest_values = self.newest_values[kept]

    def _try_all(self, run: Run) -> _Successes:
        """A generation's trials, in the largest batches in which none depends on another's success."""
        size = len(run.values)
        draws = self._draw(run)
        parents = np.concatenate([self.newest, run.members])
        self.newest = parents[:size]  # a view, so that a stored success is a parent at once

        batches = []
        start = 0
        while start < size:
            end = _batch_end(draws.targets, draws.heads, start, self.cursor)
            batches.append(self._batch(run, parents, _Draws._make(column[start:end] for column in draws)))
            start = end
        return _Successes._make(np.concatenate(column) for column in zip(*batches, strict=True))

    def _draw(self, run: Run) -> _Draws:
        """As in the authors' program, the ranks are those at the generation's start."""
        size = len(run.values)
        targets, tails = run.rng.integers(size, size=(2, size))
        pbest_ranks = run.rng.integers(_pbest_count(size, self.success_rate), size=size)
        # The inverse distribution function of an exponential that is cut off at the population's size.
        head_ranks = -size / _RANK_PRESSURE * np.log1p(run.rng.random(size) * math.expm1(-_RANK_PRESSURE))
        mean_cr = self.cr_memory[run.rng.integers(_CR_SLOTS, size=size)]
        return _Draws(
            targets=targets,
            pbest=size + np.argsort(run.values, kind="stable")[pbest_ranks],
            heads=np.argsort(self.newest_values, kind="stable")[head_ranks.astype(int)],
            tails=size + tails,
            f=run.rng.normal(_mean_f(self.success_rate), _F_DEVIATION, size),
            cr=normal_cr(mean_cr, run.rng, deviation=_CR_DEVIATION),
        )

    def _batch(self, run: Run, parents: Floats, draws: _Draws) -> _Successes:
        """Make and evaluate some trials, and write the successful ones over the next places in `newest`.

        Each mutant is target + F (pbest - target) + F (head - tail).
        """
        differences = [Difference(draws.pbest, draws.targets, draws.f), Difference(draws.heads, draws.tails, draws.f)]
        mutants = run.space.combine(parents, Mutation(bases=draws.targets, differences=differences), run.rng)
        mates = parents.take(draws.targets, axis=0)
        trials = run.space.cross(mates, mutants, draws.cr, "redraw", run.rng)

        target_values = self.newest_values[draws.targets]
        values = run.evaluate(trials, limits=target_values)
        (won,) = ((values <= target_values) & np.isfinite(values)).nonzero()
        successes = _Successes(
            candidates=trials[won], values=values[won], gains=target_values[won] - values[won], targets=mates[won]
        )

        places = (self.cursor + np.arange(len(won))) % len(self.newest)
        self.newest[places] = successes.candidates
        self.newest_values[places] = successes.values
        self.cursor = (self.cursor + len(places)) % len(self.newest)
        return successes


@kernel
def _batch_end(targets: Ints, heads: Ints, start: int, cursor: int) -> int:
    """The first trial after `start` with a parent that a success of the trials before it might overwrite.

    Those before it can be made together, with the same result as if each success were stored at once.
    """
    size = len(targets)
    for trial in range(start + 1, size):
        nearest_place = min((targets[trial] - cursor) % size, (heads[trial] - cursor) % size)
        if nearest_place < trial - start:
            return trial
    return size
