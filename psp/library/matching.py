"""How well each library residue suits each position of a target, as log-odds in three lookup tables."""

from functools import cache
from typing import NamedTuple

import numpy as np
from Bio.Align import substitution_matrices
from scipy.ndimage import gaussian_filter

from psp._kernels import simd
from psp._support.arrays import Floats, Ints
from psp.library.chains import BURIAL_LEVELS, TORSION_STEP, shipped_library
from psp.protein.local_structure import TORSION_BINS, LocalStructure, torsion_cells
from psp.protein.residues import AMINO_ACIDS, encode

_CELLS = TORSION_BINS**2
_CIS_SCORE = -50.0  # with ideal bond angles, a cis peptide would put two Cα under 3 Å apart


class MatchWeights(NamedTuple):
    """Chosen on the tuning proteins."""

    torsions: float = 0.5
    secondary: float = 0.1
    profile: float = 1.0
    residue: float = 0.25
    burial: float = 0.5


class Codes(NamedTuple):
    """Each library residue's row in the three score tables."""

    shape: Ints  # φ/ψ cell, or _CELLS if the peptide bond is not trans
    profile: Ints
    kind: Ints  # amino acid, letter and burial


@cache
def library_codes() -> Codes:
    library, angles = shipped_library(), np.arange(256) * TORSION_STEP - np.pi + 1e-6
    phi, psi, omega = library.torsions
    shape = torsion_cells(angles[:, None], angles).astype(np.uint16)[phi, psi]
    shape[(np.abs(angles) < 2.4)[omega]] = _CELLS
    return Codes(
        shape, library.profile_codes, (library.residues * 3 + library.secondary) * BURIAL_LEVELS + library.burial
    )


@cache
def _backgrounds() -> tuple[Floats, Floats]:
    """The library's frequencies of shapes (36, 36) and of kinds (21, 3, levels)."""
    codes = library_codes()
    shapes = np.bincount(codes.shape)[:_CELLS]
    kinds = np.bincount(codes.kind, minlength=63 * BURIAL_LEVELS)
    return shapes.reshape(TORSION_BINS, -1) / shapes.sum(), kinds.reshape(21, 3, -1) / kinds.sum()


def score_tables(sequence: str, local: LocalStructure, weights: MatchWeights) -> list[Floats]:
    """Scores (codes, L) for each field of Codes."""
    (shapes, kinds), length = _backgrounds(), len(sequence)
    predicted = gaussian_filter(local.torsions, (0, 0.8, 0.8), mode="wrap").reshape(length, -1).T
    usual = gaussian_filter(shapes, 0.8, mode="wrap").reshape(-1, 1)
    by_shape = np.vstack([weights.torsions * np.log((predicted + 1e-7) / (usual + 1e-5)), np.full(length, _CIS_SCORE)])
    by_profile = weights.profile * profile_scores(local.profile)
    blosum = np.array(substitution_matrices.load("BLOSUM62").select(AMINO_ACIDS + "X"))
    levels = (np.arange(BURIAL_LEVELS) + 0.5) / BURIAL_LEVELS
    by_kind = (
        weights.residue * blosum[:, None, None, encode(sequence)]
        + weights.secondary * np.log((local.secondary + 1e-3) / kinds.sum(axis=(0, 2))).T[:, None]
        + weights.burial * 4 * np.outer(levels - 0.5, local.burial - 0.5)
    )
    return [by_shape, by_profile, by_kind.reshape(-1, length)]


def profile_scores(profile: Floats) -> Floats:
    """(256, L): the log-odds that a column of `profile` and a library profile give the same residue."""
    return np.log(shipped_library().profile_book / _backgrounds()[1].sum(axis=(1, 2))[:20] @ profile.T + 1e-3)


def in_vectors(table: Floats) -> Floats:
    return np.ascontiguousarray(np.pad(table, ((0, 0), (0, -table.shape[1] % simd.WIDTH))), dtype=np.float32)
