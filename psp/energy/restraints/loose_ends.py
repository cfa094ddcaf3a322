"""Keep a chain's loose ends uncollapsed, against the terms that make every chain compact."""

from collections.abc import Sequence

import numpy as np

from psp._support.arrays import Floats
from psp.energy.restraints.distances import KNOTS
from psp.protein.sequence_signals import LooseEnd

_RISE = 1.2  # Å for each residue, a little under a helix's, so that an end may take any local structure
_FARTHEST = 22  # Å; within the tables' reach
_STRENGTH = 0.1  # kT for each pair and each Å that it is too close


def repel_loose_ends(energies: Floats, ends: Sequence[LooseEnd]) -> None:
    """Add to each pair's energies (L, L, knots) a wall, which lies the farther out the more loose residues part it."""
    if not ends:
        return
    is_loose = np.zeros(len(energies))
    for end in ends:
        is_loose[end.residues] = 1
    loose_before = np.cumsum(is_loose) - is_loose / 2

    for i, row in enumerate(energies):
        walls = np.minimum(_RISE * (loose_before[i:] - loose_before[i]), _FARTHEST)
        row[i:] += _STRENGTH * np.maximum(walls[:, None] - KNOTS, 0)
