"""L-BFGS over a conformation's torsions, preconditioned by the chain's inertia."""

import math
from typing import NamedTuple

import numpy as np

from psp._kernels.jit import inline, inner, kernel
from psp._support.arrays import Floats
from psp.energy.smooth.model import SmoothModel, smooth_energy
from psp.search.inertia import Inertia, divide, factorise, new_inertia

_MEMORY = 6
_REFACTORISE_EVERY = 4  # iterations
_SLOPES, _LAST_SLOPES, _DIRECTION, _START, _SPARE = range(5)


class Descent(NamedTuple):
    """One stage of minimisation."""

    evaluations: int  # at most
    reach: int  # see smooth_energy
    hardness: float = 1.0
    tolerance: float = 0.02  # stop when an iteration gains less than this, on a running average
    patience: float = 25.0  # give up when this many such iterations would not reach the limit
    largest_turn: float = 0.6  # radians in one step


class Workspace(NamedTuple):
    inertia: Inertia
    vectors: Floats  # (5, 3 L)
    steps: Floats  # (memory, 3 L)
    changes: Floats  # (memory, 3 L): of the gradient over each step
    scalars: Floats  # (2, memory): one over each step's curvature, and its coefficient in the recursion


def new_workspace(length: int, stiffness: float = 10.0) -> Workspace:
    vectors, steps, changes = (np.zeros((rows, 3 * length)) for rows in (5, _MEMORY, _MEMORY))
    return Workspace(new_inertia(length, stiffness), vectors, steps, changes, np.zeros((2, _MEMORY)))


@inner
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for k in range(len(a)):
        total += a[k] * b[k]
    return total


@inner
def _combine(result: Floats, a: Floats, factor: float, b: Floats) -> None:
    for k in range(len(result)):
        result[k] = a[k] + factor * b[k]


@inner
def _add(result: Floats, factor: float, b: Floats) -> None:
    for k in range(len(result)):
        result[k] += factor * b[k]


@inline
def _move(conformation: Floats, start: Floats, size: float, direction: Floats) -> None:
    for i in range(len(conformation)):
        for torsion in range(3):
            conformation[i, torsion] = start[3 * i + torsion] - size * direction[3 * i + torsion]


@inner
def _uphill_direction(space: Workspace, stored: int, scale: float) -> None:
    """The two-loop recursion (Nocedal 1980)."""
    direction, slopes, scalars = space.vectors[_DIRECTION], space.vectors[_SLOPES], space.scalars
    _combine(direction, slopes, 0.0, slopes)
    oldest = max(stored - _MEMORY, 0)
    for age in range(stored - 1, oldest - 1, -1):
        k = age % _MEMORY
        scalars[1, k] = scalars[0, k] * _dot(space.steps[k], direction)
        _add(direction, -scalars[1, k], space.changes[k])
    divide(space.inertia, direction)
    for k in range(len(direction)):
        direction[k] *= scale
    for age in range(oldest, stored):
        k = age % _MEMORY
        _add(direction, scalars[1, k] - scalars[0, k] * _dot(space.changes[k], direction), space.steps[k])


@inner
def _remember(space: Workspace, stored: int, size: float, scale: float) -> tuple[int, float]:
    """Store the last step if the energy curves upwards along it. Returns the new count and scale."""
    vectors, k = space.vectors, stored % _MEMORY
    _combine(vectors[_SPARE], vectors[_SLOPES], -1.0, vectors[_LAST_SLOPES])
    curvature = -size * _dot(vectors[_DIRECTION], vectors[_SPARE])
    if curvature <= 1e-9:
        return stored, 2 * scale
    for j in range(vectors.shape[1]):
        space.steps[k, j], space.changes[k, j] = -size * vectors[_DIRECTION, j], vectors[_SPARE, j]
    space.scalars[0, k] = 1 / curvature
    return stored + 1, curvature / divide(space.inertia, vectors[_SPARE])


@kernel
def minimise(
    model: SmoothModel, space: Workspace, conformation: Floats, descent: Descent, limit: float
) -> tuple[float, int]:
    """Minimise in place. Returns the energy and the evaluations spent; with one, it only scores.

    It gives up early when it is clearly not going to get below `limit`.
    """
    slopes = space.vectors[_SLOPES]
    last = space.vectors[_LAST_SLOPES]
    direction = space.vectors[_DIRECTION]
    start = space.vectors[_START]
    energy = smooth_energy(model, conformation, descent.reach, descent.hardness, slopes)
    spent, iteration, stored, scale, pace = 1, 0, 0, 0.5, 0.0
    while spent < descent.evaluations:
        if iteration % _REFACTORISE_EVERY == 0:
            factorise(space.inertia, model.chain.xyz)
        _uphill_direction(space, stored, scale)
        _combine(last, slopes, 0.0, slopes)
        largest, promise = 1e-12, _dot(direction, slopes)
        for k in range(len(start)):
            start[k], largest = conformation[k // 3, k % 3], max(largest, abs(direction[k]))
        size, gain = min(1.0, descent.largest_turn / largest), -math.inf
        while spent < descent.evaluations and size * promise > 1e-4:
            _move(conformation, start, size, direction)
            gain = energy - smooth_energy(model, conformation, descent.reach, descent.hardness, slopes)
            spent += 1
            if gain > 0:
                break
            size *= max(0.5 * size * promise / (size * promise - gain), 0.15)  # the parabola's minimum
        if not gain > 0:
            _move(conformation, start, 0.0, direction)
            break
        energy, iteration = energy - gain, iteration + 1
        stored, scale = _remember(space, stored, size, scale)
        pace += (gain - pace) / min(iteration, 3)
        if iteration >= 4 and (pace < descent.tolerance or energy - descent.patience * pace > limit):
            break
    return energy, spent
