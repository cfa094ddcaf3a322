"""Cα traces from torsions that are superposed as they are built, sixteen at a time and in single precision."""

import numpy as np

from psp._kernels import simd
from psp._kernels.jit import inline, inner, kernel
from psp._kernels.vectors import Vector, dot, plus, points, put_points, times, zeros
from psp._support.arrays import Floats
from psp.protein.traces import MOST_SQUARINGS, horn_matrix, rotation_of, scaled_square, store_lanes, trace_in_lanes


def build_aligned_traces(conformations: Floats, reference: Floats) -> Floats:
    """Centred traces (n, 3, L) of conformations (n, L, 4), each turned to fit the centred trace `reference` (3, L)."""
    count, length, _ = conformations.shape
    traces = np.empty((count, 3, length), dtype=np.float32)
    scratch = np.empty((length, 3, simd.WIDTH), dtype=np.float32)
    _fill_aligned_traces(np.ascontiguousarray(conformations, dtype=np.float32), reference, scratch, traces)
    return traces


@kernel
def _fill_aligned_traces(conformations: Floats, reference: Floats, scratch: Floats, traces: Floats) -> None:
    for first in range(0, len(traces), simd.WIDTH):
        trace_in_lanes(conformations, first, scratch)
        _turn_onto(scratch, reference)
        store_lanes(scratch, first, traces)


@inner
def _turn_onto(lanes: Floats, reference: Floats) -> None:
    """`traces.best_rotation` for each lane of (L, 3, 16), applied in place."""
    x = y = z = zeros()
    for i in range(len(lanes)):
        mobile = points(lanes, i, 0)
        fixed = simd.splat(reference[0, i]), simd.splat(reference[1, i]), simd.splat(reference[2, i])
        x = plus(x, times(fixed, mobile[0]))
        y = plus(y, times(fixed, mobile[1]))
        z = plus(z, times(fixed, mobile[2]))

    matrix = horn_matrix(x, y, z, simd.sqrt(3 * (dot(x, x) + dot(y, y) + dot(z, z))) + 1e-9)
    for _ in range(MOST_SQUARINGS):
        diagonal = matrix[0][0] + matrix[1][1] + matrix[2][2] + matrix[3][3]
        matrix = scaled_square(matrix, 1 / (diagonal * diagonal))
    first, second, third = rotation_of(_longest_row(matrix))

    for i in range(len(lanes)):
        mobile = points(lanes, i, 0)
        turned: Vector = dot(first, mobile), dot(second, mobile), dot(third, mobile)
        put_points(lanes, i, 0, turned)


@inline
def _longest_row(matrix: tuple) -> tuple:
    """In each lane, of a matrix q qᵀ."""
    w, a, b, c = matrix[0]
    longest = w
    for row, size in ((matrix[1], matrix[1][1]), (matrix[2], matrix[2][2]), (matrix[3], matrix[3][3])):
        is_longer = size > longest
        longest = simd.maximum(size, longest)
        w = simd.where(is_longer, row[0], w)
        a = simd.where(is_longer, row[1], a)
        b = simd.where(is_longer, row[2], b)
        c = simd.where(is_longer, row[3], c)
    return w, a, b, c
