"""Align every library chain to a target, by how well its residues suit the target's profile and local structure."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from psp._kernels import simd
from psp._kernels.jit import kernel
from psp._support.arrays import Floats, Ints
from psp.library.chains import shipped_library
from psp.library.matching import Codes, MatchWeights, in_vectors, library_codes, profile_scores, score_tables
from psp.protein.local_structure import LocalStructure

_LONGEST_SKIP = 8  # residues of the target that one gap may pass over
_MARGIN = simd.WIDTH  # columns ahead of the target's first position
_BARRED = -1e4
# Chosen on the tuning proteins. Scores are in nats.
_WEIGHTS = MatchWeights(torsions=0.4, secondary=0.1, profile=1.5, residue=0.1, burial=0.5)
_LENGTHENING = 0.5  # added to every pair, so that alignments cover the whole domain
_OPENINGS = np.array([7.0, 7.0, 3.0])  # of a gap in a helix, a strand and a loop
_EXTENSION = 0.4
_PLAIN_OPENING = 3.8  # BLAST's


class _Scheme(NamedTuple):
    by_shape: Floats
    by_profile: Floats
    by_kind: Floats
    target_gaps: Floats  # (padded,): the cost of passing over library residues after each position
    chain_gaps: Floats  # (3,): the cost of passing over the target's, by the library residue's letter


class Threader:
    def __init__(self, tables: Sequence[Floats], target_gaps: Floats, chain_gaps: Floats):
        """`tables` are as `score_tables` gives them, and gaps are opening costs as in _Scheme."""
        self.length, library = len(target_gaps), shipped_library()
        by_shape, by_profile, by_kind = map(in_vectors, tables)
        by_kind[:, self.length :] = _BARRED
        self.scheme = _Scheme(
            by_shape, by_profile, by_kind, in_vectors(target_gaps[None])[0], chain_gaps.astype(np.float32)
        )
        # Best scores of alignments that end in a pair, and that end by passing over library residues.
        self.table = np.full(
            (np.diff(library.starts).max() + 1, 2, _MARGIN + by_kind.shape[1]), _BARRED, dtype=np.float32
        )

    def scores(self, chains: Ints, bonuses: Floats | None = None) -> Floats:
        library, scores = shipped_library(), np.zeros(len(chains))
        bonuses = np.zeros((1, self.scheme.by_kind.shape[1]), dtype=np.float32) if bonuses is None else bonuses
        _fill(library_codes(), library.secondary, library.starts, chains, self.scheme, bonuses, self.table, scores)
        return scores

    def align(self, chain: int, bonuses: Floats) -> Ints:
        """The positions (2, n) in target and chain that the best alignment pairs, given `bonuses` (its length, L)."""
        letters, scheme = shipped_library().secondary[shipped_library().rows(chain)], self.scheme
        self.scores(np.array([chain]), in_vectors(bonuses))
        pairs = np.empty((self.length, 2), dtype=int)
        paired = self.table[: len(letters) + 1, 0]
        row, column = divmod(int(paired.argmax()), paired.shape[1])
        count = _trace_back(self.table, letters, scheme, row, column, pairs)
        return pairs[:count][::-1].T


def structure_threader(sequence: str, local: LocalStructure) -> Threader:
    by_shape, by_profile, by_kind = score_tables(sequence, local, _WEIGHTS)
    by_shape[-1] = 0  # a cis peptide is no obstacle here
    return Threader([by_shape, by_profile, by_kind + _LENGTHENING], local.secondary @ _OPENINGS, _OPENINGS)


def profile_evalues(profile: Floats) -> Floats:
    """Each library chain's E-value in a pure sequence search: a profile (L, 20) against the chain's own.

    It finds relatives that HMMER misses, as it knows the library chain's family and not only the target's.
    """
    library, length = shipped_library(), len(profile)
    by_shape, by_kind = (np.zeros((int(codes.max()) + 1, length)) for codes in library_codes()[::2])
    threader = Threader(
        [by_shape, profile_scores(profile) - 0.05, by_kind], np.full(length, _PLAIN_OPENING), np.full(3, _PLAIN_OPENING)
    )
    chains = np.arange(len(library.names))
    return len(chains) * np.exp(-surprises(threader.scores(chains), chains))


def surprises(scores: Floats, chains: Ints) -> Floats:
    """-ln of the chance of each score, from a Gumbel distribution fitted to the bulk, allowing for chain length."""
    sizes = np.log(np.diff(shipped_library().starts)[chains])
    residuals = scores - np.polyval(np.polyfit(sizes, scores, 2), sizes)
    median, high = np.quantile(residuals, [0.5, 0.95])
    return 0.367 + (residuals - median) * 2.604 / max(
        high - median, 1e-6
    )  # these are the quantiles' places in a Gumbel


@kernel
def _fill(
    codes: Codes,
    letters: Ints,
    starts: Ints,
    chains: Ints,
    scheme: _Scheme,
    bonuses: Floats,
    table: Floats,
    scores: Floats,
) -> None:
    """Smith-Waterman, with a whole row of the target at once. Row r + 1 of the table is the chain's residue r."""
    for k, chain in enumerate(chains):
        best = simd.splat(0)
        for r in range(starts[chain + 1] - starts[chain]):
            row = starts[chain] + r
            opening = scheme.chain_gaps[letters[row]]
            for i in range(0, scheme.by_kind.shape[1], simd.WIDTH):
                column, skipped = _MARGIN + i, simd.splat(_BARRED)
                for skip in range(_LONGEST_SKIP, 0, -1):
                    skipped = simd.maximum(skipped - _EXTENSION, simd.load(table, (r, 0, column - 1 - skip)))
                before = simd.maximum(simd.load(table, (r, 0, column - 1)), simd.load(table, (r, 1, column - 1)))
                score = simd.maximum(simd.maximum(before, skipped - opening), 0) + simd.load(
                    bonuses, (min(r, len(bonuses) - 1), i)
                )
                score += simd.load(scheme.by_shape, (codes.shape[row], i)) + simd.load(
                    scheme.by_profile, (codes.profile[row], i)
                )
                score += simd.load(scheme.by_kind, (codes.kind[row], i))
                opened = simd.load(table, (r, 0, column)) - simd.load(scheme.target_gaps, i)
                simd.store(table, (r + 1, 0, column), score)
                simd.store(
                    table, (r + 1, 1, column), simd.maximum(opened, simd.load(table, (r, 1, column)) - _EXTENSION)
                )
                best = simd.maximum(best, score)
        simd.store(table, (0, 1, 0), best)  # the margin as scratch
        for lane in range(simd.WIDTH):
            scores[k], table[0, 1, lane] = max(scores[k], table[0, 1, lane]), _BARRED


@kernel
def _trace_back(table: Floats, letters: Ints, scheme: _Scheme, r: int, column: int, pairs: Ints) -> int:
    count, best = 0, 1.0
    while best > 0 and r > 0:
        pairs[count, 0], pairs[count, 1] = column - _MARGIN, r - 1
        count, opening = count + 1, scheme.chain_gaps[letters[r - 1]]
        r, column = r - 1, column - 1
        best, skip = table[r, 0, column], 0
        for size in range(1, _LONGEST_SKIP + 1):
            score = table[r, 0, column - size] - opening - (size - 1) * _EXTENSION
            if score > best:
                best, skip = score, size
        if table[r, 1, column] > max(best, 0):
            best, skip = table[r, 1, column], 0
            while table[r - 1, 1, column] - _EXTENSION > table[r - 1, 0, column] - scheme.target_gaps[column - _MARGIN]:
                r -= 1
            r -= 1
        column -= skip
    return count
