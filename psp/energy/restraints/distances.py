"""An energy of the Cβ distance for every pair of residues, from one table per pair."""

from typing import NamedTuple

import numpy as np

from psp._kernels import simd
from psp._kernels.jit import inline, inner
from psp._kernels.vectors import add_to_point, add_to_points, dot, minus, point, points, spread, summed, times, zeros
from psp._support.arrays import Floats, Ints
from psp.protein.residues import CB

KNOTS = 1.25 + 0.5 * np.arange(48)  # Å; knots 2 to 37 are the centres of the restraint model's bins
FIRST_SEPARATION = 2
_KNOT_COUNT, _FIRST_KNOT = len(KNOTS), float(KNOTS[0])


class PairBlocks(NamedTuple):
    """Values for residue pairs in blocks of 16: residue i with j, j + 1, ... Empty blocks are left out."""

    row_starts: Ints  # (L + 1,): residue i has the blocks row_starts[i] to row_starts[i + 1]
    columns: Ints  # (blocks,): j
    values: Floats  # (blocks, 16 * values per pair)


def pair_blocks(values: Floats, by_lane: bool) -> PairBlocks:
    """From the upper triangle of values (L, L, k). A block is laid out (16, k) if `by_lane`, else (k, 16)."""
    length, _, count = values.shape
    columns, blocks = [], []
    for i in range(length):
        starts = np.arange(i + FIRST_SEPARATION, length, simd.WIDTH)
        row = np.zeros((len(starts), simd.WIDTH, count), dtype=np.float32)
        row.reshape(-1, count)[: max(length - i - FIRST_SEPARATION, 0)] = values[i, i + FIRST_SEPARATION :]
        used = row.any(axis=(1, 2))
        columns.append(starts[used])
        blocks.append((row[used] if by_lane else row[used].mT).reshape(-1, simd.WIDTH * count))
    row_starts = np.cumsum([0, *map(len, columns)])
    return PairBlocks(row_starts, np.concatenate(columns), np.ascontiguousarray(np.concatenate(blocks)))


def no_blocks(length: int) -> PairBlocks:
    return PairBlocks(np.zeros(length + 1, dtype=int), np.zeros(0, dtype=int), np.zeros((0, 1), dtype=np.float32))


def distance_blocks(energies: Floats) -> PairBlocks:
    """From energies (L, L, knots), which go on in a straight line past the last but one."""
    return pair_blocks(energies, by_lane=True)


@inline
def _place(distance: simd.Lanes) -> tuple[simd.Lanes, simd.Lanes]:
    """The offset of the knot below in a block, and how many knots' spacings the distance lies past it."""
    place = simd.maximum((distance - _FIRST_KNOT) * 2, 1)
    below = simd.floor(simd.minimum(place, _KNOT_COUNT - 3))
    return below + simd.counting(0) * _KNOT_COUNT, place - below


@inner
def smooth_distance_energy(blocks: PairBlocks, xyz: Floats, reach: int, gradient: Floats | None) -> float:
    """A cubic B-spline for each pair, over the blocks that begin within `reach` residues of the diagonal."""
    energy = simd.splat(0)
    for i in range(len(blocks.row_starts) - 1):
        centre, own = spread(point(xyz, CB, i)), zeros()
        for block in range(blocks.row_starts[i], blocks.row_starts[i + 1]):
            j = blocks.columns[block]
            if j - i > reach:
                break
            between = minus(points(xyz, CB, j), centre)
            distance = simd.sqrt(dot(between, between) + 1e-6)
            below, past = _place(distance)
            t = simd.minimum(past, 1)
            a, b, c, d = simd.gather4(blocks.values, (block, 0), below - 1)
            linear, square, cube = 0.5 * (c - a), 0.5 * (a + c) - b, 0.5 * (b - c) + (d - a) * (1 / 6)
            slope = linear + t * (2 * square + 3 * t * cube)
            energy += b + square * (1 / 3) + t * (linear + t * (square + t * cube)) + (past - t) * slope
            pull = times(between, 2 * slope / distance)
            add_to_points(gradient, CB, j, pull)
            own = minus(own, pull)
        add_to_point(gradient, CB, i, summed(own))
    return simd.total(energy)
