"""Fit the tables of cbeta and cenpack: what packing natives have, beyond that of decoys that are merely compact."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.distance import cdist

from fragments.corpus import CorpusChain
from fragments.training.domains import globular_domains, small_domains
from psp._support.arrays import Floats, Ints
from psp.energy.score3.centroid import new_centroid_model
from psp.energy.score3.packing import PAIR_SEPARATION
from psp.energy.score3.tables import TERMS, Score3Tables
from psp.protein.chain import SECONDARY, build_atoms, extended
from psp.protein.geometry import backbone_torsions
from psp.protein.local_structure import Fragments
from psp.protein.residues import CEN
from psp.search.monte_carlo import run_block
from psp.search.moves import fragment_moves

_CUTOFF = 12  # Å between centroids

# cbeta, whose table is called density
_INNER_RADIUS = 6  # Å; the outer shell reaches from here to the cutoff
_MOST_NEIGHBOURS = 45
_DENSITY_SMOOTHING = 0.7  # neighbours
_DENSITY_PSEUDOCOUNT = 20
_DENSITY_WEIGHT = 0.5  # of each of the two shells

# cenpack
_BINS_PER_ANGSTROM = 10
_CENPACK_BINS = _CUTOFF * _BINS_PER_ANGSTROM
_CENPACK_SMOOTHING = 2  # bins
_CENPACK_PSEUDOCOUNT = 5
_CENPACK_DAMPING = 0.1  # each residue is in a dozen pairs, which are not independent evidence
_FADING_BINS = 20  # the last ones fall to zero, so that there is no step at the cutoff

# The decoys.
_DECOYS = 300
_COLLAPSE_EVALUATIONS = 3000
_COLLAPSE_WEIGHTS = {"vdw": 1, "rg": 15, "env": 1e-9}  # the scorer computes rg only if env's weight is not zero
_STRAND_BONUS = 0  # a score function needs these two, though strands carry no weight here
_STRAND_SEPARATION = 6
_FRAGMENT_SIZE = 9
_FRAGMENTS_PER_WINDOW = 25
_PATTERN_DIGITS = 5  # a fragment must match the secondary structure at every second residue


def fit_packing_tables(other_tables: dict[str, Any]) -> dict[str, Floats]:
    """The tables "density" (2, 45) and "cenpack" (120,), as log-odds of natives against decoys.

    Parameters
    ----------
    other_tables
        All other arrays of `Score3Tables`, by name. The decoys are made with them.
    """
    chains = small_domains()[:_DECOYS]
    without_packing = Score3Tables(
        name="unpacked", density=np.zeros((2, _MOST_NEIGHBOURS)), cenpack=np.zeros(_CENPACK_BINS), **other_tables
    )
    native_density, native_spacing = _packing_counts([chain.atoms for chain in chains])
    decoy_density, decoy_spacing = _packing_counts(_compact_decoys(chains, without_packing))

    density_odds = (native_density + _DENSITY_PSEUDOCOUNT) / (decoy_density + _DENSITY_PSEUDOCOUNT)
    spacing_odds = (native_spacing + _CENPACK_PSEUDOCOUNT) / (decoy_spacing + _CENPACK_PSEUDOCOUNT)
    bins_to_cutoff = np.arange(_CENPACK_BINS)[::-1]
    fading = np.clip(bins_to_cutoff / _FADING_BINS, 0, 1)
    return {
        "density": -_DENSITY_WEIGHT * np.log(density_odds),
        "cenpack": -_CENPACK_DAMPING * np.log(spacing_odds) * fading,
    }


def _packing_counts(structures: list[Floats]) -> tuple[Floats, Floats]:
    """Smoothed histograms: of the neighbours in each of the two shells (2, 45), and of pairs' distances (120,)."""
    density = np.zeros((2, _MOST_NEIGHBOURS))
    spacing = np.zeros(_CENPACK_BINS)
    for atoms in structures:
        distances = cdist(atoms[:, CEN], atoms[:, CEN])
        is_near = distances < _CUTOFF
        is_inner = distances < _INNER_RADIUS
        for shell, is_in_shell in enumerate([is_inner, is_near & ~is_inner]):
            neighbours = np.clip(np.count_nonzero(is_in_shell, axis=1), 1, _MOST_NEIGHBOURS)
            density[shell] += np.bincount(neighbours - 1, minlength=_MOST_NEIGHBOURS)

        pair_distances = distances[np.triu(is_near, PAIR_SEPARATION)]
        spacing += np.bincount((_BINS_PER_ANGSTROM * pair_distances).astype(int), minlength=_CENPACK_BINS)

    return (
        gaussian_filter1d(density, _DENSITY_SMOOTHING, mode="nearest"),
        gaussian_filter1d(spacing, _CENPACK_SMOOTHING, mode="nearest"),
    )


def _compact_decoys(chains: list[CorpusChain], tables: Score3Tables) -> list[Floats]:
    """Each chain (L, 6, 3), collapsed from random fragments of its own secondary structure, by vdw and rg alone."""
    weights = [_COLLAPSE_WEIGHTS.get(term, 0) for term in TERMS]
    collapse = (*weights, _STRAND_BONUS, _STRAND_SEPARATION)
    function = replace(tables, weights={"collapse": collapse}).function("collapse")
    pool = _FragmentPool(globular_domains())
    rng = np.random.default_rng(0)

    decoys = []
    for chain in chains:
        model = new_centroid_model(chain.sequence, tables)
        moves = fragment_moves(pool.draw(chain.secondary, rng), _FRAGMENTS_PER_WINDOW)
        conformation = extended(len(chain.sequence))
        run_block(model, function, moves, conformation, evaluations=_COLLAPSE_EVALUATIONS, rng=rng)
        decoys.append(build_atoms(chain.sequence, conformation))
    return decoys


class _FragmentPool:
    """Every window of some chains laid end to end, grouped by its pattern of secondary structure."""

    def __init__(self, chains: list[CorpusChain]):
        conformations = [np.column_stack([backbone_torsions(chain.backbone), chain.secondary]) for chain in chains]
        residues = np.concatenate(conformations).astype(np.float32)
        self.windows = sliding_window_view(residues, _FRAGMENT_SIZE, axis=0).mT  # (windows, size, 4)

        # The windows of pattern p are by_pattern[starts[p] : starts[p + 1]].
        patterns = _window_patterns(residues[:, SECONDARY].astype(int))
        self.by_pattern = np.argsort(patterns, kind="stable")
        self.starts = np.cumsum([0, *np.bincount(patterns, minlength=3**_PATTERN_DIGITS)])

    def draw(self, secondary: Ints, rng: np.random.Generator) -> Fragments:
        """Random fragments for each window of a chain with this secondary structure (L,)."""
        patterns = _window_patterns(secondary)
        shape = (_FRAGMENTS_PER_WINDOW, len(patterns))
        places = rng.integers(self.starts[patterns], self.starts[patterns + 1], size=shape).T
        return Fragments(self.windows[self.by_pattern[places]], counts=np.full(len(patterns), _FRAGMENTS_PER_WINDOW))


def _window_patterns(secondary: Ints) -> Ints:
    """For each window, the secondary structure of every second residue, read as a number in base 3."""
    digits = sliding_window_view(secondary, _FRAGMENT_SIZE)[:, ::2]
    return digits @ 3 ** np.arange(_PATTERN_DIGITS)
