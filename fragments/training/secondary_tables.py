"""Fit the tables of hs_pair, ss_pair and rsigma."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.spatial.distance import cdist

from fragments.corpus import CorpusChain
from psp._support.arrays import Floats, Ints
from psp.energy.score3.tables import angle_energies
from psp.protein.geometry import unit
from psp.protein.residues import HELIX, STRAND, C, N, O


class _Units(NamedTuple):
    midpoints: Floats
    directions: Floats
    before: Ints  # the position ahead of each unit's run of letters
    after: Ints
    carbonyls: Floats  # the first C=O less the second


def _units(chain: CorpusChain, letter: int) -> _Units:
    backbone, letters = chain.backbone, chain.secondary
    runs = np.cumsum(np.diff(letters, prepend=letters[0]) != 0)
    size = 4 if letter == HELIX else 2
    first = np.flatnonzero((letters[: 1 - size] == letter) & (runs[: 1 - size] == runs[size - 1 :]))
    start, end = backbone[first, N], backbone[first + size - 1, C]
    midpoints = (start + end) / 2
    if letter == HELIX:
        midpoints = (backbone[first[:, None] + np.arange(4), :O].sum(axis=(1, 2)) - midpoints) / 11
    before, after = np.searchsorted(runs, runs[first]) - 1, np.searchsorted(runs, runs[first], side="right")
    carbonyls = backbone[:, O] - backbone[:, C]
    return _Units(midpoints, unit(end - start), before, after, carbonyls[first] - carbonyls[first + 1])


def _angle_bins(first: Floats, second: Floats, between: Floats) -> tuple[Ints, Ints]:
    y = unit(np.cross(first, between))
    theta = np.degrees(np.arccos(np.clip(np.vecdot(first, second), -1, 1)))
    phi = np.degrees(np.arctan2(np.vecdot(second, y), np.vecdot(second, np.cross(y, first))))
    return np.minimum(theta // 5, 35).astype(int), np.minimum((phi + 180) // 10, 35).astype(int)


def fit_secondary_tables(chains: list[CorpusChain]) -> dict[str, Floats]:
    helix_strand = np.zeros((3, 36, 36))
    strand_strand = np.zeros((3, 36, 36))
    rsigma = np.zeros((12, 18, 2, 2))
    for chain in chains:
        helices, strands = _units(chain, HELIX), _units(chain, STRAND)
        h, s = np.nonzero(cdist(helices.midpoints, strands.midpoints) <= 12)
        gaps = 1 + np.minimum(abs(strands.after[s] - helices.before[h]), abs(helices.after[h] - strands.before[s]))
        bins = _angle_bins(helices.directions[h], strands.directions[s], strands.midpoints[s] - helices.midpoints[h])
        np.add.at(helix_strand, (np.digitize(gaps, [2, 11]), *bins), 1)

        distances = cdist(strands.midpoints, strands.midpoints)
        a, b = np.nonzero((distances < 6.5) & (strands.before[:, None] < strands.before))
        between = strands.midpoints[b] - strands.midpoints[a]
        bins = _angle_bins(strands.directions[a], strands.directions[b], between)
        np.add.at(strand_strand, (np.digitize(1 + abs(strands.before[b] - strands.after[a]), [2, 11]), *bins), 1)
        sigma = np.degrees(np.arccos(np.clip(np.vecdot(strands.directions[a], unit(between)), -1, 0.9999)))
        sides = np.vecdot(strands.carbonyls[a], between) <= 0, np.vecdot(strands.carbonyls[b], between) >= 0
        shells = ((np.clip(distances[a, b], 3.5, 6.4) - 3.5) * 4).astype(int)
        np.add.at(rsigma, (shells, np.minimum(sigma // 10, 17).astype(int), *np.array(sides, dtype=int)), 1)
    return {
        "helix_strand": _from_angles(helix_strand),
        "strand_strand": _from_angles(strand_strand),
        "rsigma": _from_spacing(rsigma),
    }


def _from_angles(counts: Floats) -> Floats:
    counts[0] = counts[1] = counts[0] + counts[1]  # runs that touch are too rare for a table of their own
    smoothed = gaussian_filter(counts, (0, 1, 1), mode=("nearest", "nearest", "wrap"))
    return angle_energies(smoothed / smoothed.sum(axis=(1, 2), keepdims=True))


def _from_spacing(counts: Floats) -> Floats:
    """Log-odds against evenly filled space. Only rewards are kept: the term says where strands pair well."""
    volumes = np.outer(np.square(3.625 + 0.25 * np.arange(12)), np.sin(np.radians(5 + 10 * np.arange(18))))
    smoothed = gaussian_filter(counts, (0.7, 0.5, 0, 0)) + 1e-3
    return np.minimum(-np.log(smoothed / smoothed.sum(axis=(0, 1)) / (volumes / volumes.sum())[..., None, None]), 0)
