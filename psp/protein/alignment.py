"""Multiple alignments as arrays, and the pairing of two sequences."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from Bio.Align import PairwiseAligner, substitution_matrices

from psp._kernels.jit import kernel
from psp._support.arrays import Floats, Ints
from psp.protein.residues import UNKNOWN

GAP = UNKNOWN  # an unknown residue says as little as a gap


@dataclass(frozen=True)
class Alignment:
    """Homologs aligned to a target, which is the first row. Insertions are left out."""

    rows: Ints  # uint8 (depth, L): amino-acid codes, or GAP

    @cached_property
    def weights(self) -> Floats:
        """(depth,): one over the number of rows that match a row in more than 80% of columns."""
        return 1 / _count_similar(np.ascontiguousarray(self.rows), 0.8 * self.rows.shape[1])

    @cached_property
    def profile(self) -> Floats:
        """Weighted amino-acid frequencies (L, 20) without gaps."""
        counts = np.stack([np.bincount(column, self.weights, GAP + 1)[:GAP] for column in self.rows.T]) + 1e-6
        return (counts / counts.sum(axis=1, keepdims=True)).astype(np.float32)


@kernel
def _count_similar(rows: Ints, threshold: float) -> Floats:
    counts = np.ones(len(rows), dtype=np.float32)
    for a in range(len(rows)):
        first = rows[a]
        for b in range(a):
            second, same = rows[b], np.int32(0)
            for column in range(len(first)):
                same = np.int32(same + (first[column] == second[column]))
            if same > threshold:
                counts[a] += 1
                counts[b] += 1
    return counts


@cache
def _homolog_aligner() -> PairwiseAligner:
    blosum = substitution_matrices.load("BLOSUM62")
    return PairwiseAligner(substitution_matrix=blosum, open_gap_score=-11, extend_gap_score=-1, mode="local")


def align_homologs(first: str, second: str) -> Ints:
    """The positions (2, n) that the best local alignment pairs."""
    return paired_positions(_homolog_aligner(), first, second)


def paired_positions(aligner: PairwiseAligner, first: str, second: str) -> Ints:
    best = next(iter(aligner.align(first, second)), None)
    if best is None:
        return np.zeros((2, 0), dtype=np.int64)
    return best.indices[:, (best.indices >= 0).all(axis=0)]
