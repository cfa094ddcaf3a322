"""An energy of the Cβ distance for every pair of residues, from one table per pair."""

from typing import NamedTuple

import numpy as np

from psp._kernels import simd
from psp._kernels.jit import inline, inner
from psp._kernels.vectors import add_to_point, add_to_points, dot, minus, point, points, spread, summed, times, zeros
from psp._support.arrays import Floats, Ints
from psp.protein.residues import CB

KNOTS_PER_ANGSTROM = 2
_KNOT_COUNT = 48
_FIRST_KNOT = 1.25  # Å
# The distances at which a table gives the energy. Knots 2 to 37 are the centres of the restraint model's bins.
KNOTS = _FIRST_KNOT + np.arange(_KNOT_COUNT) / KNOTS_PER_ANGSTROM

FIRST_SEPARATION = 2  # residues; neighbours in the chain have no table
TINY_SQUARE = 1e-6  # Å², added to a squared distance so that coinciding atoms divide nothing by zero


class PairBlocks(NamedTuple):
    """Values for residue pairs in blocks of 16: residue i with j, j + 1, ... Empty blocks are left out."""

    row_starts: Ints  # (L + 1,): residue i has the blocks row_starts[i] to row_starts[i + 1]
    columns: Ints  # (blocks,): j
    values: Floats  # (blocks, 16 * values per pair)


def pair_blocks(values: Floats, by_lane: bool) -> PairBlocks:
    """Cut the upper triangle of values (L, L, k) into blocks, each laid out (16, k) if `by_lane`, else (k, 16)."""
    length, _, count = values.shape
    row_starts = [0]
    columns = []
    blocks = []
    for i in range(length):
        partners = values[i, i + FIRST_SEPARATION :]
        starts = np.arange(i + FIRST_SEPARATION, length, simd.WIDTH)
        row = np.zeros((len(starts), simd.WIDTH, count), dtype=np.float32)
        row.reshape(-1, count)[: len(partners)] = partners

        is_used = row.any(axis=(1, 2))
        used = row[is_used] if by_lane else row[is_used].mT
        row_starts.append(row_starts[-1] + len(used))
        columns.append(starts[is_used])
        blocks.append(used.reshape(-1, simd.WIDTH * count))

    return PairBlocks(
        row_starts=np.array(row_starts),
        columns=np.concatenate(columns),
        values=np.ascontiguousarray(np.concatenate(blocks)),
    )


def no_blocks(length: int) -> PairBlocks:
    return PairBlocks(
        row_starts=np.zeros(length + 1, dtype=int),
        columns=np.zeros(0, dtype=int),
        values=np.zeros((0, 1), dtype=np.float32),
    )


def distance_blocks(energies: Floats) -> PairBlocks:
    """Lay energies (L, L, knots) out for `smooth_distance_energy`."""
    return pair_blocks(energies, by_lane=True)


@inline
def _spline(tables: Floats, block: int, distance: simd.Lanes) -> tuple[simd.Lanes, simd.Lanes]:
    """The value of each lane's cubic B-spline, and its slope per knot. Past the last knot but one it is straight."""
    place = simd.maximum((distance - _FIRST_KNOT) * KNOTS_PER_ANGSTROM, 1)
    knot = simd.floor(simd.minimum(place, _KNOT_COUNT - 3))
    offset = knot + simd.counting(0) * _KNOT_COUNT
    past_knot = place - knot
    t = simd.minimum(past_knot, 1)

    # The four knots around the distance give the coefficients of a cubic in t.
    a, b, c, d = simd.gather4(tables, (block, 0), offset - 1)
    linear = 0.5 * (c - a)
    square = 0.5 * (a + c) - b
    cube = 0.5 * (b - c) + (d - a) * (1 / 6)

    slope = linear + t * (2 * square + 3 * t * cube)
    value = b + square * (1 / 3) + t * (linear + t * (square + t * cube))
    return value + (past_knot - t) * slope, slope


@inner
def smooth_distance_energy(blocks: PairBlocks, xyz: Floats, reach: int, gradient: Floats | None) -> float:
    """The energy of the blocks that begin within `reach` residues of the diagonal, with a spline for each pair.

    Its derivative is added to `gradient`, if there is one.
    """
    energy = simd.splat(0)
    for i in range(len(blocks.row_starts) - 1):
        centre = spread(point(xyz, CB, i))
        own_pull = zeros()
        for block in range(blocks.row_starts[i], blocks.row_starts[i + 1]):
            j = blocks.columns[block]
            if j - i > reach:
                break
            between = minus(points(xyz, CB, j), centre)
            distance = simd.sqrt(dot(between, between) + TINY_SQUARE)
            value, slope = _spline(blocks.values, block, distance)
            energy += value

            pull = times(between, KNOTS_PER_ANGSTROM * slope / distance)
            add_to_points(gradient, CB, j, pull)
            own_pull = minus(own_pull, pull)
        add_to_point(gradient, CB, i, summed(own_pull))
    return simd.total(energy)
