"""Simulated alignments for the tuning proteins, since the corpus has only profiles."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from fragments.corpus import CorpusChain
from psp._support.arrays import Floats
from psp.protein.alignment import Alignment
from psp.protein.residues import AMINO_ACIDS, CB, encode

_TYPES = len(AMINO_ACIDS)
_SWEEPS = 4  # of Gibbs sampling, over all columns
_CONTACT_CUTOFF = 8  # Å between Cβ atoms
_COUPLING = 0.6  # the spread of a close contact's couplings, in nats
_FADE_END = 8.5  # Å; couplings weaken linearly towards this distance
_FADE_WIDTH = 3  # Å


class _Partner(NamedTuple):
    """A column that is coupled to another."""

    column: int
    couplings: Floats  # (20, 20) in nats: by this column's amino acid, then by the other's


def coevolved_alignment(chain: CorpusChain, depth: int, rng: np.random.Generator) -> Alignment:
    """The chain's sequence, then `depth` independent rows from a Potts model.

    The model has the chain's profile as its fields, and random couplings at the chain's contacts.
    """
    profile = chain.profile
    partners = _draw_couplings(chain, rng)

    rows = np.tile(profile.argmax(axis=1), (depth, 1))
    for _ in range(_SWEEPS):
        for i in range(len(profile)):
            coupling = sum(partner.couplings[rows[:, partner.column]] for partner in partners[i])
            logits = np.log(profile[i]) + coupling
            # The largest logit after adding Gumbel noise is a draw from their softmax.
            rows[:, i] = (logits + rng.gumbel(size=(depth, _TYPES))).argmax(axis=1)
    return Alignment(np.vstack([encode(chain.sequence), rows.astype(np.uint8)]))


def _draw_couplings(chain: CorpusChain, rng: np.random.Generator) -> list[list[_Partner]]:
    """The partners of each column."""
    profile = chain.profile
    cb = chain.atoms[:, CB]
    distances = cdist(cb, cb)

    partners: list[list[_Partner]] = [[] for _ in profile]
    for i, j in np.argwhere(np.triu(distances < _CONTACT_CUTOFF, 1)):
        closeness = min((_FADE_END - distances[i, j]) / _FADE_WIDTH, 1)
        spread = _COUPLING * closeness * rng.uniform(0, 2)
        couplings = rng.normal(0, spread, (_TYPES, _TYPES)).astype(np.float32)

        # Centred on both columns, so that they change the profile little.
        couplings -= profile[i] @ couplings
        couplings -= (couplings @ profile[j])[:, None]
        partners[i].append(_Partner(j, couplings.T))
        partners[j].append(_Partner(i, couplings))
    return partners
