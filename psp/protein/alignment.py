"""Multiple alignments as arrays, and the pairing of two sequences."""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import TYPE_CHECKING

import numpy as np

from psp._support.arrays import Floats, Ints
from psp.protein.near_copies import count_near_copies
from psp.protein.residues import UNKNOWN

if TYPE_CHECKING:
    from Bio.Align import PairwiseAligner

GAP = UNKNOWN  # an unknown residue says as little as a gap

_SIMILAR_SHARE = 0.8  # rows that match in more of their columns than this share one weight
_PSEUDOCOUNT = 1e-6  # makes a column of gaps uniform


@dataclass(frozen=True)
class Alignment:
    """A multiple sequence alignment of homologs to a target, as an array.

    It has one column for each of the target's L residues: insertions in the homologs are left out.
    A `Predictor` finds the user's alignment in `Query.alignment`.

    Attributes
    ----------
    rows : ndarray of uint8, shape (depth, L)
        One row for each sequence, with the target first. An entry is an index, from 0, into
        ``"ACDEFGHIKLMNPQRSTVWY"``, or 20 for a gap or an unknown residue.
    weights : ndarray of shape (depth,)
        The sequences' weights. Their sum is the effective number of sequences.
    profile : ndarray of shape (L, 20)
        The weighted amino-acid frequencies of each column.

    Examples
    --------
    Two copies of a sequence count as one:

    >>> codes = "ACDEFGHIKLMNPQRSTVWY-"
    >>> sequences = ["MKELT", "MKELT", "MR-IS"]
    >>> rows = [[codes.index(residue) for residue in sequence] for sequence in sequences]
    >>> alignment = psp.Alignment(np.array(rows, dtype=np.uint8))
    >>> alignment.weights.tolist()
    [0.5, 0.5, 1.0]
    >>> round(float(alignment.profile[1, codes.index("K")]), 2)
    0.5
    """

    rows: Ints

    @cached_property
    def weights(self) -> Floats:
        """The weight of each sequence, which keeps near copies from outvoting the rest.

        Returns
        -------
        ndarray of shape (depth,)
            One over the number of rows, itself included, that match a row in more than 80% of the columns.
            A gap matches a gap. Past 20,000 rows that number is estimated, from a fixed sample.
        """
        length = self.rows.shape[1]
        return 1 / count_near_copies(self.rows, _SIMILAR_SHARE * length)

    @cached_property
    def profile(self) -> Floats:
        """The amino-acid frequencies of each column, with sequences counted by `weights` and gaps left out.

        Returns
        -------
        ndarray of shape (L, 20)
            In the order of ``"ACDEFGHIKLMNPQRSTVWY"``. Each row sums to 1.
        """
        with_gaps = np.stack([np.bincount(column, self.weights, minlength=GAP + 1) for column in self.rows.T])
        counts = with_gaps[:, :GAP] + _PSEUDOCOUNT
        return (counts / counts.sum(axis=1, keepdims=True)).astype(np.float32)


@cache
def _homolog_aligner() -> "PairwiseAligner":
    from Bio.Align import PairwiseAligner, substitution_matrices  # slow to import

    blosum = substitution_matrices.load("BLOSUM62")
    return PairwiseAligner(substitution_matrix=blosum, open_gap_score=-11, extend_gap_score=-1, mode="local")


def align_homologs(first: str, second: str) -> Ints:
    """Pair the residues of two sequences by their best local alignment under BLOSUM62.

    Returns
    -------
    ndarray of shape (2, n)
        Positions from 0, in `first` and in `second`. n is 0 if nothing aligns.
    """
    alignments = _homolog_aligner().align(first, second)
    best = next(iter(alignments), None)
    if best is None:
        return np.zeros((2, 0), dtype=np.int64)
    is_paired = (best.indices >= 0).all(axis=0)
    return best.indices[:, is_paired]
