"""*Units* are short directed segments of the runs of H and of E among a conformation's letters.

This module finds them, lists the pairs that lie near each other, and measures their angles.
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
from psp.protein.chain import SECONDARY
from psp.protein.residues import CA, CEN, HELIX, STRAND, C, N

# The rows of an array of units (5, 3, padded). RUN holds the positions before and after the unit's run
# of letters and the residue's reach; PLACE holds the residue and the number of its strand.
MIDPOINT, DIRECTION, CENTROID, RUN, PLACE = range(5)
# The rows of an array of pairs (5, 3, padded): the two directions, the vector between the midpoints, the two
# units' numbers with their gap in sequence, and the angles' energy with σ and the distance.
FIRST, SECOND, BETWEEN, WHICH, MEASURES = range(5)


@inline
def _run_end(conformation: Floats, start: int) -> int:
    stop = start + 1
    while stop < len(conformation) and conformation[stop, SECONDARY] == conformation[start, SECONDARY]:
        stop += 1
    return stop


@inner
def find_strand_units(units: Floats, reaches: Floats, xyz: Floats, conformation: Floats) -> tuple[int, int]:
    """Returns the numbers of units and of strands."""
    length, count, strand, start = len(conformation), 0, 0, 0
    while start < length:
        stop = _run_end(conformation, start)
        if conformation[start, SECONDARY] == STRAND and stop - start >= 2:
            for i in range(start, stop - 1):
                first, last = point(xyz, N, i), point(xyz, C, i + 1)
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
    length, count, start = len(conformation), 0, 0
    while start < length:
        stop = _run_end(conformation, start)
        if conformation[start, SECONDARY] == HELIX:
            for i in range(start + 1, stop - 2):
                first, last = point(xyz, N, i - 1), point(xyz, C, i + 2)
                total = times(plus(first, last), np.float32(-0.5))
                for k in range(i - 1, i + 3):
                    total = plus(total, plus(plus(point(xyz, N, k), point(xyz, CA, k)), point(xyz, C, k)))
                put_point(units, MIDPOINT, count, times(total, 1 / 11))
                put_point(units, DIRECTION, count, normalised(minus(last, first)))
                put_point(units, CENTROID, count, point(xyz, CEN, i))
                put_point(units, RUN, count, (max(start - 1, 0), min(stop, length - 1), reaches[i]))
                count += 1
        start = stop
    return count


@inner
def list_pairs(
    firsts: Floats, count: int, strands: Floats, units: int, are_strands: np.bool_, cutoff: float, pairs: Floats
) -> int:
    """List first units with the strand units near them, in order. `cutoff` bounds the centroids' squared distance."""
    listed, within = 0, np.float32(6.5**2 if are_strands else 12**2)
    for a in range(count):
        midpoint, (before, after, reach) = point(firsts, MIDPOINT, a), point(firsts, RUN, a)
        for first in range(a + 1 if are_strands else 0, units, simd.WIDTH):
            limit = simd.load(strands, (RUN, 2, first)) + reach + 6
            apart = squared_distance(points(strands, CENTROID, first), spread(point(firsts, CENTROID, a)))
            close = (squared_distance(points(strands, MIDPOINT, first), spread(midpoint)) < within) & (
                apart < simd.minimum(limit * limit, cutoff)
            )
            near = simd.bits(
                close
                & (simd.counting(first) < units)
                & (simd.load(strands, (RUN, 0, first)) > (before if are_strands else -1))
            )
            while near and listed < pairs.shape[2] - simd.WIDTH:
                b = first + simd.lowest_bit(near)
                near &= near - 1
                other_before, other_after, _ = point(strands, RUN, b)
                gap = (
                    abs(other_before - after)
                    if are_strands
                    else min(abs(other_before - after), abs(other_after - before))
                )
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
        cos, along, squared = dot(first, second), dot(first, between), dot(between, between)
        theta = atan2_degrees(simd.sqrt(simd.maximum(1 - cos * cos, 0)), cos)
        phi = atan2_degrees(dot(second, cross(first, between)), dot(second, between) - along * cos)
        sigma = atan2_degrees(simd.sqrt(simd.maximum(squared - along * along, 0)), along)
        gap = simd.load(pairs, (WHICH, 2, k))
        cell = 36 * clamp(simd.floor(theta * 0.2), 0, 35) + clamp(simd.floor(phi * 0.1 + 18), 0, 35)
        energy = simd.gather(table, 0, cell + simd.where(gap > 10, 2592, simd.where(gap > 1, 1296, 0)))
        put_points(pairs, MEASURES, k, (energy, clamp(sigma, 0, 179), simd.sqrt(squared + 1e-12)))
        total += simd.where(simd.counting(k) < count, energy, 0)
    return simd.total(total)
