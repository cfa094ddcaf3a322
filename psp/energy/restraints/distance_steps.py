"""Distance restraints as score3 takes them: a step function of one byte a step, for each pair of residues."""

from typing import NamedTuple

import numpy as np

from psp._kernels import simd
from psp._kernels.jit import inner
from psp._kernels.vectors import clamp, point, points, spread, squared_distance
from psp._support.arrays import Floats, Ints
from psp.energy.restraints.distances import FIRST_SEPARATION, KNOTS
from psp.protein.residues import CB

_STEPS = 64  # of 0.5 Å, each around a knot; the last goes on for ever
_FIRST_EDGE = float(KNOTS[0]) - 0.25


class DistanceSteps(NamedTuple):
    # Neighbouring pairs are at like distances, so with a block laid out (steps, 16) few cache lines are read.
    levels: Ints  # int8, flat: blocks of 16 pairs, by rows of the upper triangle
    scales: Floats  # (L,): the energy of one level in each row; empty if there are no restraints


def distance_steps(energies: Floats) -> DistanceSteps:
    """From energies (L, L, knots), which go on in a straight line."""
    rows, scales = [np.zeros(0, dtype=np.int8)], []
    for i in range(len(energies) if energies.any() else 0):
        given = energies[i, i + FIRST_SEPARATION :]
        beyond = given[:, -1:] + (given[:, -1:] - given[:, -2:-1]) * np.arange(1, _STEPS - len(KNOTS) + 1)
        row = np.pad(np.hstack([given, beyond]), ((0, -len(given) % simd.WIDTH), (0, 0)))
        row = row.reshape(-1, simd.WIDTH, _STEPS).mT.ravel()
        scales.append(np.abs(row).max(initial=1e-9) / 127)
        rows.append(np.rint(row / scales[-1]).astype(np.int8))
    return DistanceSteps(np.concatenate(rows), np.array(scales, dtype=float))


@inner
def step_energy(steps: DistanceSteps, xyz: Floats, reach: int) -> float:
    """Over the blocks of 16 pairs that begin within `reach` residues of the diagonal."""
    length, start, energy = len(steps.scales), 0, 0.0
    for i in range(length - FIRST_SEPARATION):
        centre, first = spread(point(xyz, CB, i)), i + FIRST_SEPARATION
        levels = 0
        for k in range(0, min(length - first, reach - 1), simd.WIDTH):
            place = 2 * simd.sqrt(squared_distance(points(xyz, CB, first + k), centre)) - 2 * _FIRST_EDGE
            levels += simd.total_at(
                steps.levels,
                start + k * _STEPS,
                simd.floor(clamp(place, 0, _STEPS - 1)) * simd.WIDTH + simd.counting(0),
            )
        energy += levels * steps.scales[i]
        start += (length - first + simd.WIDTH - 1) // simd.WIDTH * simd.WIDTH * _STEPS
    return energy
