"""Fit the tables of hs_pair, ss_pair and rsigma.

A *unit* is four consecutive residues of a helix, or two of a strand. θ is the angle between two units, φ their twist,
and σ the angle between the first and the line that joins them.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.spatial.distance import cdist

from fragments.corpus import CorpusChain
from psp._support.arrays import Floats, Ints
from psp.energy.score3.tables import angle_energies
from psp.protein.geometry import unit
from psp.protein.residues import HELIX, STRAND, C, N, O

_UNIT_SIZES = {HELIX: 4, STRAND: 2}  # residues
_HELIX_MIDPOINT_ATOMS = 11  # N, Cα and C of four residues, with the two end atoms at half weight
_HELIX_STRAND_CUTOFF = 12  # Å between midpoints
_STRAND_STRAND_CUTOFF = 6.5

# hs_pair and ss_pair
_GAP_EDGES = (2, 11)  # the classes of gap in sequence are 1, 2 to 10, and more
_ANGLE_BINS = 36
_THETA_STEP = 5  # degrees
_PHI_STEP = 10
_ANGLE_SMOOTHING = 1  # bins

# rsigma
_SHELLS = 12
_NEAREST_SHELL = 3.5  # Å; where the first begins
_SHELL_WIDTH = 0.25  # Å
_SIGMA_BINS = 18
_SIGMA_STEP = 10  # degrees
_LARGEST_SIGMA_COSINE = 0.9999
_SHELL_SMOOTHING = 0.7  # bins
_SIGMA_SMOOTHING = 0.5
_RSIGMA_PSEUDOCOUNT = 1e-3


class _Units(NamedTuple):
    """All n units of one kind in a chain."""

    midpoints: Floats  # (n, 3)
    directions: Floats  # (n, 3), of length 1
    before: Ints  # (n,): the residue just before the unit's helix or strand
    after: Ints  # (n,): the residue just after it
    carbonyls: Floats  # (n, 3): the first residue's C=O vector less the second's

    def take(self, indices: Ints) -> "_Units":
        return _Units._make(field[indices] for field in self)


def fit_secondary_tables(chains: list[CorpusChain]) -> dict[str, Floats]:
    """The tables "helix_strand", "strand_strand" and "rsigma", with the shapes that `Score3Tables` gives."""
    angle_shape = (len(_GAP_EDGES) + 1, _ANGLE_BINS, _ANGLE_BINS)
    helix_strand = np.zeros(angle_shape)
    strand_strand = np.zeros(angle_shape)
    rsigma = np.zeros((_SHELLS, _SIGMA_BINS, 2, 2))

    for chain in chains:
        helices = _find_units(chain, HELIX)
        strands = _find_units(chain, STRAND)
        i, j = np.nonzero(cdist(helices.midpoints, strands.midpoints) <= _HELIX_STRAND_CUTOFF)
        np.add.at(helix_strand, _angle_bins(helices.take(i), strands.take(j)), 1)

        distances = cdist(strands.midpoints, strands.midpoints)
        is_in_later_strand = strands.before[:, None] < strands.before
        i, j = np.nonzero((distances < _STRAND_STRAND_CUTOFF) & is_in_later_strand)
        first, second = strands.take(i), strands.take(j)
        np.add.at(strand_strand, _angle_bins(first, second), 1)
        np.add.at(rsigma, _rsigma_bins(first, second, distances[i, j]), 1)

    return {
        "helix_strand": _angle_table(helix_strand),
        "strand_strand": _angle_table(strand_strand),
        "rsigma": _rsigma_table(rsigma),
    }


def _find_units(chain: CorpusChain, state: int) -> _Units:
    """The units of a chain's helices or of its strands, as `state` is HELIX or STRAND."""
    backbone = chain.backbone
    secondary = chain.secondary
    size = _UNIT_SIZES[state]

    # Number the helices, strands and loops along the chain. A unit lies within one of them.
    segments = np.cumsum(np.diff(secondary, prepend=secondary[0]) != 0)
    starts = np.arange(len(secondary) - size + 1)
    starts = starts[(secondary[starts] == state) & (segments[starts] == segments[starts + size - 1])]

    first_n = backbone[starts, N]
    last_c = backbone[starts + size - 1, C]
    midpoints = (first_n + last_c) / 2
    if state == HELIX:
        main_chain = backbone[starts[:, None] + np.arange(size), :O]
        midpoints = (main_chain.sum(axis=(1, 2)) - midpoints) / _HELIX_MIDPOINT_ATOMS

    carbonyls = backbone[:, O] - backbone[:, C]
    return _Units(
        midpoints=midpoints,
        directions=unit(last_c - first_n),
        before=np.searchsorted(segments, segments[starts]) - 1,
        after=np.searchsorted(segments, segments[starts], side="right"),
        carbonyls=carbonyls[starts] - carbonyls[starts + 1],
    )


def _angle_bins(first: _Units, second: _Units) -> tuple[Ints, Ints, Ints]:
    """The class of the gap in sequence, and the bins of θ and φ, for each pair of units."""
    gaps = 1 + np.minimum(abs(second.after - first.before), abs(first.after - second.before))

    # Spherical angles of the second unit's direction, in a frame whose xz plane holds its midpoint.
    z = first.directions
    y = unit(np.cross(z, second.midpoints - first.midpoints))
    x = np.cross(y, z)
    theta = np.degrees(np.arccos(np.clip(np.vecdot(z, second.directions), -1, 1)))
    phi = np.degrees(np.arctan2(np.vecdot(second.directions, y), np.vecdot(second.directions, x)))

    theta_bins = np.minimum(theta // _THETA_STEP, _ANGLE_BINS - 1).astype(int)
    phi_bins = np.minimum((phi + 180) // _PHI_STEP, _ANGLE_BINS - 1).astype(int)
    return np.digitize(gaps, _GAP_EDGES), theta_bins, phi_bins


def _rsigma_bins(first: _Units, second: _Units, distances: Floats) -> tuple[Ints, Ints, Ints, Ints]:
    """The bins of the distance and of σ, and the side with which each unit faces the other."""
    shells = np.clip((distances - _NEAREST_SHELL) / _SHELL_WIDTH, 0, _SHELLS - 1).astype(int)

    between = second.midpoints - first.midpoints
    cosines = np.clip(np.vecdot(first.directions, unit(between)), -1, _LARGEST_SIGMA_COSINE)
    sigma_bins = np.minimum(np.degrees(np.arccos(cosines)) // _SIGMA_STEP, _SIGMA_BINS - 1).astype(int)

    first_sides = (np.vecdot(first.carbonyls, between) <= 0).astype(int)
    second_sides = (np.vecdot(second.carbonyls, between) >= 0).astype(int)
    return shells, sigma_bins, first_sides, second_sides


def _angle_table(counts: Floats) -> Floats:
    """From counts to energies (3, 36, 36), by the gap's class, θ and φ."""
    touching, near, far = counts
    pooled = touching + near  # segments that touch are too rare for a table of their own
    smoothed = gaussian_filter(
        np.stack([pooled, pooled, far]),
        sigma=(0, _ANGLE_SMOOTHING, _ANGLE_SMOOTHING),
        mode=("nearest", "nearest", "wrap"),
    )
    return angle_energies(smoothed / smoothed.sum(axis=(1, 2), keepdims=True))


def _rsigma_table(counts: Floats) -> Floats:
    """Log-odds against evenly filled space. Only rewards are kept: the term says where strands pair well."""
    radii = _NEAREST_SHELL + _SHELL_WIDTH * (np.arange(_SHELLS) + 0.5)
    sigmas = _SIGMA_STEP * (np.arange(_SIGMA_BINS) + 0.5)
    volumes = np.outer(np.square(radii), np.sin(np.radians(sigmas)))
    expected = volumes / volumes.sum()

    smoothed = gaussian_filter(counts, sigma=(_SHELL_SMOOTHING, _SIGMA_SMOOTHING, 0, 0)) + _RSIGMA_PSEUDOCOUNT
    observed = smoothed / smoothed.sum(axis=(0, 1))
    return np.minimum(-np.log(observed / expected[..., None, None]), 0)
