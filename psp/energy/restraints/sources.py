"""Turn restraint sources into the tables that the kernels read."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from psp._support.arrays import Floats
from psp.energy.restraints.distances import KNOTS, PairBlocks, no_blocks
from psp.energy.restraints.listed import AtomPairs, atom_pairs
from psp.energy.restraints.orientations import orientation_blocks
from psp.protein.residues import modelled_types
from psp.restraints.model import (
    ANGLE_EDGES,
    DIHEDRAL_EDGES,
    DISTANCE_EDGES,
    ListedRestraints,
    PairMaps,
    RestraintSource,
    centres,
    reference_distances,
)

_FIRST_BIN_KNOT = 2
# How much of the level beyond 20 Å each knot past the last bin has.
_TOWARDS_FAR = np.minimum(np.arange(1, len(KNOTS) - 37) / 7, 1).astype(np.float32)
_SHARPEST = 0.985  # the largest mean resultant length, about 10°


class MapWeights(NamedTuple):
    """Pairs are far from independent, so their log-likelihoods are weighted down. Chosen on the tuning proteins."""

    distances: float
    orientations: float
    funnel: float  # of the expected error, which pulls from afar where the likelihood is flat
    funnel_width: float = 3.0  # Å
    doubt: float = 0.01  # the chance that a pair's distribution is simply wrong
    far_share: float = 0.68  # of the reference distribution; a larger one favours compact chains
    depth: float = 4.0  # of an orientation well, before weighting


MAP_WEIGHTS = {
    "file": MapWeights(0.3, 0.04, funnel=0.02, far_share=0.83),
    "trrosetta": MapWeights(0.3, 0.04, funnel=0.02, far_share=0.83),
    "templates": MapWeights(0.6, 0.3, funnel=0.2),
    "network": MapWeights(0.08, 0.04, funnel=0.02),
}


@dataclass(frozen=True)
class RestraintEnergies:
    distances: Floats  # (L, L, knots)
    orientations: PairBlocks
    listed: AtomPairs


def restraint_energies(sequence: str, sources: Sequence[RestraintSource]) -> RestraintEnergies:
    """Sources count as independent evidence: their energies add."""
    length = len(sequence)
    distances, directions, twists, depths = (
        np.zeros((length, length, size), dtype=np.float32) for size in (len(KNOTS), 3, 2, 1)
    )
    for source in sources:
        if not isinstance(maps := source.restraints, PairMaps):
            continue
        weights = MAP_WEIGHTS[source.kind]
        share = np.float32(1) if maps.share is None else maps.share[..., None]
        distances += share * (weights.distances * _log_odds(maps.distance, weights) + maps.distance @ _funnels(weights))
        if maps.omega is not None and maps.theta is not None and maps.phi is not None:
            weight = weights.orientations * share * (1 - maps.omega[..., :1])
            directions += weight * _direction_wells(maps.theta, maps.phi)
            twists += weight * _concentrated(_mean_cos_sin(maps.omega, DIHEDRAL_EDGES), 2)
            depths += weights.depth * weight * (maps.omega[..., :1] < 0.9)
    types = modelled_types(sequence)
    orientations = orientation_blocks(types, directions, twists, depths[..., 0]) if depths.any() else no_blocks(length)
    lists = [source.restraints for source in sources if isinstance(source.restraints, ListedRestraints)]
    return RestraintEnergies(distances, orientations, atom_pairs(lists))


def _log_odds(probabilities: Floats, weights: MapWeights) -> Floats:
    """Log-odds against the reference distribution, at the knots."""
    energies = -np.log(probabilities / reference_distances(weights.far_share) + weights.doubt)
    near = energies[..., 1:] - energies[..., :1]
    closest = np.repeat(near[..., :1], _FIRST_BIN_KNOT, axis=2)
    return np.concatenate([closest, near, near[..., -1:] * (1 - _TOWARDS_FAR)], axis=2)


def _funnels(weights: MapWeights) -> Floats:
    """(37, knots): a robust penalty for missing each bin. Any distance from 22 Å on suits the far one."""
    errors = np.vstack([np.maximum(22 - KNOTS, 0), KNOTS - centres(DISTANCE_EDGES)[:, None]])
    penalties = weights.funnel * np.log1p(np.square(errors / weights.funnel_width))
    return (penalties - penalties[:, -1:]).astype(np.float32)


def _mean_cos_sin(probabilities: Floats, edges: Floats) -> Floats:
    """(L, L, 2), given that the pair is near."""
    near, angles = probabilities[..., 1:], centres(edges)
    return near @ np.stack([np.cos(angles), np.sin(angles)], axis=1) / (near.sum(axis=2, keepdims=True) + 1e-6)


def _direction_wells(theta: Floats, phi: Floats) -> Floats:
    around, tilt = _mean_cos_sin(theta, DIHEDRAL_EDGES), _mean_cos_sin(phi, ANGLE_EDGES)
    return _concentrated(np.concatenate([-tilt[..., :1], tilt[..., 1:] * around], axis=2), 3)


def _concentrated(mean: Floats, dimensions: int) -> Floats:
    """The mean direction times the concentration κ that gives this mean (Banerjee et al. 2005)."""
    squared = np.minimum(np.square(mean).sum(axis=2, keepdims=True), _SHARPEST**2)
    return mean * (dimensions - squared) / (1 - squared)
