"""The one form in which every kind of evidence reaches the energy.

A source says something about all residue pairs at once (`PairMaps`), lists some atom pairs (`ListedRestraints`), or
lists torsions (`Dihedrals`). Residues count from 0.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from psp._support.arrays import Bools, Floats, Ints
from psp.restraints.dihedrals import Dihedrals
from psp.restraints.named import NamedRestraint

# What listed restraints are. Contacts are predicted, and all the others measured.
Technique = Literal["bounds", "crosslinks", "distributions", "nmr", "contacts"]
# How a source is weighed. "trrosetta" is any accurate predictor but the trunk, and "network" any other.
SourceKind = Literal["file", "templates", "trunk", "trrosetta", "network"]

# trRosetta's bins (Yang et al. 2020). In every map, bin 0 means "farther than 20 Å" and the edges
# bound bins 1 and up.
DISTANCE_EDGES = np.linspace(2, 20, 37)
DIHEDRAL_EDGES = np.linspace(-np.pi, np.pi, 25)
ANGLE_EDGES = np.linspace(0, np.pi, 13)
FAR_EDGES = np.linspace(20, 52, 17)  # of `PairMaps.far_distance`, whose last bin is all beyond them

# The distances (Å) at which a listed restraint's energy is given. Beyond them it goes on in a straight line.
CURVE_DISTANCES = np.linspace(0, 128, 513)

_DFIRE_EXPONENT = 1.57  # how the number of pairs grows with distance in a protein, as trRosetta has it


@dataclass(frozen=True)
class PairMaps:
    """Distributions of the distance, and optionally the orientation, between every two of L residues.

    The bins are trRosetta's. In each map, bin 0 is the probability that the pair is farther apart than 20 Å, and a
    pair's probabilities add up to 1. The three angles come together or not at all.

    Parameters
    ----------
    distance : ndarray of shape (L, L, 37)
        Between Cβ atoms, in bins of 0.5 Å from 2 to 20 Å. Symmetric.
    omega : ndarray of shape (L, L, 25), optional
        The dihedral Cα(i)-Cβ(i)-Cβ(j)-Cα(j), in bins of 15° from -180°. Symmetric.
    theta : ndarray of shape (L, L, 25), optional
        The dihedral N(i)-Cα(i)-Cβ(i)-Cβ(j), in the same bins.
    phi : ndarray of shape (L, L, 13), optional
        The angle Cα(i)-Cβ(i)-Cβ(j), in bins of 15° from 0°.
    share : ndarray of shape (L, L), optional
        The share of its full weight that each pair gets, from 0 to 1. Symmetric, and 1 by default.
    far_distance : ndarray of shape (L, L, 17), optional
        The distance of a pair if it is beyond 20 Å: in bins of 2 Å up to 52 Å, and then all the rest. Symmetric.

    Examples
    --------
    >>> distance = np.full((16, 16, 37), 1 / 37)
    >>> share = np.zeros((16, 16))
    >>> distance[2, 13] = distance[13, 2] = np.eye(37)[7]  # residues 3 and 14 are 5 to 5.5 Å apart
    >>> share[2, 13] = share[13, 2] = 1
    >>> prediction = psp.fold("GEWTYDDATKTFTVTE", restraints=psp.PairMaps(distance, share=share), evaluations=400)
    >>> prediction.summary["evidence"]["restraints"][0]["checked"]
    1
    """

    distance: Floats
    omega: Floats | None = None
    theta: Floats | None = None
    phi: Floats | None = None
    share: Floats | None = None
    far_distance: Floats | None = None

    def weakened(self, factor: Floats | float) -> "PairMaps":
        """Lower the weight of the pairs.

        Parameters
        ----------
        factor : float or ndarray of shape (L, L)
            Multiplies `share`.

        Returns
        -------
        PairMaps
        """
        share = np.ones(self.distance.shape[:2], np.float32) if self.share is None else self.share
        return replace(self, share=np.asarray(factor, np.float32) * share)


@dataclass(frozen=True)
class ListedRestraints:
    """Pairs of the coarse model's atoms, with an energy each.

    Rows of one group are alternatives: only the lowest energy counts. A row that is `joined` adds its energy to that
    of the row before it, and the two are one alternative.
    """

    residues: Ints  # (M, 2)
    atoms: Ints  # (M, 2), indices into ATOM_NAMES
    groups: Ints  # (M,), ascending
    curves: Floats  # (M, 513): energy at CURVE_DISTANCES, in units of kT
    bounds: Floats  # (M, 2): the distances (Å) between which a row counts as satisfied
    lines: Ints  # (M,): where each row stands in its file, from 1; 0 if nowhere
    joined: Bools | None = None  # (M,); None if no row is
    false_rates: Floats | None = None  # (M,): the chance that a row is false, as its file states it; else NaN or None
    technique: Technique = "bounds"
    named: tuple[NamedRestraint, ...] = ()  # the same restraints on real atoms, and those within one residue too


@dataclass(frozen=True)
class RestraintSource:
    """One piece of evidence, under the name by which results report it."""

    name: str  # a file's name, "templates", "trRosetta", ...
    kind: SourceKind
    description: str  # one line for the user: what it is and how much of it is used
    restraints: PairMaps | ListedRestraints | Dihedrals

    @property
    def strong_maps(self) -> PairMaps | None:
        """Its maps, if they are the user's or an accurate predictor's."""
        is_strong = self.kind in ("file", "trunk", "trrosetta")
        return self.restraints if is_strong and isinstance(self.restraints, PairMaps) else None


def bin_pair_geometry(distance: Floats, omega: Floats, theta: Floats, phi: Floats) -> tuple[Ints, ...]:
    """The bin of each value that `pair_geometry` gives."""
    is_near = distance < DISTANCE_EDGES[-1]
    quantities = ((distance, DISTANCE_EDGES), (omega, DIHEDRAL_EDGES), (theta, DIHEDRAL_EDGES), (phi, ANGLE_EDGES))
    return tuple(np.where(is_near, np.digitize(values, edges[1:-1]) + 1, 0) for values, edges in quantities)


def centres(edges: Floats) -> Floats:
    return ((edges[1:] + edges[:-1]) / 2).astype(np.float32)


def reference_distances(far_share: float = 0.4) -> Floats:
    """(37,): what is expected of a pair about which nothing is known, with `far_share` of pairs beyond 20 Å."""
    near = centres(DISTANCE_EDGES) ** _DFIRE_EXPONENT
    return np.concatenate([[far_share], (1 - far_share) * near / near.sum()], dtype=np.float32)
