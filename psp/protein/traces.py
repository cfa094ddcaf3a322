"""Cα traces from torsions, and their superposition by Horn's (1987) quaternion method.

A *trace* is float32 (3, L). These kernels serve the search, which fits thousands of them a second.
"""

import math

import numpy as np

from psp._kernels import simd
from psp._kernels.jit import inline, inner, kernel
from psp._kernels.vectors import Vector, dot, minus, plus, points, put_points, spread, times, zeros
from psp._support.arrays import Floats
from psp.protein import ideal
from psp.protein.chain import cos_sin

Rotation = tuple[Vector, Vector, Vector]
_Row = tuple[float, float, float, float]
_Matrix = tuple[_Row, _Row, _Row, _Row]


def as_traces(ca: Floats) -> Floats:
    """Centred traces (..., 3, L) from coordinates (..., L, 3)."""
    return np.ascontiguousarray((ca - ca.mean(axis=-2, keepdims=True)).mT, dtype=np.float32)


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
    cos, sin = cos_sin(torsion)
    y, z = plus(times(y, cos), times(z, sin)), minus(times(z, cos), times(y, sin))
    back, aside = -math.cos(angle), math.sin(angle)
    return plus(times(x, back), times(y, aside)), minus(times(y, back), times(x, aside)), z


@kernel
def _fill_traces(conformations: Floats, scratch: Floats, traces: Floats) -> None:
    """One conformation in each lane, since along a chain every atom must wait for the last."""
    count, _, length = traces.shape
    for first in range(0, count, simd.WIDTH):
        offsets = simd.minimum(simd.counting(0), count - 1 - first) * (4 * length)
        x, y, z = spread((1, 0, 0)), spread((0, 1, 0)), spread((0, 0, 1))
        here, total = zeros(), zeros()
        for i in range(length):
            put_points(scratch, i, 0, here)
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
            put_points(scratch, i, 0, minus(points(scratch, i, 0), times(total, 1 / length)))
        for lane in range(min(simd.WIDTH, count - first)):
            for axis in range(3):
                for i in range(length):
                    traces[first + lane, axis, i] = scratch[i, axis, lane]


@inline
def _dot4(a: _Row, b: _Row) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3]


@inline
def _apply(m: _Matrix, v: _Row, scale: float) -> _Row:
    return scale * _dot4(m[0], v), scale * _dot4(m[1], v), scale * _dot4(m[2], v), scale * _dot4(m[3], v)


@inner
def best_rotation(x: Vector, y: Vector, z: Vector) -> tuple[Rotation, float]:
    """From the rows of the covariance Σ mobile · fixedᵀ, the rotation and the overlap Σ fixed · R mobile."""
    shift = math.sqrt(3 * (dot(x, x) + dot(y, y) + dot(z, z))) + 1e-9  # makes every eigenvalue positive
    m = (
        (shift + x[0] + y[1] + z[2], y[2] - z[1], z[0] - x[2], x[1] - y[0]),
        (y[2] - z[1], shift + x[0] - y[1] - z[2], x[1] + y[0], z[0] + x[2]),
        (z[0] - x[2], x[1] + y[0], shift - x[0] + y[1] - z[2], y[2] + z[1]),
        (x[1] - y[0], z[0] + x[2], y[2] + z[1], shift - x[0] - y[1] + z[2]),
    )
    for _ in range(16):  # repeated squaring leaves q qᵀ, where q is the leading eigenvector
        scale = (m[0][0] + m[1][1] + m[2][2] + m[3][3]) ** -2
        m = _apply(m, m[0], scale), _apply(m, m[1], scale), _apply(m, m[2], scale), _apply(m, m[3], scale)
        if m[0][0] + m[1][1] + m[2][2] + m[3][3] > 1 - 1e-7:
            break
    longest = 0
    for k in range(1, 4):
        longest = k if m[k][k] > m[longest][longest] else longest
    (w, a, b, c), s = m[longest], 2 / _dot4(m[longest], m[longest])
    rotation = (
        (1 - s * (b * b + c * c), s * (a * b - w * c), s * (a * c + w * b)),
        (s * (a * b + w * c), 1 - s * (a * a + c * c), s * (b * c - w * a)),
        (s * (a * c - w * b), s * (b * c + w * a), 1 - s * (a * a + b * b)),
    )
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
    return best_rotation(
        _covariance_row(mobile, 0, fixed), _covariance_row(mobile, 1, fixed), _covariance_row(mobile, 2, fixed)
    )


@kernel
def turn_onto(traces: Floats, reference: Floats) -> None:
    """Turn centred traces, in place, to fit a centred reference."""
    for trace in traces:
        (x, y, z), _ = _fit(trace, reference)
        for i in range(trace.shape[1]):
            position = trace[0, i], trace[1, i], trace[2, i]
            trace[0, i], trace[1, i], trace[2, i] = dot(x, position), dot(y, position), dot(z, position)


@kernel
def _fill_overlaps(first: Floats, second: Floats, overlaps: Floats) -> None:
    for a in range(len(first)):
        for b in range(len(second)):
            overlaps[a, b] = _fit(first[a], second[b])[1]


def rmsd_matrix(first: Floats, second: Floats) -> Floats:
    """The RMSD (m, k) between centred traces (m, 3, L) and (k, 3, L)."""
    overlaps = np.empty((len(first), len(second)))
    _fill_overlaps(first, second, overlaps)
    own, other = (np.square(traces).sum(axis=(1, 2), dtype=float) for traces in (first, second))
    return np.sqrt(np.maximum(own[:, None] + other - 2 * overlaps, 0) / first.shape[2])
