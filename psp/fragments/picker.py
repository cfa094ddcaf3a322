"""Pick fragments from the library to suit the predicted local structure.

A fragment's score is the sum of its residues' log-odds. Gumbel noise turns the top scores into a sample without
replacement, so that a window's fragments are as varied as the prediction is unsure.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from psp._kernels import simd
from psp._kernels.jit import inline, inner, kernel
from psp._support.arrays import Bools, Floats, Ints
from psp.library.chains import shipped_library
from psp.library.matching import Codes, MatchWeights, library_codes, padded_columns, score_tables
from psp.protein.local_structure import Fragments, LocalStructure

PER_WINDOW = 200  # fragments
LARGE, SMALL = 9, 3  # residues

_POSITIONS_AT_ONCE = 144  # so that the tables stay in the processor's cache
_HISTORY = 16  # rows of running sums that are kept, and columns of zeros ahead of them; more than LARGE
_EXPONENTIAL_FLOOR = 1e-12  # keeps the noise finite


class _Heaps(NamedTuple):
    """The best fragments of one size so far: a min-heap for each window, indexed by the window's last position."""

    size: int
    noise: Floats  # (R,): for the fragment that ends at each library row; -inf where there may be none
    floors: Floats  # (padded,): the score to beat
    scores: Floats  # (positions, PER_WINDOW)
    rows: Ints  # (positions, PER_WINDOW): the library row at which each fragment ends


def pick_fragments(
    sequence: str, local: LocalStructure, allowed: Bools, weights: MatchWeights = MatchWeights()
) -> tuple[Fragments, Fragments]:
    """Pick PER_WINDOW fragments of each size for every window of a target. The same input gives the same picks.

    Parameters
    ----------
    sequence : str
    local : LocalStructure
    allowed : ndarray of shape (chains,)
        Which library chains may give fragments.
    weights : MatchWeights, optional

    Returns
    -------
    large, small : Fragments
        9-mers and 3-mers. A peptide under nine residues gets its whole length in place of 9-mers.
    """
    length = len(sequence)
    tables = score_tables(sequence, local, weights)
    large_size = min(LARGE, length)
    large_noise = _noise(large_size, allowed)
    small_noise = _noise(SMALL, allowed)
    large_rows = np.zeros((length - large_size + 1, PER_WINDOW), dtype=np.int32)
    small_rows = np.zeros((length - SMALL + 1, PER_WINDOW), dtype=np.int32)

    # Stretches overlap, so that every window lies wholly in one.
    for start in range(0, len(large_rows), _POSITIONS_AT_ONCE - LARGE + 1):
        count = min(_POSITIONS_AT_ONCE, length - start)
        stretch = slice(start, start + count)
        large = _empty_heaps(large_size, large_noise, count)
        small = _empty_heaps(SMALL, small_noise, count)
        _scan_library(
            codes=library_codes(),
            by_torsions=padded_columns(tables.torsions[:, stretch]),
            by_profile=padded_columns(tables.profile[:, stretch]),
            by_class=padded_columns(tables.residue_class[:, stretch]),
            sums=np.zeros((_HISTORY, _HISTORY + simd.padded(count)), dtype=np.float32),
            large=large,
            small=small,
        )
        for last_rows, heaps in ((large_rows, large), (small_rows, small)):
            ranked = _ranked_rows(heaps)
            last_rows[start : start + len(ranked)] = ranked

    return _as_fragments(large_rows, large_size), _as_fragments(small_rows, SMALL)


def _noise(size: int, allowed: Bools) -> Floats:
    library = shipped_library()
    usable = np.repeat(allowed, library.lengths)
    # No fragment spans two chains, or holds a chain's first or last residue, which lack a torsion.
    around_starts = library.starts[:-1, None] + np.arange(-1, size)
    usable[np.minimum(around_starts, len(usable) - 1)] = False
    return np.where(usable, _gumbel(), np.float32(-np.inf))


@cache
def _gumbel() -> Floats:
    """One fixed draw for each library row."""
    exponential = np.random.default_rng(0).standard_exponential(len(shipped_library().residues), dtype=np.float32)
    return -np.log(exponential + _EXPONENTIAL_FLOOR)


def _empty_heaps(size: int, noise: Floats, positions: int) -> _Heaps:
    floors = np.full(simd.padded(positions), np.inf, dtype=np.float32)  # where no window ends, nothing gets in
    floors[size - 1 : positions] = -np.inf
    scores = np.full((positions, PER_WINDOW), -np.inf, dtype=np.float32)
    rows = np.zeros((positions, PER_WINDOW), dtype=np.int32)
    return _Heaps(size, noise=noise, floors=floors, scores=scores, rows=rows)


def _ranked_rows(heaps: _Heaps) -> Ints:
    """(windows, PER_WINDOW): the last row of each fragment, best first."""
    order = np.argsort(-heaps.scores, axis=1, kind="stable")
    return np.take_along_axis(heaps.rows, order, axis=1)[heaps.size - 1 :]


def _as_fragments(last_rows: Ints, size: int) -> Fragments:
    first_rows = last_rows + 1 - size
    conformations = shipped_library().conformations(first_rows[..., None] + np.arange(size))
    return Fragments(conformations, counts=np.full(len(first_rows), PER_WINDOW), origins=first_rows)


@kernel
def _scan_library(
    codes: Codes, by_torsions: Floats, by_profile: Floats, by_class: Floats, sums: Floats, large: _Heaps, small: _Heaps
) -> None:
    """Keep running sums along the diagonals of the score matrix, so that a fragment's score is one subtraction."""
    for row in range(len(codes.torsions)):
        for i in range(0, by_torsions.shape[1], simd.WIDTH):
            total = simd.load(by_torsions, (codes.torsions[row], i)) + simd.load(by_profile, (codes.profile[row], i))
            total += simd.load(by_class, (codes.residue_class[row], i)) + _earlier_sums(sums, row, i, 1)
            simd.store(sums, (row % _HISTORY, _HISTORY + i), total)
            _offer(large, sums, row, i, total)
            _offer(small, sums, row, i, total)


@inline
def _earlier_sums(sums: Floats, row: int, i: int, steps: int) -> simd.Lanes:
    """The running sums that lie `steps` back along the diagonals from a row and the positions from i on."""
    return simd.load(sums, ((row - steps) % _HISTORY, _HISTORY + i - steps))


@inline
def _offer(heaps: _Heaps, sums: Floats, row: int, i: int, total: simd.Lanes) -> None:
    """Offer the fragment that ends at a library row to the windows that end at the positions from i on."""
    scores = total - _earlier_sums(sums, row, i, heaps.size) + heaps.noise[row]
    winners = simd.bits(scores > simd.load(heaps.floors, i))
    while winners:
        position = i + simd.lowest_bit(winners)
        winners &= winners - 1  # clears that bit

        sum_at_end = sums[row % _HISTORY, _HISTORY + position]
        sum_before_start = sums[(row - heaps.size) % _HISTORY, _HISTORY + position - heaps.size]
        score = sum_at_end - sum_before_start + heaps.noise[row]
        heaps.floors[position] = _replace_least(heaps.scores[position], heaps.rows[position], score, row)


@inner
def _replace_least(scores: Floats, rows: Ints, score: float, row: int) -> float:
    """Sift a newcomer down from the top of a min-heap, and return the new least score."""
    place = 0
    while 2 * place + 1 < len(scores):
        left = 2 * place + 1
        right = min(left + 1, len(scores) - 1)
        child = right if scores[right] < scores[left] else left
        if scores[child] >= score:
            break
        scores[place] = scores[child]
        rows[place] = rows[child]
        place = child

    scores[place] = score
    rows[place] = row
    return scores[0]
