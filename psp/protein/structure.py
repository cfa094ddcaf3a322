"""One chain of an experimental or predicted structure, and how its residues pair with a sequence."""

from dataclasses import dataclass

import numpy as np

from psp._support.arrays import Bools, Floats, Ints
from psp.protein.residues import CA, C, N, encode

_MATCH, _MISMATCH, _GAP, _GAP_AT_BREAK = 5, -3, 12, 1  # a gap costs the same however long it is


@dataclass(frozen=True)
class Structure:
    name: str  # the chain's
    sequence: str  # of the residues that have a Cα
    atoms: Floats  # (L, 6, 3); NaN where the file has none

    @property
    def breaks(self) -> Bools:
        """(L - 1,): is there no peptide bond after each residue? Numbering says nothing about that."""
        bonds = np.linalg.norm(self.atoms[1:, N] - self.atoms[:-1, C], axis=1)
        return np.where(np.isnan(bonds), trace_breaks(self.atoms[:, CA]), bonds > 2.5)


def trace_breaks(ca: Floats) -> Bools:
    return np.linalg.norm(np.diff(ca, axis=0), axis=1) > 4.5


def pair_residues(first: str, first_breaks: Bools, second: str, second_breaks: Bools) -> Ints:
    """Positions (2, n) in two versions of one protein. A gap is free at an end, and cheap at a chain break."""
    own, other = encode(first), encode(second)
    first_gaps, second_gaps = (
        np.pad(np.where(breaks, _GAP_AT_BREAK, _GAP), 1) for breaks in (first_breaks, second_breaks)
    )
    best = np.zeros((len(own) + 1, len(other) + 1), dtype=np.int32)
    skipping = np.zeros(len(other) + 1, dtype=int)  # the best that ends by passing over residues of `first`
    for i, residue in enumerate(own, start=1):
        skipping = np.maximum(skipping, best[i - 1] - second_gaps) if i > 1 else -second_gaps
        row = np.maximum(skipping, np.append(0, best[i - 1, :-1] + np.where(other == residue, _MATCH, _MISMATCH)))
        best[i] = np.maximum(row, np.maximum.accumulate(row) - first_gaps[i])
    pairs, i, j = [], len(own), len(other)
    while i > 0 and j > 0:
        if best[i, j] == best[i - 1, j - 1] + (_MATCH if own[i - 1] == other[j - 1] else _MISMATCH):
            i, j = i - 1, j - 1
            pairs.append((i, j))
        elif len(earlier := np.flatnonzero(best[:i, j] - second_gaps[j] == best[i, j])):
            i = int(earlier[0])
        else:
            j = int(np.flatnonzero(best[i, :j] - first_gaps[i] == best[i, j])[0])
    return np.array(pairs[::-1], dtype=int).reshape(-1, 2).T
