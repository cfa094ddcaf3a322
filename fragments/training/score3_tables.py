"""Fit psp's open tables for score3's ten terms, in the forms of Simons et al. (1999), from the training chains.

docs/energy.md gives each term's formula and bins. vdw, env and pair are fitted here, and the others in
secondary_tables and packing_tables.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from fragments.training.domains import globular_domains
from fragments.training.packing_tables import fit_packing_tables
from fragments.training.secondary_tables import fit_secondary_tables
from psp._support.arrays import Floats, Ints
from psp._support.storage import save_arrays
from psp.energy.score3.packing import PAIR_SEPARATION
from psp.energy.score3.tables import OPEN_TABLES_PATH, TABLES_VERSION
from psp.protein.residues import ALANINE, AMINO_ACIDS, CB, CEN, GLYCINE, modelled_types

_TYPES = len(AMINO_ACIDS)

# vdw
_ATOM_TYPES = CEN + _TYPES  # N, CA, C, O, CB, then each amino acid's centroid
_VDW_CHAINS = 1500
_VDW_REACH = 7  # Å
_VDW_SEARCH_RADIUS = 6.999  # Å; just inside the last bin, whatever the rounding
_VDW_BINS_PER_ANGSTROM = 20
_VDW_SEPARATION = 2  # residues
_VDW_SMOOTHING = 1.5  # bins
_CONTACT_ONSET = 0.2  # atoms touch where their density reaches this share of its level at 6 to 7 Å

# env
_ENV_RADIUS = 10  # Å between centroids
_ENV_COLUMNS = 40
_MOST_NEIGHBOURS = 30  # the energy reads no further column
_ENV_SMOOTHING = 1.0  # columns
_ENV_PSEUDOCOUNT = 100  # residues of the overall composition, added to each column

# pair
_PAIR_CUTOFF = 12  # Å between centroids
_SHELL_EDGES = (5, 7.5, 10)  # Å
_SHELLS = 5  # the last lies beyond the cutoff, so its energies are zero
_PAIR_PSEUDOCOUNT = 30


class _Native(NamedTuple):
    types: Ints  # (L,): amino acids
    atoms: Floats  # (L, 6, 3)


def fit_score3_tables() -> None:
    """Write psp/data/score3.npz."""
    chains = globular_domains()
    natives = [_Native(modelled_types(chain.sequence), chain.atoms) for chain in chains]
    env, type_given_environment = _fit_env(natives)
    tables: dict[str, Any] = {
        "vdw": _fit_vdw(natives[:_VDW_CHAINS]),
        "env": env,
        "pair": _fit_pair(natives, type_given_environment),
    }
    tables |= fit_secondary_tables(chains)
    tables |= fit_packing_tables(tables)
    save_arrays(OPEN_TABLES_PATH, {name: table.astype(np.float32) for name, table in tables.items()}, TABLES_VERSION)


def _fit_vdw(natives: list[_Native]) -> Floats:
    """(25, 25): the squared distance at which two types of atom touch."""
    bin_count = _VDW_REACH * _VDW_BINS_PER_ANGSTROM
    edges = np.linspace(0, _VDW_REACH, bin_count + 1)
    counts = np.zeros((_ATOM_TYPES, _ATOM_TYPES, bin_count))
    for native in natives:
        first_types, second_types, distances = _close_atoms(native)
        np.add.at(counts, (first_types, second_types, (distances * _VDW_BINS_PER_ANGSTROM).astype(int)), 1)

    density = gaussian_filter1d(counts + counts.transpose(1, 0, 2), _VDW_SMOOTHING) / np.square(edges[1:])
    plateau = density[..., -_VDW_BINS_PER_ANGSTROM:].mean(axis=2, keepdims=True)
    contacts = edges[(density > _CONTACT_ONSET * plateau).argmax(axis=2)]

    # An ideal centroid can lie far from its real side chain, so natives seem to allow any overlap of long ones.
    # None but glycine's is let closer than alanine's, which is exact.
    stand_ins = np.arange(_ATOM_TYPES)
    stand_ins[CEN:] = CEN + ALANINE
    stand_ins[CEN + GLYCINE] = CEN + GLYCINE
    return np.square(np.maximum(contacts, contacts[np.ix_(stand_ins, stand_ins)]))


def _close_atoms(native: _Native) -> tuple[Ints, Ints, Floats]:
    """The two atom types and the distance of each pair of atoms that is close in space but not in sequence."""
    exists = np.ones(native.atoms.shape[:2], dtype=bool)
    exists[native.types == GLYCINE, CB] = False
    residues, slots = np.nonzero(exists)
    points = native.atoms[residues, slots]
    atom_types = np.where(slots == CEN, CEN + native.types[residues], slots)

    i, j = KDTree(points).query_pairs(_VDW_SEARCH_RADIUS, output_type="ndarray").T
    is_separated = residues[j] - residues[i] >= _VDW_SEPARATION
    i, j = i[is_separated], j[is_separated]
    return atom_types[i], atom_types[j], np.linalg.norm(points[i] - points[j], axis=1)


def _centroid_distances(atoms: Floats) -> Floats:
    return cdist(atoms[:, CEN], atoms[:, CEN])


def _environments(distances: Floats) -> Ints:
    """Each residue's column in the env table: its number of neighbours, itself not counted."""
    within_radius = np.count_nonzero(distances < _ENV_RADIUS, axis=1)
    return np.minimum(within_radius, _MOST_NEIGHBOURS) - 1


def _fit_env(natives: list[_Native]) -> tuple[Floats, Floats]:
    """-ln(P(type | environment) / P(type)), and P(type | environment), each (20, 40)."""
    counts = np.zeros((_TYPES, _ENV_COLUMNS))
    for types, atoms in natives:
        np.add.at(counts, (types, _environments(_centroid_distances(atoms))), 1)

    composition = counts.sum(axis=1, keepdims=True) / counts.sum()
    smoothed = gaussian_filter1d(counts, _ENV_SMOOTHING) + _ENV_PSEUDOCOUNT * composition
    type_given_environment = smoothed / smoothed.sum(axis=0)
    return -np.log(type_given_environment / composition), type_given_environment


def _fit_pair(natives: list[_Native], type_given_environment: Floats) -> Floats:
    """(5, 20, 20): the pairs in each shell, against what their two environments alone would give."""
    seen = np.zeros((_SHELLS, _TYPES, _TYPES))
    environment_pairs = np.zeros((_SHELLS, _ENV_COLUMNS, _ENV_COLUMNS))
    for types, atoms in natives:
        distances = _centroid_distances(atoms)
        environments = _environments(distances)
        i, j = np.nonzero(np.triu(distances < _PAIR_CUTOFF, PAIR_SEPARATION))
        shells = np.digitize(distances[i, j], _SHELL_EDGES)
        np.add.at(seen, (shells, types[i], types[j]), 1)
        np.add.at(environment_pairs, (shells, environments[i], environments[j]), 1)

    expected = type_given_environment @ environment_pairs @ type_given_environment.T
    return -np.log((seen + seen.mT + _PAIR_PSEUDOCOUNT) / (expected + expected.mT + _PAIR_PSEUDOCOUNT))
