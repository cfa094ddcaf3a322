"""The energy of restraints that are listed atom pair by atom pair."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from psp._kernels.jit import inner
from psp._kernels.vectors import add_to_point, dot, minus, point, times
from psp._support.arrays import Floats, Ints
from psp.restraints.model import CURVE_DISTANCES, ListedRestraints

_STEP = float(CURVE_DISTANCES[1])


class AtomPairs(NamedTuple):
    ends: Ints  # (M, 4): atom and residue, twice
    group_starts: Ints  # (groups + 1,)
    curves: Floats  # (M, 513)


def atom_pairs(lists: Sequence[ListedRestraints]) -> AtomPairs:
    ends: list[Ints] = [np.zeros((0, 4), dtype=int)]
    curves: list[Floats] = [np.zeros((0, len(CURVE_DISTANCES)))]
    opens_group = []
    for listed in lists:
        ends.append(np.stack([listed.atoms, listed.residues], axis=2).reshape(-1, 4))
        curves.append(listed.curves)
        opens_group.append(np.diff(listed.groups, prepend=-1) != 0)
    group_starts = np.flatnonzero(np.concatenate([*opens_group, [True]]))
    return AtomPairs(np.concatenate(ends), group_starts, np.concatenate(curves, dtype=np.float32))


@inner
def listed_energy(pairs: AtomPairs, xyz: Floats, reach: int, gradient: Floats | None, weight: float) -> float:
    """The sum of each group's best row, for groups whose first row spans at most `reach` residues.

    Curves are read as quadratic B-splines. `weight` times the derivative is added to `gradient`, unless it is 0.
    """
    ends, curves, total = pairs.ends, pairs.curves, 0.0
    for group in range(len(pairs.group_starts) - 1):
        best = pairs.group_starts[group]
        if abs(ends[best, 1] - ends[best, 3]) > reach:
            continue
        lowest, steepness = math.inf, 0.0
        for row in range(pairs.group_starts[group], pairs.group_starts[group + 1]):
            between = minus(point(xyz, ends[row, 0], ends[row, 1]), point(xyz, ends[row, 2], ends[row, 3]))
            distance = math.sqrt(dot(between, between) + 1e-6)
            knot = min(max(int(distance / _STEP + 0.5), 1), curves.shape[1] - 2)
            offset = distance / _STEP - knot
            t = min(max(offset, -0.5), 0.5)
            a, b, c = curves[row, knot - 1], curves[row, knot], curves[row, knot + 1]
            bend = a + c - 2 * b
            slope = (c - a) / 2 + t * bend
            energy = b + bend / 8 + t * (slope - t * bend / 2) + (offset - t) * slope
            if energy < lowest:
                best, lowest, steepness = row, energy, slope / (_STEP * distance)
        total += lowest
        if weight != 0:
            between = minus(point(xyz, ends[best, 0], ends[best, 1]), point(xyz, ends[best, 2], ends[best, 3]))
            add_to_point(gradient, ends[best, 0], ends[best, 1], times(between, weight * steepness))
            add_to_point(gradient, ends[best, 2], ends[best, 3], times(between, -weight * steepness))
    return total
