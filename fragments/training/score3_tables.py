"""Fit our open tables for score3's ten terms, in the forms of Simons et al. (1999), from the training chains."""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy.ndimage import gaussian_filter, gaussian_filter1d
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from fragments.corpus import CorpusChain
from fragments.split import chains_for, looseness
from fragments.training.secondary_tables import fit_secondary_tables
from psp._support.arrays import Floats, Ints
from psp._support.storage import save_arrays
from psp.energy.score3.centroid import new_centroid_model
from psp.energy.score3.packing import PAIR_SEPARATION
from psp.energy.score3.tables import OPEN_TABLES_PATH, TABLES_VERSION, Score3Tables
from psp.protein.chain import build_atoms, extended
from psp.protein.geometry import backbone_torsions
from psp.protein.local_structure import Fragments
from psp.protein.residues import ALANINE, CA, CB, CEN, GLYCINE, modelled_types
from psp.search.monte_carlo import run_block
from psp.search.moves import fragment_moves

_CONTACT_ONSET = 0.2  # atoms touch where their density reaches this share of its level at 6 to 7 Å
_DECOYS = 300
_CENPACK_DAMPING = 0.1  # each residue is in a dozen pairs, which are not independent evidence


@cache
def globular_domains(longest: int) -> list[CorpusChain]:
    return [
        c for c in chains_for("training") if 50 <= len(c.sequence) <= longest and looseness(c.backbone[:, CA]) < 1.15
    ]


def fit_score3_tables() -> None:
    chains = globular_domains(200)
    natives = [(modelled_types(chain.sequence), chain.atoms) for chain in chains]
    env, type_given_count = _fit_env(natives)
    arrays = {
        "vdw": _fit_vdw(natives[:1500]),
        "env": env,
        "pair": _fit_pair(natives, type_given_count),
        **fit_secondary_tables(chains),
    }
    blank = Score3Tables("unpacked", density=np.zeros((2, 45)), cenpack=np.zeros(120), **arrays)  # type: ignore[arg-type]
    small = globular_domains(130)[:_DECOYS]
    arrays |= _fit_packing([chain.atoms for chain in small], _compact_decoys(small, blank))
    save_arrays(OPEN_TABLES_PATH, {name: table.astype(np.float32) for name, table in arrays.items()}, TABLES_VERSION)


def _centroid_distances(atoms: Floats) -> Floats:
    return cdist(atoms[:, CEN], atoms[:, CEN])


def _count_class(distances: Floats) -> Ints:
    return np.minimum((distances < 10).sum(axis=1), 30) - 1


def _fit_vdw(natives: list[tuple[Ints, Floats]]) -> Floats:
    edges = np.linspace(0, 7, 141)
    counts = np.zeros((25, 25, len(edges) - 1))
    for types, atoms in natives:
        kinds = np.hstack([np.tile(np.arange(CEN), (len(types), 1)), CEN + types[:, None]])
        residues, slots = np.nonzero((np.arange(6) != CB) | (types != GLYCINE)[:, None])
        points, kinds = atoms[residues, slots], kinds[residues, slots]
        a, b = KDTree(points).query_pairs(6.999, output_type="ndarray").T
        a, b = a[residues[b] - residues[a] >= 2], b[residues[b] - residues[a] >= 2]
        np.add.at(counts, (kinds[a], kinds[b], (np.linalg.norm(points[a] - points[b], axis=1) * 20).astype(int)), 1)
    density = gaussian_filter1d(counts + counts.transpose(1, 0, 2), 1.5) / np.square(edges[1:])
    contacts = edges[(density > _CONTACT_ONSET * density[..., -20:].mean(axis=2, keepdims=True)).argmax(axis=2)]
    # An ideal centroid can lie far from its real side chain, so natives seem to allow any overlap of long ones.
    # None is let closer than alanine's, which is exact.
    as_alanine = np.where((np.arange(25) >= CEN) & (np.arange(25) != CEN + GLYCINE), CEN + ALANINE, np.arange(25))
    return np.square(np.maximum(contacts, contacts[np.ix_(as_alanine, as_alanine)]))


def _fit_env(natives: list[tuple[Ints, Floats]]) -> tuple[Floats, Floats]:
    """-ln P(type | neighbours) / P(type), and the numerator, each (20, 40)."""
    counts = np.zeros((20, 40))
    for types, atoms in natives:
        np.add.at(counts, (types, _count_class(_centroid_distances(atoms))), 1)
    overall = counts.sum(axis=1, keepdims=True) / counts.sum()
    counts = gaussian_filter1d(counts, 1.0) + 100 * overall
    given = counts / counts.sum(axis=0)
    return -np.log(given / overall), given


def _fit_pair(natives: list[tuple[Ints, Floats]], type_given_count: Floats) -> Floats:
    """Pairs in each shell against what their two environments alone would give."""
    seen, environments = np.zeros((5, 20, 20)), np.zeros((5, 40, 40))
    for types, atoms in natives:
        distances = _centroid_distances(atoms)
        i, j = np.nonzero(np.triu(distances < 12, PAIR_SEPARATION))
        shells, classes = np.digitize(distances[i, j], [5, 7.5, 10]), _count_class(distances)
        np.add.at(seen, (shells, types[i], types[j]), 1)
        np.add.at(environments, (shells, classes[i], classes[j]), 1)
    expected = type_given_count @ environments @ type_given_count.T
    return -np.log((seen + seen.mT + 30) / (expected + expected.mT + 30))


def _compact_decoys(chains: list[CorpusChain], tables: Score3Tables) -> list[Floats]:
    """Each chain collapsed from random fragments of its own secondary structure, by vdw and rg alone."""
    rng = np.random.default_rng(0)
    pool = np.concatenate(
        [np.column_stack([backbone_torsions(c.backbone), c.secondary]) for c in globular_domains(200)]
    )
    windows = np.lib.stride_tricks.sliding_window_view(pool.astype(np.float32), 9, axis=0).mT
    keys = (windows[:, ::2, 3] @ 3 ** np.arange(5)).astype(int)
    order, bounds = np.argsort(keys, kind="stable"), np.cumsum([0, *np.bincount(keys, minlength=3**5)])
    function = replace(tables, weights={"collapse": (1, 1e-9, 0, 0, 0, 15, 0, 0, 0, 0, 0, 6)}).function("collapse")
    decoys = []
    for chain in chains:
        own = np.lib.stride_tricks.sliding_window_view(chain.secondary, 9)[:, ::2] @ 3 ** np.arange(5)
        picks = order[rng.integers(bounds[own], bounds[own + 1], size=(25, len(own))).T]
        moves = fragment_moves(Fragments(windows[picks], np.full(len(own), 25)), 25)
        conformation = extended(len(chain.sequence))
        run_block(new_centroid_model(chain.sequence, tables), function, moves, conformation, 3000, rng)
        decoys.append(build_atoms(chain.sequence, conformation))
    return decoys


def _packing_counts(structures: list[Floats]) -> tuple[Floats, Floats]:
    density, spacing = np.zeros((2, 45)), np.zeros(120)
    for atoms in structures:
        distances = _centroid_distances(atoms)
        for row, inside in zip(density, (distances < 6, (distances >= 6) & (distances < 12)), strict=True):
            row += np.bincount(np.clip(inside.sum(axis=1), 1, 45) - 1, minlength=45)
        spacing += np.bincount((10 * distances[np.triu(distances < 12, PAIR_SEPARATION)]).astype(int), minlength=120)
    return gaussian_filter(density, (0, 0.7), mode="nearest"), gaussian_filter1d(spacing, 2, mode="nearest")


def _fit_packing(natives: list[Floats], decoys: list[Floats]) -> dict[str, Floats]:
    """Log-odds of natives against compact decoys: what packing there is beyond mere compactness."""
    (density, spacing), (decoy_density, decoy_spacing) = _packing_counts(natives), _packing_counts(decoys)
    cenpack = -_CENPACK_DAMPING * np.log((spacing + 5) / (decoy_spacing + 5))
    fading = np.clip(np.arange(119, -1, -1) / 20, 0, 1)  # no step at the cutoff
    return {"density": -0.5 * np.log((density + 20) / (decoy_density + 20)), "cenpack": cenpack * fading}
