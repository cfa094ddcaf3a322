"""All sources as one set of maps."""

from collections.abc import Sequence

import numpy as np
from scipy.special import softmax

from psp._support.arrays import Floats
from psp.restraints.model import (
    CURVE_DISTANCES,
    DISTANCE_EDGES,
    PairMaps,
    RestraintSource,
    centres,
    reference_distances,
)


def merged_distances(length: int, sources: Sequence[RestraintSource]) -> Floats:
    """(L, L, 37): the sources' odds against the reference, multiplied.

    Listed restraints count as if between Cβ, and ambiguous ones not at all.
    """
    reference = reference_distances()
    logits = np.tile(np.log(reference), (length, length, 1))
    for source in sources:
        if isinstance(given := source.restraints, PairMaps):
            logits += (1 if given.share is None else given.share[..., None]) * np.log(given.distance / reference + 1e-3)
        else:
            alone = np.bincount(given.groups)[given.groups] == 1
            energies = given.curves[alone][:, np.searchsorted(CURVE_DISTANCES, [24, *centres(DISTANCE_EDGES)])]
            for i, j in (given.residues[alone].T, given.residues[alone].T[::-1]):
                np.subtract.at(logits, (i, j), energies)
    return softmax(logits, axis=2)


def merged_maps(length: int, sources: Sequence[RestraintSource]) -> PairMaps:
    distance = merged_distances(length, sources)
    oriented = [
        maps for source in sources if isinstance(maps := source.restraints, PairMaps) and maps.omega is not None
    ]
    if not oriented:
        return PairMaps(distance)
    far, angles = distance[..., :1], []
    for name in ("omega", "theta", "phi"):
        logits = sum(
            (1 if maps.share is None else maps.share[..., None]) * np.log(getattr(maps, name)[..., 1:] + 1e-4)
            for maps in oriented
        )
        angles.append(np.concatenate([far, (1 - far) * softmax(logits, axis=2)], axis=2))
    return PairMaps(distance, *angles)
