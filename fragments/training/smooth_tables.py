"""Fit the smooth energy's tables: a Cβ pair potential, and the neighbour count that goes with a burial."""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.distance import cdist

from fragments.training.score3_tables import globular_domains
from psp._support.arrays import Floats
from psp._support.storage import save_arrays
from psp.energy.restraints.distances import KNOTS
from psp.energy.score3.tables import TABLES_VERSION
from psp.energy.smooth.model import SMOOTH_TABLES_PATH
from psp.energy.smooth.terms import BURIAL_FAR, BURIAL_NEAR
from psp.protein.residues import CB, CEN, modelled_types


def fit_smooth_tables() -> None:
    bases, slopes = _fit_neighbours()
    arrays = {"pairs": _fit_pairs(), "neighbour_bases": bases, "neighbour_slopes": slopes}
    save_arrays(SMOOTH_TABLES_PATH, {name: table.astype(np.float32) for name, table in arrays.items()}, TABLES_VERSION)


def _fit_pairs() -> Floats:
    """(20, 20, knots): the log-odds of two types at each distance, against their odds at 12 to 16 Å."""
    counts = np.zeros((20, 20, len(KNOTS)))
    for chain in globular_domains(200):
        types, cb = modelled_types(chain.sequence), chain.atoms[:, CB]
        distances = cdist(cb, cb)
        i, j = np.nonzero(np.triu(distances < 17, 6))
        np.add.at(counts, (types[i], types[j], np.rint((distances[i, j] - KNOTS[0]) * 2).astype(int)), 1)
    counts = gaussian_filter1d(counts + counts.transpose(1, 0, 2), 0.6)
    distant = counts[..., (KNOTS > 12) & (KNOTS < 16)].sum(axis=2, keepdims=True)
    expected = counts.sum(axis=(0, 1)) * distant / distant.sum()
    return -np.log((counts + 20) / (expected + 20)) * np.clip((13 - KNOTS) / 4, 0, 1)


def _fit_neighbours() -> tuple[Floats, Floats]:
    rows = []
    for chain in globular_domains(130):
        centroids = chain.atoms[:, CEN]
        t = np.clip((BURIAL_FAR - cdist(centroids, centroids, "sqeuclidean")) / (BURIAL_FAR - BURIAL_NEAR), 0, 1)
        rows.append([modelled_types(chain.sequence), chain.burial, (t * t * (3 - 2 * t)).sum(axis=1) - 1])
    types, burial, neighbours = np.concatenate(rows, axis=1)
    slopes, bases = np.array([np.polyfit(burial[types == kind], neighbours[types == kind], 1) for kind in range(20)]).T
    return bases, slopes
