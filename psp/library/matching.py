"""How well each library residue suits each position of a target, as log-odds in three lookup tables.

A residue's score at a position is the sum of one entry from each table. `library_codes` gives the rows to look up,
which hold for every target, and `score_tables` the tables for one target.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from Bio.Align import substitution_matrices
from scipy.ndimage import gaussian_filter

from psp._kernels import simd
from psp._support.arrays import Floats, Ints
from psp.library.chains import BURIAL_LEVELS, TORSION_LEVELS, TORSION_STEP, shipped_library
from psp.protein.local_structure import TORSION_BINS, LocalStructure, torsion_cells
from psp.protein.residues import AMINO_ACIDS, UNKNOWN, encode

CIS_CODE = TORSION_BINS**2  # the row of the torsion table that follows those of the φ/ψ cells
_CIS_SCORE = -50.0  # with ideal bond angles, a cis peptide would put two Cα under 3 Å apart
_LEAST_TRANS_OMEGA = 2.4  # radians, about 138°
_EDGE_NUDGE = 1e-6  # radians; it puts a stored angle that lies on a cell's edge into the cell above

_SECONDARY_STATES = 3
_CLASS_SHAPE = (len(AMINO_ACIDS) + 1, _SECONDARY_STATES, BURIAL_LEVELS)  # the amino acids include X
_TORSION_BLUR = 0.8  # the standard deviation, in cells, by which φ/ψ distributions are smoothed
_BURIAL_SCALE = 4  # brings the product of two burials, each centred on one half, to between -1 and 1

# Added to probabilities and odds, so that no logarithm is infinite.
_PREDICTED_TORSION_FLOOR = 1e-7
_BACKGROUND_TORSION_FLOOR = 1e-5
_SECONDARY_FLOOR = 1e-3
_PROFILE_FLOOR = 1e-3


class MatchWeights(NamedTuple):
    """The weight of each term in a residue's score. The defaults were chosen on the tuning proteins."""

    torsions: float = 0.5
    secondary: float = 0.1
    profile: float = 1.0
    residue: float = 0.25  # BLOSUM62
    burial: float = 0.5


class Codes(NamedTuple):
    """Each library residue's row in the three score tables. All have shape (R,)."""

    torsions: Ints  # its φ/ψ cell, or CIS_CODE if the peptide bond is not trans
    profile: Ints  # its row of the library's profile_book
    residue_class: Ints  # its amino acid, secondary structure and burial together


class ScoreTables(NamedTuple):
    """Scores in nats. Each table has a row for each of its codes and a column for each position of the target."""

    torsions: Floats
    profile: Floats
    residue_class: Floats


class _Background(NamedTuple):
    """Frequencies in the whole library."""

    torsions: Floats  # (36, 36), among trans peptides
    amino_acids: Floats  # (20,)
    secondary: Floats  # (3,)


@cache
def library_codes() -> Codes:
    """The rows that each residue of the shipped library looks up in `ScoreTables`."""
    library = shipped_library()
    phi, psi, omega = library.torsions

    # There are few stored angles and millions of residues, so each angle is classified once.
    angles = np.arange(TORSION_LEVELS) * TORSION_STEP - np.pi + _EDGE_NUDGE
    cells = torsion_cells(angles[:, None], angles).astype(np.uint16)
    is_cis = np.abs(angles) < _LEAST_TRANS_OMEGA
    torsions = cells[phi, psi]
    torsions[is_cis[omega]] = CIS_CODE

    residue_class = (library.residues * _SECONDARY_STATES + library.secondary) * BURIAL_LEVELS + library.burial
    return Codes(torsions=torsions, profile=library.profile_codes, residue_class=residue_class)


def score_tables(sequence: str, local: LocalStructure, weights: MatchWeights) -> ScoreTables:
    """Score every kind of library residue at each position of a target, given its predicted local structure."""
    return ScoreTables(
        torsions=_torsion_scores(local, weights),
        profile=weights.profile * profile_scores(local.profile),
        residue_class=_class_scores(sequence, local, weights),
    )


def profile_scores(profile: Floats) -> Floats:
    """The log-odds (256, L) that each library profile and each position of `profile` (L, 20) give the same residue."""
    library_odds = shipped_library().profile_book / _background().amino_acids
    return np.log(library_odds @ profile.T + _PROFILE_FLOOR)


def padded_columns(table: Floats) -> Floats:
    """A table as kernels read it: contiguous float32, with zeros that fill each row's last vector."""
    missing = -table.shape[1] % simd.WIDTH
    return np.ascontiguousarray(np.pad(table, ((0, 0), (0, missing))), dtype=np.float32)


def _torsion_scores(local: LocalStructure, weights: MatchWeights) -> Floats:
    length = len(local.torsions)
    predicted = gaussian_filter(local.torsions, (0, _TORSION_BLUR, _TORSION_BLUR), mode="wrap").reshape(length, -1).T
    background = gaussian_filter(_background().torsions, _TORSION_BLUR, mode="wrap").reshape(-1, 1)
    log_odds = np.log((predicted + _PREDICTED_TORSION_FLOOR) / (background + _BACKGROUND_TORSION_FLOOR))
    return np.vstack([weights.torsions * log_odds, np.full(length, _CIS_SCORE)])


def _class_scores(sequence: str, local: LocalStructure, weights: MatchWeights) -> Floats:
    blosum = np.array(substitution_matrices.load("BLOSUM62").select(AMINO_ACIDS + "X"))
    substitution = blosum[:, None, None, encode(sequence)]  # (21, 1, 1, L)

    secondary_odds = (local.secondary + _SECONDARY_FLOOR) / _background().secondary
    secondary = np.log(secondary_odds).T[:, None]  # (3, 1, L)

    level_centres = (np.arange(BURIAL_LEVELS) + 0.5) / BURIAL_LEVELS
    burial = _BURIAL_SCALE * np.outer(level_centres - 0.5, local.burial - 0.5)  # (levels, L)

    scores = weights.residue * substitution + weights.secondary * secondary + weights.burial * burial
    return scores.reshape(-1, len(sequence))


@cache
def _background() -> _Background:
    codes = library_codes()
    cell_counts = np.bincount(codes.torsions)[:CIS_CODE].reshape(TORSION_BINS, TORSION_BINS)
    class_counts = np.bincount(codes.residue_class, minlength=np.prod(_CLASS_SHAPE)).reshape(_CLASS_SHAPE)
    classes = class_counts / class_counts.sum()
    return _Background(
        torsions=cell_counts / cell_counts.sum(),
        amino_acids=classes.sum(axis=(1, 2))[:UNKNOWN],
        secondary=classes.sum(axis=(0, 2)),
    )
