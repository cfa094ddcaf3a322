"""j2020 (Brest, Sepesy Maučec and Bošković 2020): a big and a small jDE population, with crowding and restarts."""

import math

import numpy as np

from psp._support.arrays import Floats, Ints
from psp.evolve.breeding import Breeder, against_nearest
from psp.evolve.control import InheritedControl
from psp.evolve.methods.de import DifferentialEvolution
from psp.evolve.run import Run
from psp.evolve.strategies import Strategy

_RAND_1_WITH_GUESTS = Strategy("r1", (("a1", "a2"),))
_SMALL_GENERATIONS = 7


def _big_size(run: Run) -> int:
    return len(run.values) - max(len(run.values) // 8, 2)


class _Control(InheritedControl):
    def redraw(self, run: Run, targets: Ints) -> Floats:
        low, high = ([0.01, 0], [1.11, 1]) if targets[0] < _big_size(run) else ([0.17, 0.1], [1.27, 0.7])
        return run.rng.uniform(low, high, (len(targets), 2)).T


class J2020(DifferentialEvolution):
    """The big population is the first seven eighths of the members."""

    control: _Control

    def __init__(self, population: int | None = None, f: float = 0.5, cr: float = 0.9):
        super().__init__([_RAND_1_WITH_GUESTS], _Control(f, cr), Breeder("wrap"), population)
        self.big_record, self.age = math.inf, 0  # the big population's best, and its trials since

    def default_population(self, dimension: int) -> int:
        return 8 * max(dimension, 4)

    def step(self, run: Run) -> None:
        big, small = slice(0, _big_size(run)), slice(_big_size(run), len(run.values))
        if _has_converged(run.values[big]) or self.age > run.budget.expected_total / 10:
            self._restart(run, np.arange(big.stop))
            self.big_record, self.age = math.inf, 0
        if _has_converged(run.values[small]):
            self._restart(run, small.start + np.argsort(run.values[small], kind="stable")[1:])
        self._generation(run, big, guests=run.members[small][: 1 + min(int(3 * run.progress), 2)])
        record = float(run.values[big].min())
        self.big_record, self.age = (
            min(record, self.big_record),
            0 if record < self.big_record else self.age + big.stop,
        )
        if record < run.values[small].min():
            run.members[small.start], run.values[small.start] = run.members[run.values.argmin()], record
        for _ in range(_SMALL_GENERATIONS):
            self._generation(run, small, guests=None)

    def _generation(self, run: Run, among: slice, guests: Floats | None) -> None:
        targets = np.arange(among.start, among.stop)
        kinds = np.zeros_like(targets)
        trials = self.breeder.breed(
            run, targets, self.strategies, kinds, self.control.draw(run, targets, kinds), among, guests
        )
        trials.values = run.evaluate(trials.candidates)
        if guests is not None:
            trials = against_nearest(trials, run.space.distances(trials.candidates, run.members[among]))
        self.breeder.compete(run, trials, run.values[trials.targets])
        self.control.learn(run, trials)

    def _restart(self, run: Run, members: Ints) -> None:
        fresh = run.space.sample(len(members), run.rng)
        values = run.evaluate(fresh)
        run.replace(members, fresh, values, np.isfinite(values))
        self.control.inherited[:, members] = [[self.control.f], [self.control.cr]]


def _has_converged(values: Floats) -> bool:
    tied = np.sum(values <= values.min() + 1e-12)
    return bool(tied > max(len(values) / 4, 2))
