"""j2020: a big and a small jDE population, with crowding and restarts."""

import math

import numpy as np

from psp._kernels.jit import kernel
from psp._support.arrays import Floats, Ints
from psp.evolve.breeding import Breeder, against_nearest
from psp.evolve.control import InheritedControl
from psp.evolve.methods.de import DifferentialEvolution
from psp.evolve.run import Run
from psp.evolve.strategies import Strategy

_RAND_1_WITH_GUESTS = Strategy("r1", (("a1", "a2"),))

_EIGHTHS = 8  # the small population is one of these, and the big one the other seven
_LEAST_SMALL_SIZE = 2
_LEAST_DIMENSION = 4  # for the default size, so that the small population has the four members that rand/1 needs
_SMALL_GENERATIONS = 7  # for each of the big population, so that both get as many trials
_MOST_GUESTS = 3  # small members that may be parents in the big population: one more in each third of the run

# The lowest (F, CR) and the highest (F, CR) of a redraw.
_BIG_RANGES = np.array([(0.01, 0), (1.11, 1)])
_SMALL_RANGES = np.array([(0.17, 0.1), (1.27, 0.7)])

# A population restarts when too many members tie with its best, and the big one also when it stagnates.
_TIE_TOLERANCE = 1e-12
_MOST_TIED_SHARE = 0.25
_MOST_TIED_IN_FEW = 2
_STAGNANT_PARTS = 10  # stagnant is one part in this many of the run's evaluations without a new best


def _big_size(run: Run) -> int:
    small_size = max(len(run.values) // _EIGHTHS, _LEAST_SMALL_SIZE)
    return len(run.values) - small_size


def _has_converged(values: Floats) -> bool:
    tied = np.sum(values <= values.min() + _TIE_TOLERANCE)
    return bool(tied > max(_MOST_TIED_SHARE * len(values), _MOST_TIED_IN_FEW))


class _TwoRangeControl(InheritedControl):
    def redraw(self, run: Run, targets: Ints) -> Floats:
        ranges = _BIG_RANGES if targets[0] < _big_size(run) else _SMALL_RANGES
        return _within(ranges, run.rng.random((len(targets), 2)))


@kernel
def _within(ranges: Floats, uniforms: Floats) -> Floats:
    """F and CR (2, n), from uniform numbers (n, 2)."""
    drawn = np.empty((2, len(uniforms)))
    for row in range(2):
        for k in range(len(uniforms)):
            drawn[row, k] = ranges[0, row] + (ranges[1, row] - ranges[0, row]) * uniforms[k, row]
    return drawn


class J2020(DifferentialEvolution):
    """j2020: the big population explores, and hands its best to the small one, which refines it.

    Brest, Sepesy Maučec and Bošković (2020), "Differential evolution algorithm for single objective bound-constrained
    optimization: algorithm j2020".

    Parameters
    ----------
    population : int, optional
        The number of members, of which the first seven eighths are the big population. By default, 8 for each
        variable, and at least 32.
    f, cr : float
        Every member's F and CR at the start and after a restart.
    """

    control: _TwoRangeControl

    def __init__(self, population: int | None = None, f: float = 0.5, cr: float = 0.9):
        control = _TwoRangeControl(f=f, cr=cr)
        super().__init__([_RAND_1_WITH_GUESTS], control=control, breeder=Breeder(repair="wrap"), population=population)
        self.big_record = math.inf  # the big population's best value since its last restart
        self.age = 0  # its trials since that record

    def default_population(self, dimension: int) -> int:
        return _EIGHTHS * max(dimension, _LEAST_DIMENSION)

    def step(self, run: Run) -> None:
        big = slice(0, _big_size(run))
        small = slice(big.stop, len(run.values))
        self._restart_if_stuck(run, big, small)

        guest_count = min(1 + int(_MOST_GUESTS * run.progress), _MOST_GUESTS)
        self._generation(run, among=big, guests=run.members[small][:guest_count])

        big_best = float(run.values[big].min())
        if big_best < self.big_record:
            self.big_record = big_best
            self.age = 0
        else:
            self.age += big.stop
        if big_best < run.values[small].min():
            run.members[small.start] = run.members[run.values.argmin()]
            run.values[small.start] = big_best

        for _ in range(_SMALL_GENERATIONS):
            self._generation(run, among=small, guests=None)

    def _generation(self, run: Run, among: slice, guests: Floats | None) -> None:
        """One generation of one population. The big one has guests, and its trials challenge their nearest members."""
        targets = np.arange(among.start, among.stop)
        strategy_indices = np.zeros(len(targets), dtype=int)
        parameters = self.control.draw(run, targets, strategy_indices)
        trials = self.breeder.breed(
            run, targets, self.strategies, kinds=strategy_indices, parameters=parameters, among=among, guests=guests
        )
        trials.values = run.evaluate(trials.candidates)

        if guests is not None:
            trials = against_nearest(trials, run.space.distances(trials.candidates, run.members[among]))
        self.breeder.compete(run, trials, run.values[trials.targets])
        self.control.learn(run, trials)

    def _restart_if_stuck(self, run: Run, big: slice, small: slice) -> None:
        is_stagnant = self.age > run.budget.expected_total / _STAGNANT_PARTS
        if is_stagnant or _has_converged(run.values[big]):
            self._restart(run, np.arange(big.stop))
            self.big_record = math.inf
            self.age = 0

        if _has_converged(run.values[small]):
            all_but_best = small.start + np.argsort(run.values[small], kind="stable")[1:]
            self._restart(run, all_but_best)

    def _restart(self, run: Run, members: Ints) -> None:
        newcomers = run.space.sample(len(members), run.rng)
        values = run.evaluate(newcomers)
        run.replace(members, newcomers, values, accepted=np.isfinite(values))
        self.control.inherited[:, members] = [[self.control.f], [self.control.cr]]
