"""Fit the smooth energy's tables: a Cβ pair potential, and the neighbour count that goes with a burial."""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.distance import cdist

from fragments.training.domains import globular_domains, small_domains
from psp._support.arrays import Floats
from psp._support.storage import save_arrays
from psp.energy.restraints.distances import KNOTS
from psp.energy.score3.tables import TABLES_VERSION
from psp.energy.smooth.model import SMOOTH_TABLES_PATH
from psp.energy.smooth.terms import BURIAL_FAR, BURIAL_NEAR
from psp.protein.residues import AMINO_ACIDS, CB, CEN, modelled_types

_TYPES = len(AMINO_ACIDS)
_KNOT_SPACING = KNOTS[1] - KNOTS[0]  # Å
_LEAST_SEPARATION = 6  # residues
_COUNTED_REACH = 17  # Å; a little beyond the reference, so that smoothing does not thin that
_REFERENCE_KNOTS = (KNOTS > 12) & (KNOTS < 16)  # where two types are taken to be indifferent to each other
_SMOOTHING = 0.6  # knots
_PSEUDOCOUNT = 20
_FADE_END = 13  # Å; the potential falls linearly to zero here
_FADE_WIDTH = 4  # Å


def fit_smooth_tables() -> None:
    """Write the smooth energy's tables into psp/data."""
    bases, slopes = _fit_neighbours()
    tables = {"pairs": _fit_pairs(), "neighbour_bases": bases, "neighbour_slopes": slopes}
    save_arrays(SMOOTH_TABLES_PATH, {name: table.astype(np.float32) for name, table in tables.items()}, TABLES_VERSION)


def _fit_pairs() -> Floats:
    """(20, 20, knots): the log-odds of two types at each distance, against their odds at 12 to 16 Å."""
    counts = np.zeros((_TYPES, _TYPES, len(KNOTS)))
    for chain in globular_domains():
        types = modelled_types(chain.sequence)
        cb = chain.atoms[:, CB]
        distances = cdist(cb, cb)
        i, j = np.nonzero(np.triu(distances < _COUNTED_REACH, _LEAST_SEPARATION))
        nearest_knots = np.rint((distances[i, j] - KNOTS[0]) / _KNOT_SPACING).astype(int)
        np.add.at(counts, (types[i], types[j], nearest_knots), 1)

    seen = gaussian_filter1d(counts + counts.transpose(1, 0, 2), _SMOOTHING)
    reference = seen[..., _REFERENCE_KNOTS].sum(axis=2, keepdims=True)
    expected = seen.sum(axis=(0, 1)) * reference / reference.sum()
    fading = np.clip((_FADE_END - KNOTS) / _FADE_WIDTH, 0, 1)
    return -np.log((seen + _PSEUDOCOUNT) / (expected + _PSEUDOCOUNT)) * fading


def _fit_neighbours() -> tuple[Floats, Floats]:
    """For each amino acid, the intercept and slope (20,) of the line from its burial to its number of neighbours."""
    chains = small_domains()
    types = np.concatenate([modelled_types(chain.sequence) for chain in chains])
    burial = np.concatenate([chain.burial for chain in chains], dtype=float)
    neighbours = np.concatenate([_soft_neighbour_counts(chain.atoms[:, CEN]) for chain in chains])

    bases = np.zeros(_TYPES)
    slopes = np.zeros(_TYPES)
    for amino_acid in range(_TYPES):
        own = types == amino_acid
        slopes[amino_acid], bases[amino_acid] = np.polyfit(burial[own], neighbours[own], deg=1)
    return bases, slopes


def _soft_neighbour_counts(centroids: Floats) -> Floats:
    """(L,), as the smooth energy counts them: each neighbour fades by a smoothstep in its squared distance."""
    squared_distances = cdist(centroids, centroids, "sqeuclidean")
    nearness = np.clip((BURIAL_FAR - squared_distances) / (BURIAL_FAR - BURIAL_NEAR), 0, 1)
    shares = nearness * nearness * (3 - 2 * nearness)
    return shares.sum(axis=1) - 1  # less the residue itself
