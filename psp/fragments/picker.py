"""Pick fragments from the library to suit the predicted local structure.

A fragment's score is the sum of its residues' log-odds.
 Gumbel noise turns the top scores into a sample without replacement, so that a window's fragments are
as varied as the prediction is unsure.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from psp._kernels import simd
from psp._kernels.jit import inline, inner, kernel
from psp._support.arrays import Bools, Floats, Ints
from psp.library.chains import shipped_library
from psp.library.matching import Codes, MatchWeights, in_vectors, library_codes, score_tables
from psp.protein.local_structure import Fragments, LocalStructure

PER_WINDOW = 200
LARGE, SMALL = 9, 3
_POSITIONS_AT_ONCE = 144  # so that the tables stay in the processor's cache
_HISTORY = 16  # rows of running sums, more than LARGE


class _Best(NamedTuple):
    """A min-heap for each window of one size, indexed by the window's last position."""

    size: int
    noise: Floats  # (R,): for the fragment that ends at each row; -inf where there may be none
    floors: Floats  # (padded,): the score to beat
    scores: Floats  # (positions, PER_WINDOW)
    rows: Ints


def pick_fragments(
    sequence: str, local: LocalStructure, allowed: Bools, weights: MatchWeights = MatchWeights()
) -> tuple[Fragments, Fragments]:
    """9-mers and 3-mers from the allowed chains. A peptide under nine residues gets its whole length instead."""
    length, tables = len(sequence), score_tables(sequence, local, weights)
    sizes = min(LARGE, length), SMALL
    noises = [_noise(size, allowed) for size in sizes]
    last_rows = np.zeros((2, length, PER_WINDOW), dtype=np.int32)
    for start in range(0, length - sizes[0] + 1, _POSITIONS_AT_ONCE - LARGE + 1):
        count = min(_POSITIONS_AT_ONCE, length - start)
        by_shape, by_profile, by_kind = (in_vectors(table[:, start : start + count]) for table in tables)
        large, small = (_new_best(size, noise, count) for size, noise in zip(sizes, noises, strict=True))
        sums = np.zeros((_HISTORY, _HISTORY + simd.padded(count)), dtype=np.float32)
        _scan(library_codes(), by_shape, by_profile, by_kind, sums, large, small)
        for rows, best in zip(last_rows, (large, small), strict=True):
            ranked = np.take_along_axis(best.rows, np.argsort(-best.scores, axis=1, kind="stable"), axis=1)
            rows[start + best.size - 1 : start + count] = ranked[best.size - 1 :]
    first, second = (_as_fragments(rows[size - 1 :], size) for rows, size in zip(last_rows, sizes, strict=True))
    return first, second


def _as_fragments(last_rows: Ints, size: int) -> Fragments:
    conformations = shipped_library().conformations(last_rows[..., None] + np.arange(1 - size, 1))
    return Fragments(conformations, np.full(len(last_rows), PER_WINDOW), last_rows + 1 - size)


def _new_best(size: int, noise: Floats, count: int) -> _Best:
    floors = np.full(simd.padded(count), np.inf, dtype=np.float32)
    floors[size - 1 : count] = -np.inf
    shape = (count, PER_WINDOW)
    return _Best(size, noise, floors, np.full(shape, -np.inf, dtype=np.float32), np.zeros(shape, dtype=np.int32))


@cache
def _gumbel() -> Floats:
    return -np.log(
        np.random.default_rng(0).standard_exponential(len(shipped_library().residues), dtype=np.float32) + 1e-12
    )


def _noise(size: int, allowed: Bools) -> Floats:
    starts = shipped_library().starts
    usable = np.repeat(allowed, np.diff(starts))
    # No fragment spans two chains, or holds a chain's first or last residue, which lack a torsion.
    usable[np.minimum(starts[:-1, None] + np.arange(-1, size), len(usable) - 1)] = False
    return np.where(usable, _gumbel(), np.float32(-np.inf))


@kernel
def _scan(
    codes: Codes, by_shape: Floats, by_profile: Floats, by_kind: Floats, sums: Floats, large: _Best, small: _Best
) -> None:
    """Keep running sums along the diagonals of the score matrix, so that a window is one subtraction."""
    for row in range(len(codes.shape)):
        for i in range(0, by_shape.shape[1], simd.WIDTH):
            total = simd.load(by_shape, (codes.shape[row], i)) + simd.load(by_profile, (codes.profile[row], i))
            total += simd.load(by_kind, (codes.kind[row], i)) + _earlier(sums, row, i, 1)
            simd.store(sums, (row % _HISTORY, _HISTORY + i), total)
            _offer(large, sums, row, i, total)
            _offer(small, sums, row, i, total)


@inline
def _earlier(sums: Floats, row: int, i: int, steps: int) -> simd.Lanes:
    return simd.load(sums, ((row - steps) % _HISTORY, _HISTORY + i - steps))


@inline
def _offer(best: _Best, sums: Floats, row: int, i: int, total: simd.Lanes) -> None:
    winners = simd.bits(total - _earlier(sums, row, i, best.size) + best.noise[row] > simd.load(best.floors, i))
    while winners:
        position = i + simd.lowest_bit(winners)
        winners &= winners - 1
        window = (
            sums[row % _HISTORY, _HISTORY + position]
            - sums[(row - best.size) % _HISTORY, _HISTORY + position - best.size]
        )
        best.floors[position] = _replace_least(
            best.scores[position], best.rows[position], window + best.noise[row], row
        )


@inner
def _replace_least(scores: Floats, rows: Ints, score: float, row: int) -> float:
    """Sift a newcomer down from the top of a min-heap, and return the new least score."""
    place = 0
    while 2 * place + 1 < len(scores):
        left, right = 2 * place + 1, min(2 * place + 2, len(scores) - 1)
        child = right if scores[right] < scores[left] else left
        if scores[child] >= score:
            break
        scores[place], rows[place], place = scores[child], rows[child], child
    scores[place], rows[place] = score, row
    return scores[0]
