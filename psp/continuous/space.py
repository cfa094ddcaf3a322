"""The space of vectors in a box."""

from collections.abc import Callable
from typing import get_args

import numpy as np

from psp._kernels.generators import Address, generator_address
from psp._kernels.jit import inline, kernel
from psp._kernels.randomness import new_state, skip, uniform, uniform_ahead
from psp._support.arrays import Floats, Ints
from psp.evolve.space import Budget, Mutation, Repair

Objective = Callable[[Floats], Floats]  # from (n, D) to (n,)

# Kernels know a rule at the bounds by its index.
_REPAIRS = get_args(Repair)
_REDRAW = _REPAIRS.index("redraw")
_MIDPOINT = _REPAIRS.index("midpoint")
_MIRROR = _REPAIRS.index("mirror")
_WRAP = _REPAIRS.index("wrap")

_FEWEST_DRAWS = 32  # a shorter loop would not reach its vectorised form


class VectorSpace:
    """The `Space` of a function of D variables.

    Parameters
    ----------
    objective : callable
        From points of shape (n, D) to n values.
    lower, upper : ndarray, shape (D,)
        The bounds.
    evaluations : int
        The most points that the objective may see.
    starts : ndarray, shape (m, D), optional
        Points that take the first places in the first sample.
    """

    temperature = 0.0

    def __init__(
        self, objective: Objective, lower: Floats, upper: Floats, evaluations: int, starts: Floats | None = None
    ):
        self.objective = objective
        self.lower = lower
        self.upper = upper
        self.starts = starts
        self.budget = Budget(evaluations)
        self.dimension = len(lower)

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        points = rng.uniform(self.lower, self.upper, (count, self.dimension))
        if self.starts is not None and self.budget.spent == 0:
            points[: len(self.starts)] = self.starts[:count]
        return points

    def combine(self, parents: Floats, mutation: Mutation, rng: np.random.Generator) -> Floats:
        mutants = parents.take(mutation.bases, axis=0)
        for heads, tails, scales, partners, head_shares in mutation.differences:
            if partners is None or head_shares is None:
                _add_differences(mutants, parents, heads, tails, scales)
            else:
                _add_differences(mutants, parents, heads, tails, scales * head_shares)
                _add_differences(mutants, parents, partners, tails, scales * (1 - head_shares))
        return mutants

    def cross(self, targets: Floats, mutants: Floats, cr: Floats, repair: Repair, rng: np.random.Generator) -> Floats:
        _cross(targets, mutants, cr, self.lower, self.upper, _REPAIRS.index(repair), generator_address(rng))
        return mutants

    def evaluate(self, candidates: Floats, limits: Floats | None = None) -> Floats:
        values = np.empty(len(candidates))
        granted = self.budget.take(len(candidates))
        if granted:
            np.fmin(self.objective(candidates[:granted]), np.inf, out=values[:granted])  # turns NaN into infinity
        if granted < len(candidates):
            values[granted:] = np.inf
        return values

    def embed(self, candidates: Floats, reference: Floats) -> Floats:
        return candidates

    def distances(self, first: Floats, second: Floats) -> Floats:
        points = np.asarray(first, dtype=float)
        columns = np.array(np.transpose(second), dtype=float, order="C")
        if points.ndim != 2 or points.shape[1:] != columns.shape[:-1]:  # the kernel checks no index
            raise ValueError(
                f"distances needs rows of one length, not the shapes {points.shape} and {columns.T.shape}."
            )
        return _distances(points, columns)


@kernel
def _distances(points: Floats, columns: Floats) -> Floats:
    """(n, m), from points (n, D) to the columns of (D, m). Along those the loop is vectorised, unlike SciPy's."""
    squares = np.zeros((len(points), columns.shape[1]))
    for k in range(len(points)):
        for j in range(len(columns)):
            x = points[k, j]
            for m in range(columns.shape[1]):
                squares[k, m] += (x - columns[j, m]) ** 2
    return np.sqrt(squares)


@kernel
def _add_differences(mutants: Floats, parents: Floats, heads: Ints, tails: Ints, scales: Floats) -> None:
    for k in range(len(mutants)):
        mutant = mutants[k]
        head = parents[heads[k]]
        tail = parents[tails[k]]
        scale = scales[k]
        for j in range(len(mutant)):
            mutant[j] += scale * (head[j] - tail[j])


@kernel
def _cross(
    targets: Floats, mutants: Floats, cr: Floats, lower: Floats, upper: Floats, repair: int, generator: Address
) -> None:
    """Binomial crossover, in place of the mutants. One coordinate is always the mutant's, so that the trial differs."""
    state = new_state(generator)
    trial = np.empty(len(lower))
    draws = np.empty(max(len(lower), _FEWEST_DRAWS))
    for k in range(len(mutants)):
        forced = int(uniform(state) * len(lower))
        if _cross_if_within(targets[k], mutants[k], cr[k], forced, lower, upper, state[0], draws, trial):
            skip(state, len(lower))
            continue

        # A repair may draw a number too, which moves those of the later coordinates.
        for j in range(len(lower)):
            target = targets[k, j]
            mutant = mutants[k, j]
            x = mutant if (uniform(state) < cr[k]) | (j == forced) else target
            if not lower[j] <= x <= upper[j]:
                x = _repaired(x, target, lower[j], upper[j], repair, state)
            mutants[k, j] = x


@inline
def _cross_if_within(
    target: Floats,
    mutant: Floats,
    cr: float,
    forced: int,
    lower: Floats,
    upper: Floats,
    position: int,
    draws: Floats,
    trial: Floats,
) -> bool:
    """The usual case of `_cross`, which needs no repair. Otherwise it leaves the mutant alone, and returns False.

    Its loops are vectorised, because each coordinate's random number is known from the stream's `position`.
    """
    for j in range(len(draws)):
        draws[j] = uniform_ahead(position, j + 1)
    draws[forced] = -np.inf
    for j in range(len(lower)):
        kept = target[j]
        mutated = mutant[j]
        trial[j] = mutated if draws[j] < cr else kept

    outside = 0
    for j in range(len(lower)):
        outside += 1 - ((lower[j] <= trial[j]) & (trial[j] <= upper[j]))
    if outside:
        return False
    for j in range(len(lower)):
        mutant[j] = trial[j]
    return True


@inline
def _repaired(x: float, target: float, low: float, high: float, repair: int, state: Ints) -> float:
    bound = low if x < low else high
    is_finite = abs(x) < np.inf
    if repair == _REDRAW or not is_finite:
        x = low + uniform(state) * (high - low)
    elif repair == _MIDPOINT:
        x = (bound + target) / 2
    elif repair == _MIRROR:
        x = 2 * bound - x
    elif repair == _WRAP and high > low:
        x = low + (x - low) % (high - low)
    return min(max(x, low), high)  # the rule "clip", and the last resort of the others
