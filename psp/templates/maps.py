"""From templates to distributions of distances and orientations.

Each template gives a peak around its own value, wider the more remote it is. Templates are mixed, not
averaged, so that where they conflict the search may follow either.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from psp._support.arrays import Floats
from psp.protein.geometry import pair_geometry
from psp.restraints.model import ANGLE_EDGES, DIHEDRAL_EDGES, DISTANCE_EDGES, PairMaps, centres
from psp.templates.model import UNRELATED_QUALITY, Template, template_weights

_DISTANCE_GRID = np.linspace(0, 40, 401)  # Å; peaks are tabulated for these values
_ANGLE_GRID = np.linspace(-np.pi, np.pi, 181)


def template_maps(length: int, templates: Sequence[Template], worthless: float = UNRELATED_QUALITY) -> PairMaps:
    maps = [
        np.zeros((length, length, len(edges)), dtype=np.float32)
        for edges in (DISTANCE_EDGES, DIHEDRAL_EDGES, DIHEDRAL_EDGES, ANGLE_EDGES)
    ]
    share = np.zeros((length, length), dtype=np.float32)
    for template, weight in zip(templates, template_weights(templates), strict=True):
        block = np.ix_(template.positions, template.positions)
        trust = np.outer(template.trust, template.trust).astype(np.float32)
        share[block] = np.maximum(share[block], template.credibility(worthless) * trust)
        for total, peaks in zip(maps, structure_peaks(template.atoms, 2 * (1 - template.quality)), strict=True):
            total[block] += np.float32(weight) * trust[..., None] * peaks
    for total in maps:
        total[..., 0] += 1e-20  # a pair that no template covers
        total /= total.sum(axis=2, keepdims=True)
    distance, omega, theta, phi = maps
    return PairMaps(distance, omega, theta, phi, share)


def structure_peaks(atoms: Floats, remoteness: float) -> list[Floats]:
    """One structure's four maps. `remoteness` is 0 for the same protein, and about 1 for a bare likeness."""
    distance, *angles = pair_geometry(atoms)
    widths = (0.3 + 0.9 * remoteness) * (0.5 + _DISTANCE_GRID / 20)
    near = np.diff(ndtr((DISTANCE_EDGES - _DISTANCE_GRID[:, None]) / widths[:, None]), axis=1)
    near[:, 0] += ndtr((DISTANCE_EDGES[0] - _DISTANCE_GRID) / widths)
    distances = np.column_stack([np.maximum(1 - near.sum(axis=1), 0), near]).astype(np.float32)[
        _nearest(distance, _DISTANCE_GRID)
    ]
    far, peaks = distances[..., :1], [distances]
    for values, edges in zip(angles, (DIHEDRAL_EDGES, DIHEDRAL_EDGES, ANGLE_EDGES), strict=True):
        bumps = np.exp((np.cos(centres(edges) - _ANGLE_GRID[:, None]) - 1) / (0.15 + 0.25 * remoteness) ** 2) + 1e-12
        bumps = (bumps / bumps.sum(axis=1, keepdims=True)).astype(np.float32)
        peaks.append(np.concatenate([far, (1 - far) * bumps[_nearest(values, _ANGLE_GRID)]], axis=2))
    return peaks


def _nearest(values: Floats, grid: Floats) -> np.ndarray:
    return np.rint((values - grid[0]) / (grid[1] - grid[0])).clip(0, len(grid) - 1).astype(int)
