"""The energy of restraints that are listed atom pair by atom pair."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from psp._kernels.jit import inline, inner
from psp._kernels.vectors import Vector, add_to_point, dot, minus, point, times
from psp._support.arrays import Floats, Ints
from psp.energy.restraints.distances import TINY_SQUARE
from psp.restraints.model import CURVE_DISTANCES, ListedRestraints

_KNOT_SPACING = float(CURVE_DISTANCES[1])  # Å
_FIRST_ATOM, _FIRST_RESIDUE, _SECOND_ATOM, _SECOND_RESIDUE = range(4)  # the columns of AtomPairs.ends


class AtomPairs(NamedTuple):
    """The rows of all listed restraints. Those of one group are alternatives."""

    ends: Ints  # (M, 4): atom and residue, twice, from 0
    group_starts: Ints  # (groups + 1,): each group's first row, and then M
    curves: Floats  # (M, 513): the energy at CURVE_DISTANCES


def atom_pairs(lists: Sequence[ListedRestraints]) -> AtomPairs:
    """Join any number of lists, or none, for `listed_energy`. No group spans two lists."""
    ends: list[Ints] = [np.zeros((0, 4), dtype=int)]
    curves: list[Floats] = [np.zeros((0, len(CURVE_DISTANCES)))]
    opens_group = []
    for listed in lists:
        ends.append(np.stack([listed.atoms, listed.residues], axis=2).reshape(-1, 4))
        curves.append(listed.curves)
        opens_group.append(np.diff(listed.groups, prepend=-1) != 0)

    return AtomPairs(
        ends=np.concatenate(ends),
        group_starts=np.flatnonzero(np.concatenate([*opens_group, [True]])),
        curves=np.concatenate(curves, dtype=np.float32),
    )


@inline
def _between(ends: Ints, row: int, xyz: Floats) -> Vector:
    """From a row's second atom to its first."""
    first = point(xyz, ends[row, _FIRST_ATOM], ends[row, _FIRST_RESIDUE])
    second = point(xyz, ends[row, _SECOND_ATOM], ends[row, _SECOND_RESIDUE])
    return minus(first, second)


@inline
def _spline(curves: Floats, row: int, distance: float) -> tuple[float, float]:
    """The value of a row's quadratic B-spline, and its slope per knot. Beyond either end it is straight."""
    knot = min(max(int(distance / _KNOT_SPACING + 0.5), 1), curves.shape[1] - 2)
    past_knot = distance / _KNOT_SPACING - knot
    t = min(max(past_knot, -0.5), 0.5)

    a, b, c = curves[row, knot - 1], curves[row, knot], curves[row, knot + 1]
    bend = a + c - 2 * b
    slope = (c - a) / 2 + t * bend
    value = b + bend / 8 + t * (slope - t * bend / 2)
    return value + (past_knot - t) * slope, slope


@inner
def listed_energy(pairs: AtomPairs, xyz: Floats, reach: int, gradient: Floats | None, weight: float) -> float:
    """The sum of each group's best row, for groups whose first row spans at most `reach` residues.

    `weight` times the derivative is added to `gradient`, unless it is 0.
    """
    ends = pairs.ends
    total = 0.0
    for group in range(len(pairs.group_starts) - 1):
        best = pairs.group_starts[group]
        if abs(ends[best, _FIRST_RESIDUE] - ends[best, _SECOND_RESIDUE]) > reach:
            continue

        lowest = math.inf
        steepness = 0.0  # the best row's derivative by its distance, over that distance
        for row in range(pairs.group_starts[group], pairs.group_starts[group + 1]):
            between = _between(ends, row, xyz)
            distance = math.sqrt(dot(between, between) + TINY_SQUARE)
            energy, slope = _spline(pairs.curves, row, distance)
            if energy < lowest:
                best = row
                lowest = energy
                steepness = slope / (_KNOT_SPACING * distance)
        total += lowest

        if weight != 0:
            between = _between(ends, best, xyz)
            on_first = times(between, weight * steepness)
            add_to_point(gradient, ends[best, _FIRST_ATOM], ends[best, _FIRST_RESIDUE], on_first)
            on_second = times(between, -weight * steepness)
            add_to_point(gradient, ends[best, _SECOND_ATOM], ends[best, _SECOND_RESIDUE], on_second)
    return total
