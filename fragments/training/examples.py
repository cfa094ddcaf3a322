"""The input of a training example: a chain as a user might bring it."""

import numpy as np

from fragments.corpus import CorpusChain
from fragments.split import sampled_alignment
from psp._support.arrays import Floats
from psp.networks.local import residue_features
from psp.protein.residues import AMINO_ACIDS

_FEWEST_HOMOLOGS = 2
_MOST_HOMOLOGS = 11
_SHALLOW_SHARE = 0.2  # of the examples with a profile, those that get it from these few homologs
_MUTATION_RATES = (0.0, 0.3)  # each example takes one of these

# Each residue code's contribution to a profile. An unknown residue makes none.
_ONE_HOT = np.eye(len(AMINO_ACIDS) + 1, len(AMINO_ACIDS), dtype=np.float32)


def drawn_features(chain: CorpusChain, span: slice, single_share: float, rng: np.random.Generator) -> Floats:
    """The networks' input for a stretch of a chain: alone, with a few homologs, or with its whole profile.

    Parameters
    ----------
    chain, span
        The chain, and the stretch of its residues.
    single_share
        The probability that the example has no profile.

    Returns
    -------
    (residues, FEATURES), as `residue_features` gives them.
    """
    profile = chain.profile[span]
    depth = int(rng.integers(_FEWEST_HOMOLOGS, _MOST_HOMOLOGS + 1))
    rows = sampled_alignment(chain.sequence[span], profile, depth=depth, rng=rng).rows

    # Residues drawn from the profile make a new relative, so that the network cannot learn chains by heart.
    own, homolog = rows[:2]
    is_mutated = rng.random(len(profile)) < rng.choice(_MUTATION_RATES)
    codes = np.where(is_mutated, homolog, own)

    if rng.random() < single_share:
        return residue_features(codes, None)
    if rng.random() < _SHALLOW_SHARE:
        profile = _ONE_HOT[rows].mean(axis=0)
    return residue_features(codes, profile)
