"""Gunn's cost: how much exchanging one fragment for another moves the rest of the chain.

A fragment's *shape* is six numbers for how its last residue lies to its first. The form of the cost and its
coefficients are those of Rosetta's smooth moves.
"""

import math

import numpy as np

from psp._kernels.jit import inline, inner, kernel
from psp._kernels.vectors import Vector, cross, dot, minus, normalised, point
from psp._support.arrays import Floats
from psp.protein.chain import Chain, build
from psp.protein.residues import CA, C, N

# The span runs from the first Cα to the last. An end's x axis points from its Cα to its N, and its y axis lies in
# the plane of N, Cα and C. Angles are in radians.
Shape = tuple[float, float, float, float, float, float]
SHAPE_SIZE = 6
_FIRST_TILT, _LAST_TILT = 0, 1  # the cosine between an end's x axis and the span
_TWIST = 2  # the angle between the two x axes, about the span
_FIRST_ROLL, _LAST_ROLL = 3, 4  # the angle between an end's y axis and the span, about its x axis
_SPAN = 5  # its length in Å

_BASE_COST = 2.92
_TILT_WEIGHT = 5.72
_SPAN_WEIGHT = 0.346
_TWIST_WEIGHT = 2.035
_ROLL_WEIGHT = 3.84
_UNCHANGED_BELOW = 2.95  # such a move would waste a trial,
_UNCHANGED_COST = 100.0  # so it gets a cost that rules it out
_SINE_PAD = 1e-4  # keeps an axis that lies along the span from dividing by zero


@inner
def gunn_cost(first: Shape, second: Floats) -> float:
    """The cost of exchanging fragments of these two shapes."""
    tilts = 1 + abs(first[_FIRST_TILT] - second[_FIRST_TILT]) + abs(first[_LAST_TILT] - second[_LAST_TILT])
    span = 1 + abs(first[_SPAN] - second[_SPAN])
    twist = 1 + _apart(first[_TWIST], second[_TWIST])
    rolls = 1 + _apart(first[_FIRST_ROLL], second[_FIRST_ROLL]) + _apart(first[_LAST_ROLL], second[_LAST_ROLL])

    cost = _BASE_COST + _TILT_WEIGHT * math.log(tilts) + _SPAN_WEIGHT * math.log(span)
    cost += _TWIST_WEIGHT * math.log(twist) + _ROLL_WEIGHT * math.log(rolls)
    return _UNCHANGED_COST if cost < _UNCHANGED_BELOW else cost


@inner
def shape_of(chain: Chain, fragment: Floats) -> Shape:
    """The shape of a fragment (size, 4). It is built in `chain`, which has that size."""
    build(chain, fragment)
    last = chain.length - 1
    first_x, first_y = _axes(chain.xyz, 0)
    last_x, last_y = _axes(chain.xyz, last)
    span = minus(point(chain.xyz, CA, last), point(chain.xyz, CA, 0))
    along = normalised(span)

    first_cos = dot(first_x, along)
    last_cos = dot(last_x, along)
    first_sin = math.sqrt(max(1 - first_cos**2, 0.0))
    last_sin = math.sqrt(max(1 - last_cos**2, 0.0))

    twist = _angle((dot(first_x, last_x) - first_cos * last_cos) / (first_sin * last_sin + _SINE_PAD))
    first_roll = _angle(dot(first_y, along) / (first_sin + _SINE_PAD))
    last_roll = _angle(dot(last_y, along) / (last_sin + _SINE_PAD))
    return first_cos, last_cos, twist, first_roll, last_roll, dot(span, along)


def fragment_shapes(chain: Chain, fragments: Floats) -> Floats:
    """The shapes (windows, n, 6) of fragments (windows, n, size, 4), which are built in `chain`."""
    shapes = np.zeros((*fragments.shape[:2], SHAPE_SIZE))
    _fill_shapes(chain, fragments, shapes)
    return shapes


@kernel
def _fill_shapes(chain: Chain, fragments: Floats, shapes: Floats) -> None:
    for window in range(shapes.shape[0]):
        for fragment in range(shapes.shape[1]):
            for k, number in enumerate(shape_of(chain, fragments[window, fragment])):
                shapes[window, fragment, k] = number


@inline
def _axes(xyz: Floats, i: int) -> tuple[Vector, Vector]:
    """The x and y axes of residue i."""
    x = normalised(minus(point(xyz, N, i), point(xyz, CA, i)))
    z = normalised(cross(x, minus(point(xyz, C, i), point(xyz, CA, i))))
    return x, cross(z, x)


@inline
def _angle(cos: float) -> float:
    return math.acos(min(max(cos, -1.0), 1.0))


@inline
def _apart(first: float, second: float) -> float:
    """The difference of two angles, folded into 0 to π/2."""
    difference = abs(first - second)
    return min(difference, math.pi - difference)
