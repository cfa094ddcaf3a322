"""*Units* are short directed segments of a conformation's helices and strands, its *runs* of H and of E.

This module finds them, lists the pairs that lie near each other, and measures their angles: θ between
two units, their twist φ, and σ between the first and the line that joins them.
"""

import numpy as np

from psp._kernels import simd
from psp._kernels.jit import inline, inner
from psp._kernels.vectors import (
    atan2_degrees,
    clamp,
    cross,
    dot,
    minus,
    normalised,
    plus,
    point,
    points,
    put_point,
    put_points,
    spread,
    squared_distance,
    times,
)
from psp._support.arrays import Floats
from psp.energy.score3.tables import ANGLE_BINS
from psp.protein.chain import SECONDARY
from psp.protein.residues import CA, CEN, HELIX, STRAND, C, N

# The rows of an array of units (5, 3, padded).
MIDPOINT = 0
DIRECTION = 1  # a unit vector
CENTROID = 2  # of the unit's residue
RUN = 3  # the positions before and after the unit's run, and its residue's reach
PLACE = 4  # the unit's residue, and the number of its strand
_BEFORE, _AFTER, _REACH = range(3)
STRAND_NUMBER = 1

# The rows of an array of pairs of units (5, 3, padded).
FIRST = 0  # the first unit's direction
SECOND = 1
BETWEEN = 2  # from the first midpoint to the second
WHICH = 3  # the two units' numbers, and the gap in sequence between their runs
MEASURES = 4  # the energy of θ and φ, σ in degrees, and the distance
FIRST_UNIT, SECOND_UNIT, GAP = range(3)

# These constants are Rosetta's.
_STRAND_PAIR_DISTANCE = 6.5  # Å between midpoints
_HELIX_PAIR_DISTANCE = 12  # Å
_NEIGHBOUR_MARGIN = 6  # Å by which the centroids may be further apart than their residues' reaches
_LONGEST_SHORT_GAP = 10  # the classes of gap are 1, 2 to this, and more
_LARGEST_SIGMA = 179  # degrees
_THETA_BIN = 5  # degrees
_PHI_BIN = 10  # degrees
_ANGLE_CELLS = ANGLE_BINS**2


def new_rows(count: int) -> Floats:
    """An array with room for `count` units, or pairs of units."""
    return np.zeros((5, 3, simd.padded(count)), dtype=np.float32)


@inline
def _run_end(conformation: Floats, start: int) -> int:
    stop = start + 1
    while stop < len(conformation) and conformation[stop, SECONDARY] == conformation[start, SECONDARY]:
        stop += 1
    return stop


@inner
def find_strand_units(units: Floats, reaches: Floats, xyz: Floats, conformation: Floats) -> tuple[int, int]:
    """Fill in a unit for each two residues in a row of a strand. Returns the numbers of units and of strands."""
    length = len(conformation)
    count = 0
    strand = 0
    start = 0
    while start < length:
        stop = _run_end(conformation, start)
        if conformation[start, SECONDARY] == STRAND and stop - start >= 2:
            for i in range(start, stop - 1):
                first = point(xyz, N, i)
                last = point(xyz, C, i + 1)
                put_point(units, MIDPOINT, count, times(plus(first, last), 0.5))
                put_point(units, DIRECTION, count, normalised(minus(last, first)))
                put_point(units, CENTROID, count, point(xyz, CEN, i))
                put_point(units, RUN, count, (max(start - 1, 0), min(stop, length - 1), reaches[i]))
                put_point(units, PLACE, count, (i, strand, 0))
                count += 1
            strand += 1
        start = stop
    return count, strand


@inner
def find_helix_units(units: Floats, reaches: Floats, xyz: Floats, conformation: Floats) -> int:
    """Fill in a unit, without its PLACE, for each four residues in a row of a helix. Returns their number."""
    length = len(conformation)
    count = 0
    start = 0
    while start < length:
        stop = _run_end(conformation, start)
        if conformation[start, SECONDARY] == HELIX:
            for i in range(start + 1, stop - 2):
                # The unit runs from the mean of the first eleven of its twelve N, CA and C to that of the last
                # eleven. So in its midpoint the first and last atoms count half.
                first = point(xyz, N, i - 1)
                last = point(xyz, C, i + 2)
                total = times(plus(first, last), np.float32(-0.5))
                for k in range(i - 1, i + 3):
                    residue = plus(plus(point(xyz, N, k), point(xyz, CA, k)), point(xyz, C, k))
                    total = plus(total, residue)
                put_point(units, MIDPOINT, count, times(total, 1 / 11))
                put_point(units, DIRECTION, count, normalised(minus(last, first)))
                put_point(units, CENTROID, count, point(xyz, CEN, i))
                put_point(units, RUN, count, (max(start - 1, 0), min(stop, length - 1), reaches[i]))
                count += 1
        start = stop
    return count


@inner
def list_pairs(
    firsts: Floats,
    first_count: int,
    strands: Floats,
    strand_count: int,
    are_strands: bool,
    cutoff: float,
    pairs: Floats,
) -> int:
    """List first units with the strand units near them, in order.

    Parameters
    ----------
    firsts, strands : ndarray of shape (5, 3, padded)
        Units, of which `first_count` and `strand_count` are filled in.
    are_strands : bool
        Whether `firsts` is `strands` itself, and not helix units. If so, a unit pairs only with later strands.
    cutoff : float
        Bounds the centroids' squared distance, in Å².
    pairs : ndarray of shape (5, 3, padded)
        Gets all rows but MEASURES, for as many pairs as it has room for.

    Returns
    -------
    int
        The number of pairs listed.
    """
    midpoint_cutoff = np.float32(_STRAND_PAIR_DISTANCE**2 if are_strands else _HELIX_PAIR_DISTANCE**2)
    room = pairs.shape[2] - simd.WIDTH
    listed = 0
    for a in range(first_count):
        midpoint = point(firsts, MIDPOINT, a)
        before, after, reach = point(firsts, RUN, a)
        for block in range(a + 1 if are_strands else 0, strand_count, simd.WIDTH):
            limit = simd.load(strands, (RUN, _REACH, block)) + reach + _NEIGHBOUR_MARGIN
            centroids = squared_distance(points(strands, CENTROID, block), spread(point(firsts, CENTROID, a)))
            is_close = squared_distance(points(strands, MIDPOINT, block), spread(midpoint)) < midpoint_cutoff
            is_neighbour = centroids < simd.minimum(limit * limit, cutoff)
            is_unit = simd.counting(block) < strand_count
            is_other_run = simd.load(strands, (RUN, _BEFORE, block)) > (before if are_strands else -1)

            near = simd.bits(is_close & is_neighbour & is_unit & is_other_run)
            while near and listed < room:
                b = block + simd.lowest_bit(near)
                near &= near - 1
                other_before, other_after, _ = point(strands, RUN, b)
                gap = abs(other_before - after)
                if not are_strands:  # the helix may come after the strand
                    gap = min(gap, abs(other_after - before))
                put_point(pairs, FIRST, listed, point(firsts, DIRECTION, a))
                put_point(pairs, SECOND, listed, point(strands, DIRECTION, b))
                put_point(pairs, BETWEEN, listed, minus(point(strands, MIDPOINT, b), midpoint))
                put_point(pairs, WHICH, listed, (a, b, 1 + gap))
                listed += 1
    return listed


@inner
def measure_pairs(pairs: Floats, count: int, table: Floats) -> float:
    """Fill in MEASURES from a flattened table by gap class, θ and φ. Returns the sum of the energies."""
    total = simd.splat(0)
    for k in range(0, count, simd.WIDTH):
        first = points(pairs, FIRST, k)
        second = points(pairs, SECOND, k)
        between = points(pairs, BETWEEN, k)
        cos = dot(first, second)
        along = dot(first, between)
        squared = dot(between, between)

        theta = atan2_degrees(simd.sqrt(simd.maximum(1 - cos * cos, 0)), cos)
        phi = atan2_degrees(dot(second, cross(first, between)), dot(second, between) - along * cos)
        sigma = atan2_degrees(simd.sqrt(simd.maximum(squared - along * along, 0)), along)

        gap = simd.load(pairs, (WHICH, GAP, k))
        theta_bin = clamp(simd.floor(theta * (1 / _THETA_BIN)), 0, ANGLE_BINS - 1)
        phi_bin = clamp(simd.floor(phi * (1 / _PHI_BIN) + ANGLE_BINS // 2), 0, ANGLE_BINS - 1)
        class_start = simd.where(gap > _LONGEST_SHORT_GAP, 2 * _ANGLE_CELLS, simd.where(gap > 1, _ANGLE_CELLS, 0))
        energy = simd.gather(table, 0, ANGLE_BINS * theta_bin + phi_bin + class_start)

        put_points(pairs, MEASURES, k, (energy, clamp(sigma, 0, _LARGEST_SIGMA), simd.sqrt(squared + 1e-12)))
        total += simd.where(simd.counting(k) < count, energy, 0)
    return simd.total(total)
