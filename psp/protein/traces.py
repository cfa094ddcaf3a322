"""Cα traces from torsions, and their superposition by Horn's (1987) quaternion method.

A *trace* is float32 (3, L), in Å. These kernels serve the search, which fits thousands of them a second.
"""

import math

import numpy as np

from psp._kernels import simd
from psp._kernels.jit import inline, inner, kernel, merged
from psp._kernels.vectors import Vector, dot, minus, plus, points, put_points, spread, times, zeros
from psp._support.arrays import Floats
from psp.protein import ideal
from psp.protein.chain import COLUMNS, cos_sin

Rotation = tuple[Vector, Vector, Vector]  # the rows of its matrix
_Row = tuple[float, float, float, float]
_Matrix = tuple[_Row, _Row, _Row, _Row]

MOST_SQUARINGS = 16
_CONVERGED = 1 - 1e-7  # the square of a matrix of trace 1 has trace 1 when only one eigenvector is left


def as_traces(ca: Floats) -> Floats:
    """Centred traces (..., 3, L) from coordinates (..., L, 3)."""
    centred = ca - ca.mean(axis=-2, keepdims=True)
    return np.ascontiguousarray(centred.mT, dtype=np.float32)


def build_traces(conformations: Floats) -> Floats:
    """Centred traces (n, 3, L) of conformations (n, L, 4), each turned arbitrarily."""
    count, length, _ = conformations.shape
    traces = np.empty((count, 3, length), dtype=np.float32)
    scratch = np.empty((length, 3, simd.WIDTH), dtype=np.float32)
    _fill_traces(np.ascontiguousarray(conformations, dtype=np.float32), scratch, traces)
    return traces


@inline
def _next_bond(x: Vector, y: Vector, z: Vector, torsion: simd.Lanes, angle: float) -> tuple[Vector, Vector, Vector]:
    """Turn a frame about its x axis, the present bond, and then point that axis along the next bond."""
    # `_twist` and `_bend` of chain.py do this for one chain. They cast each factor to a float32 scalar, which lanes
    # cannot be, and stay two steps because the residue's frame and its O are taken between them.
    cos, sin = cos_sin(torsion)
    twisted_y = plus(times(y, cos), times(z, sin))
    twisted_z = minus(times(z, cos), times(y, sin))

    ahead = -math.cos(angle)
    aside = math.sin(angle)
    bent_x = plus(times(x, ahead), times(twisted_y, aside))
    bent_y = minus(times(twisted_y, ahead), times(x, aside))
    return bent_x, bent_y, twisted_z


@inner
def trace_in_lanes(conformations: Floats, first: int, lanes: Floats) -> None:
    """Fill `lanes` (L, 3, 16) with the centred traces of the conformations from `first` on.

    Each has a lane, since along a chain every atom must wait for the last. Spare lanes repeat the last conformation.
    """
    count, length, _ = conformations.shape
    offsets = simd.minimum(simd.counting(0), count - 1 - first) * (COLUMNS * length)
    x, y, z = spread((1, 0, 0)), spread((0, 1, 0)), spread((0, 0, 1))
    here = zeros()
    total = zeros()
    for i in range(length):
        put_points(lanes, i, 0, here)
        total = plus(total, here)
        phi, psi, omega, _ = simd.gather4(conformations, (first, i, 0), offsets)
        for torsion, angle, bond in (
            (phi, ideal.N_CA_C, ideal.CA_C),
            (psi, ideal.CA_C_N, ideal.C_N),
            (omega, ideal.C_N_CA, ideal.N_CA),
        ):
            x, y, z = _next_bond(x, y, z, torsion, angle)
            here = plus(here, times(x, bond))

    for i in range(length):
        centred = minus(points(lanes, i, 0), times(total, 1 / length))
        put_points(lanes, i, 0, centred)


@inner
def store_lanes(lanes: Floats, first: int, traces: Floats) -> None:
    """Copy what `trace_in_lanes` made into `traces` (n, 3, L), from `first` on."""
    for lane in range(min(simd.WIDTH, len(traces) - first)):
        for axis in range(3):
            for i in range(len(lanes)):
                simd.put(traces, (first + lane, axis, i), simd.at(lanes, (i, axis, lane)))


@kernel
def _fill_traces(conformations: Floats, scratch: Floats, traces: Floats) -> None:
    for first in range(0, len(traces), simd.WIDTH):
        trace_in_lanes(conformations, first, scratch)
        store_lanes(scratch, first, traces)


@inline
def _dot4(a: _Row, b: _Row) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3]


@inline
def _scaled_product(matrix: _Matrix, vector: _Row, scale: float) -> _Row:
    return (
        scale * _dot4(matrix[0], vector),
        scale * _dot4(matrix[1], vector),
        scale * _dot4(matrix[2], vector),
        scale * _dot4(matrix[3], vector),
    )


@merged
def horn_matrix(x: Vector, y: Vector, z: Vector, shift: float) -> _Matrix:
    """From the rows of the covariance, with `shift` added to the diagonal."""
    return (
        (shift + x[0] + y[1] + z[2], y[2] - z[1], z[0] - x[2], x[1] - y[0]),
        (y[2] - z[1], shift + x[0] - y[1] - z[2], x[1] + y[0], z[0] + x[2]),
        (z[0] - x[2], x[1] + y[0], shift - x[0] + y[1] - z[2], y[2] + z[1]),
        (x[1] - y[0], z[0] + x[2], y[2] + z[1], shift - x[0] - y[1] + z[2]),
    )


@merged
def scaled_square(matrix: _Matrix, scale: float) -> _Matrix:
    """Of a symmetric matrix."""
    return (
        _scaled_product(matrix, matrix[0], scale),
        _scaled_product(matrix, matrix[1], scale),
        _scaled_product(matrix, matrix[2], scale),
        _scaled_product(matrix, matrix[3], scale),
    )


@merged
def rotation_of(quaternion: _Row) -> Rotation:
    """The quaternion may have any length."""
    w, a, b, c = quaternion
    scale = 2 / _dot4(quaternion, quaternion)
    return (
        (1 - scale * (b * b + c * c), scale * (a * b - w * c), scale * (a * c + w * b)),
        (scale * (a * b + w * c), 1 - scale * (a * a + c * c), scale * (b * c - w * a)),
        (scale * (a * c - w * b), scale * (b * c + w * a), 1 - scale * (a * a + b * b)),
    )


@merged
def _leading_eigenvector(matrix: _Matrix) -> _Row:
    """Of a symmetric matrix with positive eigenvalues, and of no particular length."""
    # Repeated squaring leaves q qᵀ, where q is that eigenvector.
    for _ in range(MOST_SQUARINGS):
        matrix = scaled_square(matrix, (matrix[0][0] + matrix[1][1] + matrix[2][2] + matrix[3][3]) ** -2)
        if matrix[0][0] + matrix[1][1] + matrix[2][2] + matrix[3][3] > _CONVERGED:
            break

    # Every row is a multiple of q, and the longest has the least rounding error.
    longest = 0
    for k in range(1, 4):
        if matrix[k][k] > matrix[longest][longest]:
            longest = k
    return matrix[longest]


@inner
def best_rotation(x: Vector, y: Vector, z: Vector) -> tuple[Rotation, float]:
    """Find the rotation R that best fits centred mobile points to centred fixed ones.

    Parameters
    ----------
    x, y, z : Vector
        The rows of the covariance, Σ mobile · fixedᵀ.

    Returns
    -------
    rotation : Rotation
    overlap : float
        Σ fixed · R mobile.
    """
    shift = math.sqrt(3 * (dot(x, x) + dot(y, y) + dot(z, z))) + 1e-9  # makes every eigenvalue positive
    rotation = rotation_of(_leading_eigenvector(horn_matrix(x, y, z, shift)))

    overlap = 0.0
    for k in range(3):
        overlap += dot(rotation[k], (x[k], y[k], z[k]))
    return rotation, overlap


@inline
def _covariance_row(mobile: Floats, axis: int, fixed: Floats) -> Vector:
    x = y = z = np.float32(0)
    for i in range(mobile.shape[1]):
        x += mobile[axis, i] * fixed[0, i]
        y += mobile[axis, i] * fixed[1, i]
        z += mobile[axis, i] * fixed[2, i]
    return np.float64(x), np.float64(y), np.float64(z)


@inner
def _fit(mobile: Floats, fixed: Floats) -> tuple[Rotation, float]:
    x = _covariance_row(mobile, 0, fixed)
    y = _covariance_row(mobile, 1, fixed)
    z = _covariance_row(mobile, 2, fixed)
    return best_rotation(x, y, z)


@kernel
def _fill_overlaps(first: Floats, second: Floats, overlaps: Floats) -> None:
    for i in range(len(first)):
        for j in range(len(second)):
            _, overlap = _fit(first[i], second[j])
            overlaps[i, j] = overlap


def rmsd_matrix(first: Floats, second: Floats) -> Floats:
    """The RMSD (m, k) in Å, after superposition, between centred traces (m, 3, L) and (k, 3, L)."""
    overlaps = np.empty((len(first), len(second)))
    _fill_overlaps(first, second, overlaps)

    first_squares = np.square(first).sum(axis=(1, 2), dtype=float)
    second_squares = np.square(second).sum(axis=(1, 2), dtype=float)
    squared_deviations = np.maximum(first_squares[:, None] + second_squares - 2 * overlaps, 0)
    length = first.shape[2]
    return np.sqrt(squared_deviations / length)
