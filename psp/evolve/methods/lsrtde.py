"""L-SRTDE (Stanovov and Semenkin 2024): F and greed follow the success rate, over two populations."""

import math

import numpy as np

from psp._support.arrays import Floats
from psp.evolve.control import gain_weights, lehmer_mean, normal_cr
from psp.evolve.run import Method, Run
from psp.evolve.space import Difference, Mutation

_BATCHES = 4  # per generation; the authors' program stores each success before it makes the next trial


class Lsrtde(Method):
    """The run's population is the best so far, in order. `newest` holds the latest successes."""

    newest: Floats
    newest_values: Floats

    def __init__(self, population: int | None = None):
        super().__init__(population)
        self.success_rate, self.cursor = 0.5, 0
        self.cr_memory, self.slot = np.ones(5), 0

    def default_population(self, dimension: int) -> int:
        return 20 * dimension

    def start(self, run: Run) -> None:
        super().start(run)
        self.newest, self.newest_values = run.members.copy(), run.values.copy()

    def step(self, run: Run) -> None:
        size = len(run.values)
        counts = np.diff(np.linspace(0, size, min(_BATCHES, -(-size // 16)) + 1).astype(int))
        batches = [self._batch(run, count) for count in counts]
        winners, values, gains, crossed = (np.concatenate(column) for column in zip(*batches, strict=True))
        self.success_rate = len(winners) / size
        if gains.any():
            self.cr_memory[self.slot] = (self.cr_memory[self.slot] + lehmer_mean(crossed, gain_weights(gains))) / 2
            self.slot = (self.slot + 1) % len(self.cr_memory)
        run.members = np.concatenate([run.members, winners])
        run.values = np.concatenate([run.values, values])
        run.failures = np.zeros(len(run.values), dtype=int)
        first = self.population or self.default_population(run.space.dimension)
        run.keep_best(int(first + (4 - first) * run.progress))
        kept = np.sort(np.argsort(self.newest_values, kind="stable")[: len(run.values)])
        self.newest, self.newest_values = self.newest[kept], self.newest_values[kept]

    def _batch(self, run: Run, count: int) -> tuple[Floats, Floats, Floats, Floats]:
        """The successful trials, their values and gains, and the share of each that came from its mutant."""
        rng, size = run.rng, len(run.values)
        targets, tails = rng.integers(size, size=(2, count))
        top = max(2, int(0.7 * size * math.exp(-7 * self.success_rate)))
        pbest = np.argsort(run.values, kind="stable")[rng.integers(top, size=count)]
        ranks = -size / 3 * np.log1p(rng.random(count) * math.expm1(-3))  # weights exp(-3 rank / size)
        heads = np.argsort(self.newest_values, kind="stable")[ranks.astype(int)]
        f = rng.normal(0.4 + 0.25 * math.tanh(5 * self.success_rate), 0.02, count)
        mutation = Mutation(targets, [Difference(size + pbest, targets, f), Difference(heads, size + tails, f)])
        mutants = run.space.combine(np.concatenate([self.newest, run.members]), mutation, rng)
        cr, before = normal_cr(self.cr_memory[rng.integers(5, size=count)], rng, 0.05), self.newest_values[targets]
        trials = run.space.cross(self.newest[targets], mutants, cr, "redraw", rng)
        crossed = (trials != self.newest[targets]).reshape(count, -1).mean(axis=1)
        values = run.evaluate(trials, before)
        won = (values <= before) & np.isfinite(values)
        places = (self.cursor + np.arange(won.sum())) % size
        self.newest[places], self.newest_values[places] = trials[won], values[won]
        self.cursor = (self.cursor + len(places)) % size
        return trials[won], values[won], before[won] - values[won], crossed[won]
