"""Recognise a backbone that a folding program built from torsions."""

import numpy as np

from psp._support.arrays import Bools, Floats
from psp.protein.geometry import angle, dihedral
from psp.protein.residues import CA, C, N

_FEWEST_BONDS = 8
# Medians, in degrees. Folding programs' angles vary only by rounding, and those of crystals by 0.3 to 3.
_MOST_SPREAD = 0.2
# Their peptides twist by 1 or more, and CYANA's by under 0.1.
_LEAST_TWIST = 0.5


def is_idealised(atoms: Floats, joined: Bools) -> bool:
    """Are a backbone's bond angles all alike, while its peptide bonds twist?

    Fragment assembly and minimisation in torsions give that, as in psp and Rosetta. Refinement against data moves the
    angles, and the NMR programs that fix them keep the peptides flat too.

    Parameters
    ----------
    atoms : ndarray of shape (n, 3 or more, 3)
        N, CA and C come first. Any may be NaN.
    joined : ndarray of shape (n - 1,)
        Whether each residue is bonded to the next.
    """
    is_whole = np.isfinite(atoms[:, : C + 1].sum(axis=(1, 2)))
    bonds = np.flatnonzero(joined & is_whole[:-1] & is_whole[1:])
    if len(bonds) < _FEWEST_BONDS:
        return False
    n, ca, c = (atoms[bonds, atom] for atom in (N, CA, C))
    next_n, next_ca = atoms[bonds + 1, N], atoms[bonds + 1, CA]

    angles = np.degrees([angle(n, ca, c), angle(ca, c, next_n), angle(c, next_n, next_ca)])
    spreads = np.median(np.abs(angles - np.median(angles, axis=1, keepdims=True)), axis=1)
    twists = 180 - np.abs(np.degrees(dihedral(ca, c, next_n, next_ca)))
    return bool(spreads.max() < _MOST_SPREAD and np.median(twists) > _LEAST_TWIST)
