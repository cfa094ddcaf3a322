"""Local alignment of library chains to one target, with position-specific scores and affine gaps.

The dynamic-programming table has shape (longest chain + 1, 2, _MARGIN + padded length). Its row r + 1 is the chain's
residue r, and its column _MARGIN + i is the target's position i. A gap in the chain is limited to _LONGEST_SKIP
residues, so that each row depends on the row above alone and a whole vector of columns is filled at once.
"""

from typing import NamedTuple

import numpy as np

from psp._kernels import simd
from psp._kernels.jit import kernel
from psp._support.arrays import Floats, Ints
from psp.library.chains import shipped_library
from psp.library.matching import Codes, ScoreTables, library_codes, padded_columns

# The table's two layers hold the best score of alignments that end in a pair, and of those that end in a gap in the
# target, by passing over library residues.
_PAIRED, _IN_GAP = range(2)
_MARGIN = simd.WIDTH  # columns ahead of the target's first position
_LONGEST_SKIP = 8  # residues of the target that one gap may pass over
_EXTENSION = 0.4  # nats for each residue of a gap after its first; chosen on the tuning proteins
_BARRED = -1e4  # a score that no alignment recovers from


class _Scoring(NamedTuple):
    """`ScoreTables` and the costs of opening a gap, as kernels read them."""

    torsions: Floats
    profile: Floats
    residue_class: Floats
    target_gaps: Floats
    chain_gaps: Floats


class Threader:
    """Aligns library chains to one target. It holds scratch space, so each thread needs its own.

    Parameters
    ----------
    tables : ScoreTables
    target_gaps : ndarray of shape (L,)
        The cost in nats of starting to pass over library residues, after each position of the target.
    chain_gaps : ndarray of shape (3,)
        The cost of starting to pass over the target's residues, by the library residue's secondary structure.
    """

    def __init__(self, tables: ScoreTables, target_gaps: Floats, chain_gaps: Floats):
        self._length = len(target_gaps)
        self._width = simd.padded(self._length)
        self._scoring = _Scoring(
            torsions=padded_columns(tables.torsions),
            profile=padded_columns(tables.profile),
            residue_class=padded_columns(tables.residue_class),
            target_gaps=padded_columns(target_gaps[None])[0],
            chain_gaps=chain_gaps.astype(np.float32),
        )
        self._scoring.residue_class[:, self._length :] = _BARRED  # nothing pairs with the padding

        longest = shipped_library().lengths.max()
        self._table = np.full((longest + 1, 2, _MARGIN + self._width), _BARRED, dtype=np.float32)

    def scores(self, chains: Ints) -> Floats:
        """The score in nats of each chain's best alignment."""
        return self._fill(chains, bonuses=np.zeros((1, self._width), dtype=np.float32))

    def align(self, chain: int, bonuses: Floats) -> Ints:
        """Find one chain's best alignment.

        Parameters
        ----------
        chain : int
        bonuses : ndarray of shape (the chain's length, L)
            Added to the score of each pair.

        Returns
        -------
        ndarray of shape (2, n)
            The paired positions in the target and in the chain, ascending from 0.
        """
        library = shipped_library()
        secondary = library.secondary[library.rows(chain)]
        self._fill(np.array([chain]), padded_columns(bonuses))

        paired = self._table[: len(secondary) + 1, _PAIRED]
        last_row, last_column = divmod(int(paired.argmax()), paired.shape[1])
        pairs = np.empty((self._length, 2), dtype=int)
        count = _trace_back(self._table, secondary, self._scoring, row=last_row, column=last_column, pairs=pairs)
        return pairs[:count][::-1].T

    def _fill(self, chains: Ints, bonuses: Floats) -> Floats:
        """Return each chain's best score, and leave the last chain's table behind."""
        library = shipped_library()
        scores = np.zeros(len(chains))
        _fill_table(
            codes=library_codes(),
            secondary=library.secondary,
            starts=library.starts,
            chains=chains,
            scoring=self._scoring,
            bonuses=bonuses,
            table=self._table,
            scores=scores,
        )
        return scores


@kernel
def _fill_table(
    codes: Codes,
    secondary: Ints,
    starts: Ints,
    chains: Ints,
    scoring: _Scoring,
    bonuses: Floats,
    table: Floats,
    scores: Floats,
) -> None:
    """Write each chain's best score into `scores`. A single row of `bonuses` serves for all residues."""
    for k, chain in enumerate(chains):
        best = simd.splat(0)
        for row in range(starts[chain + 1] - starts[chain]):
            residue = starts[chain] + row
            opening = scoring.chain_gaps[secondary[residue]]
            bonus_row = min(row, len(bonuses) - 1)

            for i in range(0, scoring.residue_class.shape[1], simd.WIDTH):
                column = _MARGIN + i

                # A pair follows a pair, a gap in the target or a gap in the chain, or it starts an alignment.
                after_pair = simd.load(table, (row, _PAIRED, column - 1))
                after_gap = simd.load(table, (row, _IN_GAP, column - 1))
                after_skip = simd.splat(_BARRED)
                for skip in range(_LONGEST_SKIP, 0, -1):
                    before_skip = simd.load(table, (row, _PAIRED, column - 1 - skip))
                    after_skip = simd.maximum(after_skip - _EXTENSION, before_skip)
                continued = simd.maximum(simd.maximum(after_pair, after_gap), after_skip - opening)

                torsion_score = simd.load(scoring.torsions, (codes.torsions[residue], i))
                profile_score = simd.load(scoring.profile, (codes.profile[residue], i))
                score = simd.maximum(continued, 0) + simd.load(bonuses, (bonus_row, i))
                score += torsion_score + profile_score
                score += simd.load(scoring.residue_class, (codes.residue_class[residue], i))

                opened = simd.load(table, (row, _PAIRED, column)) - simd.load(scoring.target_gaps, i)
                extended = simd.load(table, (row, _IN_GAP, column)) - _EXTENSION
                simd.store(table, (row + 1, _PAIRED, column), score)
                simd.store(table, (row + 1, _IN_GAP, column), simd.maximum(opened, extended))
                best = simd.maximum(best, score)

        # Single lanes can only be read from memory, so the margin is borrowed and then restored.
        simd.store(table, (0, _IN_GAP, 0), best)
        for lane in range(simd.WIDTH):
            scores[k] = max(scores[k], table[0, _IN_GAP, lane])
            table[0, _IN_GAP, lane] = _BARRED


@kernel
def _trace_back(table: Floats, secondary: Ints, scoring: _Scoring, row: int, column: int, pairs: Ints) -> int:
    """Write the alignment that ends in a cell into `pairs` (L, 2), last pair first, and return their number."""
    count = 0
    while row > 0:
        pairs[count, 0] = column - _MARGIN
        pairs[count, 1] = row - 1
        count += 1

        opening = scoring.chain_gaps[secondary[row - 1]]
        row -= 1
        column -= 1

        # Find what this pair followed: a pair, a gap in the chain, or a gap in the target.
        best = table[row, _PAIRED, column]
        best_skip = 0
        for skip in range(1, _LONGEST_SKIP + 1):
            score = table[row, _PAIRED, column - skip] - opening - (skip - 1) * _EXTENSION
            if score > best:
                best = score
                best_skip = skip

        if table[row, _IN_GAP, column] > max(best, 0):
            gap_opening = scoring.target_gaps[column - _MARGIN]
            row -= 1
            while table[row, _IN_GAP, column] - _EXTENSION > table[row, _PAIRED, column] - gap_opening:
                row -= 1
        elif best > 0:
            column -= best_skip
        else:
            break
    return count
