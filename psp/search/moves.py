"""Choosing a fragment to insert, by the rules of Rosetta's ClassicAbinitio."""

import math
from typing import NamedTuple

import numpy as np

from psp._kernels.jit import inline, inner, kernel
from psp._kernels.randomness import uniform
from psp._kernels.vectors import Vector, cross, dot, minus, normalised, point
from psp._support.arrays import Floats, Ints
from psp.protein.chain import SECONDARY, Chain, build, new_chain
from psp.protein.local_structure import Fragments
from psp.protein.residues import CA, HELIX, STRAND, C, N

NO_MOVE = -1
_ATTEMPTS = 100  # to find a legal move within one trial
_SMOOTH, _BEARABLE, _NO_CHANGE = 7.0, 12.0, 2.95  # Gunn costs

Shape = tuple[float, float, float, float, float, float]


class Moves(NamedTuple):
    fragments: Floats  # (windows, most per window, size, 4)
    counts: Ints  # (windows,)
    odds: Floats  # (windows,): cumulative, ending at 1
    shapes: Floats  # (windows, most per window, 6) for smooth moves; empty for ordinary ones
    window: Chain  # scratch, of the fragments' size


def fragment_moves(fragments: Fragments, most: int, smooth: bool = False) -> Moves:
    """Moves among each window's first `most` fragments, favouring the middle of the chain."""
    starts = np.arange(len(fragments.counts))
    chosen = np.ascontiguousarray(fragments.conformations[:, :most])
    half = math.ceil((len(starts) + fragments.size - 1) / 2)
    odds = np.cumsum(np.minimum(1, np.exp((half - np.maximum(starts, starts[::-1])) / 30)) * (fragments.counts > 0))
    window = new_chain("A" * fragments.size)
    shapes = np.zeros((*(chosen.shape[:2] if smooth else (0, 0)), 6))
    if smooth:
        _fill_shapes(window, chosen, shapes)
    return Moves(chosen, np.minimum(fragments.counts, most).astype(int), odds / odds[-1], shapes, window)


@inner
def choose_move(moves: Moves, conformation: Floats, state: Ints) -> tuple[int, int]:
    """A window and one of its fragments, or NO_MOVE twice."""
    size, was_legal = moves.fragments.shape[2], _is_legal(conformation, conformation[:0], 0)
    for _ in range(_ATTEMPTS):
        window, draw = 0, uniform(state)
        while moves.odds[window] <= draw:
            window += 1
        if len(moves.shapes) == 0:
            fragment = int(uniform(state) * moves.counts[window])
        else:
            fragment = _smooth_fragment(
                moves, window, _shape(moves.window, conformation[window : window + size]), state
            )
        if fragment != NO_MOVE and (
            not was_legal or _is_legal(conformation, moves.fragments[window, fragment], window)
        ):
            return window, fragment
    return NO_MOVE, NO_MOVE


@inner
def _is_legal(conformation: Floats, fragment: Floats, start: int) -> bool:
    """With the fragment in place, are all helices of three residues or more, and all strands of two?"""
    previous, run = -1.0, 0
    for i in range(len(conformation)):
        letter = fragment[i - start, SECONDARY] if start <= i < start + len(fragment) else conformation[i, SECONDARY]
        if letter != previous:
            if (previous == HELIX and run < 3) or (previous == STRAND and run < 2):
                return False
            previous, run = letter, 0
        run += 1
    return True


@inner
def _smooth_fragment(moves: Moves, window: int, present: Shape, state: Ints) -> int:
    """Any of the fragments that disturb the rest of the chain little, or else the least disturbing."""
    count = moves.counts[window]
    for _ in range(20):  # as uniform as the full scan, and usually far sooner
        fragment = int(uniform(state) * count)
        if gunn_cost(present, moves.shapes[window, fragment]) < _SMOOTH:
            return fragment
    chosen, cheapest, found = NO_MOVE, _BEARABLE, 0
    for fragment in range(count):
        cost = gunn_cost(present, moves.shapes[window, fragment])
        found += cost < _SMOOTH
        if uniform(state) * found < 1 if cost < _SMOOTH else found == 0 and cost <= cheapest:
            chosen, cheapest = fragment, cost
    return chosen


@inline
def _apart(a: float, b: float) -> float:
    return min(abs(a - b), math.pi - abs(a - b))


@inner
def gunn_cost(a: Shape, b: Floats) -> float:
    cost = 2.92 + 5.72 * math.log(1 + abs(a[0] - b[0]) + abs(a[1] - b[1])) + 0.346 * math.log(1 + abs(a[5] - b[5]))
    cost += 2.035 * math.log(1 + _apart(a[2], b[2])) + 3.84 * math.log(1 + _apart(a[3], b[3]) + _apart(a[4], b[4]))
    return 100.0 if cost < _NO_CHANGE else cost


@inline
def _axes(xyz: Floats, i: int) -> tuple[Vector, Vector]:
    x = normalised(minus(point(xyz, N, i), point(xyz, CA, i)))
    return x, cross(normalised(cross(x, minus(point(xyz, C, i), point(xyz, CA, i)))), x)


@inline
def _angle(cos: float) -> float:
    return math.acos(min(max(cos, -1.0), 1.0))


@inner
def _shape(chain: Chain, fragment: Floats) -> Shape:
    """Gunn's six numbers for how a fragment's last residue lies to its first."""
    build(chain, fragment)
    (x1, y1), (x2, y2) = _axes(chain.xyz, 0), _axes(chain.xyz, chain.length - 1)
    span = minus(point(chain.xyz, CA, chain.length - 1), point(chain.xyz, CA, 0))
    along = normalised(span)
    cos1, cos2 = dot(x1, along), dot(x2, along)
    sin1, sin2 = math.sqrt(max(1 - cos1**2, 0.0)), math.sqrt(max(1 - cos2**2, 0.0))
    twist = _angle((dot(x1, x2) - cos1 * cos2) / (sin1 * sin2 + 1e-4))
    return (
        cos1,
        cos2,
        twist,
        _angle(dot(y1, along) / (sin1 + 1e-4)),
        _angle(dot(y2, along) / (sin2 + 1e-4)),
        dot(span, along),
    )


@kernel
def _fill_shapes(chain: Chain, fragments: Floats, shapes: Floats) -> None:
    for window in range(shapes.shape[0]):
        for fragment in range(shapes.shape[1]):
            for k, number in enumerate(_shape(chain, fragments[window, fragment])):
                shapes[window, fragment, k] = number
