"""How well a model satisfies each source."""

from dataclasses import dataclass

import numpy as np

from psp._support.arrays import Floats, Ints
from psp.protein.residues import CB
from psp.restraints.model import DISTANCE_EDGES, ListedRestraints, PairMaps, RestraintSource

TOLERANCE = 0.5  # Å of violation that still count as satisfied
_CONFIDENT_RANGE = 12.0  # Å; a map's pair is checked if it is likely to be this close
_LEAST_SEPARATION = 6


@dataclass(frozen=True)
class RestraintCheck:
    """One row per restraint. Of an ambiguous group, the best alternative is shown."""

    source: RestraintSource
    residues: Ints  # (M, 2)
    atoms: Ints
    bounds: Floats
    lines: Ints
    distances: Floats
    violations: Floats

    @property
    def satisfied(self) -> float | None:
        return float(np.mean(self.violations <= TOLERANCE)) if len(self.violations) else None


def check_source(source: RestraintSource, atoms: Floats) -> RestraintCheck:
    listed = (
        source.restraints if isinstance(source.restraints, ListedRestraints) else _confident_pairs(source.restraints)
    )
    ends = atoms[listed.residues, listed.atoms]
    distances = np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1)
    violations = np.maximum(np.maximum(listed.bounds[:, 0] - distances, distances - listed.bounds[:, 1]), 0)
    order = np.lexsort((violations, listed.groups))
    best = order[np.unique(listed.groups[order], return_index=True)[1]]
    shown = listed.residues[best], listed.atoms[best], listed.bounds[best], listed.lines[best]
    return RestraintCheck(source, *shown, distances[best], violations[best])


def _confident_pairs(maps: PairMaps) -> ListedRestraints:
    """Pairs that are probably near, bounded by the middle 80% of their distribution within 20 Å."""
    likely = probability_within(maps.distance, _CONFIDENT_RANGE) * (1 if maps.share is None else maps.share > 0.1) > 0.5
    residues = np.argwhere(np.triu(likely, _LEAST_SEPARATION))
    cumulative = np.cumsum(maps.distance[residues[:, 0], residues[:, 1], 1:], axis=1)
    low, high = ((cumulative < share * cumulative[:, -1:]).sum(axis=1) for share in (0.1, 0.9))
    bounds, count = np.column_stack([DISTANCE_EDGES[low], DISTANCE_EDGES[high + 1]]), len(residues)
    return ListedRestraints(
        residues, np.full((count, 2), CB), np.arange(count), np.zeros((count, 0)), bounds, np.zeros(count, dtype=int)
    )


def probability_within(distance: Floats, cutoff: float = 8.0) -> Floats:
    return distance[..., 1 : np.searchsorted(DISTANCE_EDGES, cutoff) + 1].sum(axis=-1)
