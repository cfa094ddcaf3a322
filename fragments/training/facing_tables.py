"""Fit the potential of how residues face each other, by counting the training chains' pairs."""

import numpy as np

from fragments.split import chains_for
from psp._support.arrays import Floats, Ints
from psp._support.storage import save_arrays
from psp.energy.facing import BANDS, FACING_PATH, LEAST_SEPARATION, SECTORS, SHELL_EDGES, FacingTables
from psp.energy.score3.tables import TABLES_VERSION
from psp.protein.geometry import pair_geometry
from psp.protein.residues import AMINO_ACIDS, modelled_types

_LONGEST_CHAIN = 300  # residues
_PSEUDOCOUNT = 10
_WEIGHTS = (1.0, 0.5, 0.3)  # of the three tables, which share much of what they know; chosen on the tuning proteins


def fit_facing_tables() -> None:
    """Write psp/data/facing.npz."""
    types, shells, cells = len(AMINO_ACIDS), len(SHELL_EDGES), BANDS * SECTORS
    shapes = (types, types, shells, cells), (types, shells, cells, cells), (shells, cells, cells, SECTORS)
    counts = FacingTables(*map(np.zeros, shapes))
    for chain in chains_for("training"):
        if len(chain.sequence) <= _LONGEST_CHAIN:
            for table, places in zip(counts, binned_pairs(chain.sequence, chain.atoms), strict=True):
                np.add.at(table.reshape(-1), np.ravel_multi_index(places, table.shape), 1)

    # The amino acids are set against their independence of the geometry, and the geometry against an even spread.
    expected = (
        _if_independent(counts.by_both_types, rows=types * types),
        _if_independent(counts.by_first_type, rows=types),
        counts.by_shape.mean(axis=(1, 2, 3), keepdims=True),
    )
    tables = {
        name: (-weight * np.log((seen + _PSEUDOCOUNT) / (chance + _PSEUDOCOUNT))).astype(np.float16)
        for name, weight, seen, chance in zip(FacingTables._fields, _WEIGHTS, counts, expected, strict=True)
    }
    save_arrays(FACING_PATH, tables, TABLES_VERSION)


def binned_pairs(sequence: str, atoms: Floats) -> list[tuple[Ints, ...]]:
    """For each of the `FacingTables`, the indices of every ordered pair of near residues."""
    distance, omega, theta, phi = pair_geometry(atoms)
    is_near = np.triu(distance < SHELL_EDGES[-1], LEAST_SEPARATION)
    i, j = np.nonzero(is_near | is_near.T)

    def cells(first: Ints, second: Ints) -> Ints:
        bands = np.minimum((1 + np.cos(phi[first, second])) * BANDS / 2, BANDS - 1).astype(int)
        return bands * SECTORS + _sectors(theta[first, second])

    types = modelled_types(sequence)
    shell = np.searchsorted(SHELL_EDGES, distance[i, j], side="right")
    own, other = cells(i, j), cells(j, i)
    return [(types[i], types[j], shell, own), (types[i], shell, own, other), (shell, own, other, _sectors(omega[i, j]))]


def _sectors(angles: Floats) -> Ints:
    return ((angles + np.pi) * SECTORS / (2 * np.pi)).astype(int) % SECTORS


def _if_independent(counts: Floats, rows: int) -> Floats:
    table = counts.reshape(rows, -1)
    return np.outer(table.sum(axis=1), table.sum(axis=0) / table.sum()).reshape(counts.shape)
