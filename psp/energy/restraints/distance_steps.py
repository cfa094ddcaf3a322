"""Distance restraints as score3 takes them: a step function of one byte a step, for each pair of residues."""

from typing import NamedTuple

import numpy as np

from psp._kernels import simd
from psp._kernels.jit import inner
from psp._kernels.vectors import clamp, point, points, spread, squared_distance
from psp._support.arrays import Floats, Ints
from psp.energy.restraints.distances import FIRST_SEPARATION, KNOTS, KNOTS_PER_ANGSTROM
from psp.protein.residues import CB

_STEPS = 64  # each around a knot; the last goes on for ever
_FIRST_EDGE = float(KNOTS[0]) * KNOTS_PER_ANGSTROM - 0.5  # where the first step begins, in steps from 0 Å
_BLOCK_SIZE = _STEPS * simd.WIDTH
_HIGHEST_LEVEL = np.iinfo(np.int8).max


class DistanceSteps(NamedTuple):
    """The energy of each pair's Cβ distance, rounded to whole levels."""

    # Neighbouring pairs are at like distances, so with a block laid out (steps, 16) few cache lines are read.
    levels: Ints  # int8, flat: blocks of 16 pairs, by rows of the upper triangle
    scales: Floats  # (L,): the energy of one level in each row; empty if there are no restraints


def no_distance_steps() -> DistanceSteps:
    return DistanceSteps(levels=np.zeros(0, dtype=np.int8), scales=np.zeros(0))


def distance_steps(energies: Floats) -> DistanceSteps:
    """Round energies (L, L, knots) to steps. Past the last knot they go on in a straight line."""
    if not energies.any():
        return no_distance_steps()

    levels = []
    scales = []
    for i in range(len(energies)):
        row = _row_of_blocks(energies[i, i + FIRST_SEPARATION :])
        scale = np.abs(row).max(initial=1e-9) / _HIGHEST_LEVEL
        levels.append(np.rint(row / scale).astype(np.int8))
        scales.append(scale)
    return DistanceSteps(levels=np.concatenate(levels), scales=np.array(scales, dtype=float))


def _row_of_blocks(energies: Floats) -> Floats:
    """Extend one residue's energies (partners, knots) to all steps, and lay them out flat in blocks."""
    last = energies[:, -1:]
    slope = last - energies[:, -2:-1]
    beyond = last + slope * np.arange(1, _STEPS - len(KNOTS) + 1)

    spare_lanes = -len(energies) % simd.WIDTH
    row = np.pad(np.hstack([energies, beyond]), ((0, spare_lanes), (0, 0)))
    return row.reshape(-1, simd.WIDTH, _STEPS).mT.ravel()


@inner
def step_energy(steps: DistanceSteps, xyz: Floats, reach: int) -> float:
    """The energy of the blocks of 16 pairs that begin within `reach` residues of the diagonal."""
    length = len(steps.scales)
    row_start = 0
    energy = 0.0
    for i in range(length - FIRST_SEPARATION):
        centre = spread(point(xyz, CB, i))
        first = i + FIRST_SEPARATION
        partners = length - first

        levels = 0
        for k in range(0, min(partners, reach - 1), simd.WIDTH):
            distance = simd.sqrt(squared_distance(points(xyz, CB, first + k), centre))
            step = simd.floor(clamp(KNOTS_PER_ANGSTROM * distance - _FIRST_EDGE, 0, _STEPS - 1))
            levels += simd.total_at(steps.levels, row_start + k * _STEPS, step * simd.WIDTH + simd.counting(0))
        energy += levels * steps.scales[i]

        blocks = (partners + simd.WIDTH - 1) // simd.WIDTH
        row_start += blocks * _BLOCK_SIZE
    return energy
