"""How a CEC function is put together: parts that are each shifted and rotated, and then blended by distance."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from psp._kernels.jit import kernel
from psp._support.arrays import Floats, Ints

_BIAS_STEP = 100.0  # between the least values of consecutive parts
_AT_OPTIMUM = 1e99  # the weight of a part at its own optimum


class Frame(NamedTuple):
    """The organisers' data for one part."""

    shift: Floats  # (D,)
    rotation: Floats  # (D, D)
    second_rotation: Floats  # (D, D); only CEC 2013 uses it
    shuffle: Ints  # (D,), from 0; only hybrid functions use it


# From a frame, the points less its shift (D, n), and those rotated (D, n), to n values.
Formula = Callable[[Frame, Floats, Floats], Floats]


class Part(NamedTuple):
    """A whole function, or one of those in a composition."""

    formula: Formula
    factor: float = 1  # the reports' λ
    width: float = 1  # their σ
    is_rotated: bool = True


class Composition:
    """A function of one part or more, from points (n, D) to values (n,), the least of which is `optimum`."""

    def __init__(self, parts: Sequence[Part], frames: Sequence[Frame], optimum: float):
        identity = np.eye(len(frames[0].shift))
        self.parts = parts
        self.frames = [
            frame if part.is_rotated else frame._replace(rotation=identity, second_rotation=identity)
            for part, frame in zip(parts, frames[: len(parts)], strict=True)
        ]
        self.optimum = optimum
        self.shifts = np.array([frame.shift for frame in self.frames])
        self.rotations = np.array([frame.rotation for frame in self.frames])
        self.factors = np.array([part.factor for part in parts], dtype=float)
        self.widths = np.array([part.width for part in parts], dtype=float)

    def __call__(self, points: Floats) -> Floats:
        shifted = _shifted(np.ascontiguousarray(points, dtype=float), self.shifts)
        rotated = self.rotations @ shifted
        values = [part.formula(self.frames[k], shifted[k], rotated[k]) for k, part in enumerate(self.parts)]
        if len(values) == 1:
            return values[0] + self.optimum
        return _blended(np.array(values), shifted, self.factors, self.widths) + self.optimum


@kernel
def _shifted(points: Floats, shifts: Floats) -> Floats:
    """(parts, D, n): the points (n, D) less each shift, as columns."""
    count, dimension = points.shape
    shifted = np.empty((len(shifts), dimension, count))
    column = np.empty(count)
    for i in range(dimension):
        for k in range(count):
            column[k] = points[k, i]
        for part in range(len(shifts)):
            for k in range(count):
                shifted[part, i, k] = column[k] - shifts[part, i]
    return shifted


@kernel
def _blended(values: Floats, shifted: Floats, factors: Floats, widths: Floats) -> Floats:
    """The mean of the parts' values (parts, n), in which a part weighs the more the nearer its optimum is."""
    parts, dimension, count = shifted.shape
    squares = np.zeros((parts, count))
    for part in range(parts):
        for i in range(dimension):
            for k in range(count):
                squares[part, k] += shifted[part, i, k] ** 2

    blended = np.empty(count)
    for k in range(count):
        weights = weighted = unweighted = 0.0
        for part in range(parts):
            square = squares[part, k]
            falloff = math.exp(-square / (2 * dimension * widths[part] ** 2))
            weight = falloff / math.sqrt(square) if square > 0 else _AT_OPTIMUM
            value = factors[part] * values[part, k] + _BIAS_STEP * part
            weights += weight
            weighted += weight * value
            unweighted += value
        blended[k] = weighted / weights if weights > 0 else unweighted / parts
    return blended
