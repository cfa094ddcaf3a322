"""Simulated alignments for the tuning proteins, since the corpus has only profiles."""

import numpy as np
from scipy.spatial.distance import cdist

from fragments.corpus import CorpusChain
from psp.protein.alignment import Alignment
from psp.protein.residues import CB, encode

_SWEEPS = 4
_COUPLING = 0.6  # the spread of a close contact's couplings, in nats


def coevolved_alignment(chain: CorpusChain, depth: int, rng: np.random.Generator) -> Alignment:
    """Rows from a Potts model with the chain's profile as its fields, and random couplings at its contacts."""
    profile, cb = chain.profile, chain.atoms[:, CB]
    distances = cdist(cb, cb)
    partners: list[list[tuple[int, np.ndarray]]] = [[] for _ in profile]
    for i, j in np.argwhere(np.triu(distances < 8, 1)):
        strength = _COUPLING * min((8.5 - distances[i, j]) / 3, 1) * rng.uniform(0, 2)
        couplings = rng.normal(0, strength, (20, 20)).astype(np.float32)
        couplings -= profile[i] @ couplings  # centred, so that they change the profile little
        couplings -= (couplings @ profile[j])[:, None]
        partners[i].append((j, couplings.T))
        partners[j].append((i, couplings))
    rows = np.tile(profile.argmax(axis=1), (depth, 1))
    for i in np.tile(np.arange(len(profile)), _SWEEPS):
        logits = np.log(profile[i]) + sum(couplings[rows[:, j]] for j, couplings in partners[i])
        rows[:, i] = (logits + rng.gumbel(size=(depth, 20))).argmax(axis=1)
    return Alignment(np.vstack([encode(chain.sequence), rows.astype(np.uint8)]))
