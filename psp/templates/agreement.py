"""How a library chain's structure agrees with the distances that are predicted for a target."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.distance import cdist

from psp._support.arrays import Bools, Floats, Ints
from psp.library.chains import shipped_library
from psp.protein.geometry import unit
from psp.restraints.checks import probability_within
from psp.restraints.model import DISTANCE_EDGES, PairMaps, centres, reference_distances

CONTACT_DISTANCE = 10  # Å between Cβ
_LEAST_SEPARATION = 6  # residues; pairs that are closer in sequence say little about the fold
_CB_REACH = 1.4  # Å from Cα, away from the two neighbouring Cα

# Judging an alignment.
_REFERENCE_FAR_SHARE = 0.55  # of pairs beyond 20 Å, in the distribution that the odds are against
_ODDS_FLOOR = 0.05  # limits what one wrong pair can cost
_CONTACT_PSEUDOCOUNT = 1  # added to the denominators, which shrinks the figures of a short alignment to zero
_PAIR_PSEUDOCOUNT = 10

# Realigning.
_COARSE_EDGES = (6, 8, 10, 13, 16, 20)  # Å
_COARSE_FLOOR = 0.003  # added to both probabilities of the odds
_SEPARATION_BLUR = 2  # residues; the standard deviation over which the means by separation are smoothed


class DistanceAgreement(NamedTuple):
    """Figures over the scored pairs: those that are aligned, apart in sequence, and covered by the prediction."""

    contacts: int  # in the chain
    recall: float  # the share of the predicted contacts that the chain has
    precision: float  # the mean predicted probability of the chain's contacts
    log_odds: float  # the mean for the chain's distances, of the prediction against the reference
    contact_log_odds: float  # the same, over its contacts alone


def rough_cb(chain: int) -> Floats:
    """A library chain's Cβ (length, 3) in Å from its Cα trace alone, which is near enough and far quicker."""
    ca = shipped_library().trace(chain)
    padded = np.pad(ca, ((1, 1), (0, 0)), "edge")
    outward = unit(2 * ca - padded[:-2] - padded[2:])
    return ca + _CB_REACH * outward


class PredictedDistances:
    """A target's predicted distances, prepared for comparison with many chains."""

    def __init__(self, maps: PairMaps):
        self._length = len(maps.distance)
        is_covered = np.ones((self._length, self._length), dtype=bool) if maps.share is None else maps.share > 0
        self._is_scored = np.triu(is_covered, _LEAST_SEPARATION)
        self._contacts = probability_within(maps.distance, CONTACT_DISTANCE) * self._is_scored
        self._log_odds = np.log(maps.distance / reference_distances(_REFERENCE_FAR_SHARE) + _ODDS_FLOOR)
        self._coarse_log_odds = _coarse_log_odds(maps.distance, self._is_scored | self._is_scored.T)

    def agreement(self, positions: Ints, distances: Floats) -> DistanceAgreement:
        """Compare the Cβ distances (n, n) in Å of a chain's residues that are aligned to `positions` (n,)."""
        i, j = np.ix_(positions, positions)
        is_scored = self._is_scored[i, j]
        is_contact = (distances < CONTACT_DISTANCE) & is_scored
        contacts = is_contact.sum()

        predicted = self._contacts[i, j]
        shared = predicted[is_contact].sum()
        log_odds = self._log_odds[i, j, _distance_bins(distances)]
        return DistanceAgreement(
            contacts=contacts,
            recall=shared / (predicted.sum() + _CONTACT_PSEUDOCOUNT),
            precision=shared / (contacts + _CONTACT_PSEUDOCOUNT),
            log_odds=log_odds[is_scored].sum() / (is_scored.sum() + _PAIR_PSEUDOCOUNT),
            contact_log_odds=log_odds[is_contact].sum() / (contacts + _PAIR_PSEUDOCOUNT),
        )

    def pairing_scores(self, chain: int, pairs: Ints) -> Floats:
        """Score every pairing of a chain's residue with a position, by its distances to the present pairs.

        Parameters
        ----------
        chain : int
        pairs : ndarray of shape (2, n)
            The present alignment: positions in the target and in the chain, from 0.

        Returns
        -------
        ndarray of shape (the chain's length, L)
            Log-odds, summed over the present pairs.
        """
        in_target, in_chain = pairs
        cb = rough_cb(chain)
        observed = _coarse_one_hot(cdist(cb, cb[in_chain]))  # (the chain's length, n, bins)
        log_odds = self._coarse_log_odds[:, in_target]  # (L, n, bins)
        return observed.reshape(len(cb), -1) @ log_odds.reshape(self._length, -1).T


def _distance_bins(distances: Floats) -> Ints:
    """Bins of `PairMaps.distance`: 0 for far, and then two for each Å, with bin 1 from 2 Å and below."""
    near_bins = np.maximum(2 * distances - 3, 1)
    return np.where(distances < DISTANCE_EDGES[-1], near_bins, 0).astype(int)


def _coarse_one_hot(distances: Floats) -> Floats:
    return np.eye(len(_COARSE_EDGES) + 1, dtype=np.float32)[np.digitize(distances, _COARSE_EDGES)]


def _coarse_log_odds(distance: Floats, is_scored: Bools) -> Floats:
    """(L, L, bins): log-odds in coarse bins, against the mean of pairs about as far apart in sequence."""
    bin_distances = np.array([np.inf, *centres(DISTANCE_EDGES)])
    coarse = distance @ _coarse_one_hot(bin_distances)

    positions = np.arange(len(distance))
    means = [coarse.diagonal(separation).mean(axis=1) for separation in positions]
    by_separation = gaussian_filter1d(means, _SEPARATION_BLUR, axis=0)
    background = by_separation[np.abs(positions[:, None] - positions)]
    return np.log((coarse + _COARSE_FLOOR) / (background + _COARSE_FLOOR)) * is_scored[..., None]
