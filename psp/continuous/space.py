"""The space of vectors in a box."""

from collections.abc import Callable
from typing import get_args

import numpy as np
from scipy.spatial.distance import cdist

from psp._kernels.jit import inline, kernel
from psp._kernels.randomness import kernel_state, uniform
from psp._support.arrays import Floats, Ints
from psp.evolve.space import Budget, Mutation, Repair

Objective = Callable[[Floats], Floats]  # from (n, D) to (n,)
_REPAIRS = get_args(Repair)
_REDRAW, _MIDPOINT, _CLIP, _MIRROR, _WRAP = range(5)


class VectorSpace:
    temperature = 0.0

    def __init__(
        self, objective: Objective, lower: Floats, upper: Floats, evaluations: int, starts: Floats | None = None
    ):
        self.objective, self.lower, self.upper, self.starts = objective, lower, upper, starts
        self.budget, self.dimension = Budget(evaluations), len(lower)

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        points = rng.uniform(self.lower, self.upper, (count, self.dimension))
        if self.starts is not None and self.budget.spent == 0:
            points[: len(self.starts)] = self.starts[:count]
        return points

    def combine(self, parents: Floats, mutation: Mutation, rng: np.random.Generator) -> Floats:
        mutants = parents.take(mutation.bases, axis=0)
        for heads, tails, scales, partners, shares in mutation.differences:
            if partners is None or shares is None:
                _add_differences(mutants, parents, heads, tails, scales)
            else:
                _add_differences(mutants, parents, heads, tails, scales * shares)
                _add_differences(mutants, parents, partners, tails, scales * (1 - shares))
        return mutants

    def cross(self, targets: Floats, mutants: Floats, cr: Floats, repair: Repair, rng: np.random.Generator) -> Floats:
        _cross(targets, mutants, cr, self.lower, self.upper, _REPAIRS.index(repair), kernel_state(rng))
        return mutants

    def evaluate(self, candidates: Floats, limits: Floats | None = None) -> Floats:
        values = np.full(len(candidates), np.inf)
        if granted := self.budget.take(len(candidates)):
            np.fmin(self.objective(candidates[:granted]), np.inf, out=values[:granted])  # NaN ranks last
        return values

    def embed(self, candidates: Floats, reference: Floats) -> Floats:
        return candidates

    def distances(self, first: Floats, second: Floats) -> Floats:
        return cdist(first, second)


@kernel
def _add_differences(mutants: Floats, parents: Floats, heads: Ints, tails: Ints, scales: Floats) -> None:
    for k in range(len(mutants)):
        mutant, head, tail, scale = mutants[k], parents[heads[k]], parents[tails[k]], scales[k]
        for j in range(len(mutant)):
            mutant[j] += scale * (head[j] - tail[j])


@kernel
def _cross(
    targets: Floats, mutants: Floats, cr: Floats, lower: Floats, upper: Floats, repair: int, state: Ints
) -> None:
    """Binomial crossover, in place of the mutants."""
    for k in range(len(mutants)):
        forced = int(uniform(state) * len(lower))
        for j in range(len(lower)):
            old, new = targets[k, j], mutants[k, j]
            x = new if (uniform(state) < cr[k]) | (j == forced) else old
            mutants[k, j] = x if lower[j] <= x <= upper[j] else _repaired(x, old, lower[j], upper[j], repair, state)


@inline
def _repaired(x: float, target: float, low: float, high: float, repair: int, state: Ints) -> float:
    bound = low if x < low else high
    if repair == _REDRAW or not abs(x) < np.inf:
        x = low + uniform(state) * (high - low)
    elif repair == _MIDPOINT:
        x = (bound + target) / 2
    elif repair == _MIRROR:
        x = 2 * bound - x
    elif repair == _WRAP and high > low:
        x = low + (x - low) % (high - low)
    return min(max(x, low), high)
