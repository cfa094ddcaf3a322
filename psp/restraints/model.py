"""The one form in which every kind of evidence reaches the energy.

A source says something about all residue pairs at once (`PairMaps`), or lists some atom pairs
(`ListedRestraints`). Residues count from 0.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from psp._support.arrays import Floats, Ints

# trRosetta's bins (Yang et al. 2020). In every map, bin 0 means "farther than 20 Å" and the edges
# bound bins 1 and up.
DISTANCE_EDGES = np.linspace(2, 20, 37)
DIHEDRAL_EDGES = np.linspace(-np.pi, np.pi, 25)
ANGLE_EDGES = np.linspace(0, np.pi, 13)

# The distances (Å) at which a listed restraint's energy is given. Beyond them it goes on in a straight line.
CURVE_DISTANCES = np.linspace(0, 128, 513)


@dataclass(frozen=True)
class PairMaps:
    """Probabilities for the quantities of `pair_geometry`. The three angles come together or not at all."""

    distance: Floats  # (L, L, 37), symmetric
    omega: Floats | None = None  # (L, L, 25), symmetric
    theta: Floats | None = None  # (L, L, 25)
    phi: Floats | None = None  # (L, L, 13)
    # (L, L), symmetric, 0 to 1: the share of its full weight that each pair gets. None means 1.
    share: Floats | None = None

    def weakened(self, factor: Floats | float) -> "PairMaps":
        return replace(self, share=np.asarray(factor, np.float32) * (1 if self.share is None else self.share))


@dataclass(frozen=True)
class ListedRestraints:
    """Atom pairs with an energy each. Rows of one group are alternatives: only the lowest energy counts."""

    residues: Ints  # (M, 2)
    atoms: Ints  # (M, 2), indices into ATOM_NAMES
    groups: Ints  # (M,), ascending
    curves: Floats  # (M, 513): energy at CURVE_DISTANCES, in units of kT
    bounds: Floats  # (M, 2): the distances (Å) between which a row counts as satisfied
    lines: Ints  # (M,): where each row stands in its file, from 1; 0 if nowhere


@dataclass(frozen=True)
class RestraintSource:
    """One piece of evidence, under the name by which results report it."""

    name: str  # a file's name, "templates", "trRosetta", ...
    kind: Literal["file", "templates", "trrosetta", "network"]
    description: str  # one line for the user: what it is and how much of it is used
    restraints: PairMaps | ListedRestraints


def bin_pair_geometry(distance: Floats, omega: Floats, theta: Floats, phi: Floats) -> tuple[Ints, ...]:
    """The bin of each value that `pair_geometry` gives."""
    near = distance < DISTANCE_EDGES[-1]
    maps = ((distance, DISTANCE_EDGES), (omega, DIHEDRAL_EDGES), (theta, DIHEDRAL_EDGES), (phi, ANGLE_EDGES))
    return tuple(np.where(near, np.digitize(values, edges[1:-1]) + 1, 0) for values, edges in maps)


def centres(edges: Floats) -> Floats:
    return ((edges[1:] + edges[:-1]) / 2).astype(np.float32)


def reference_distances(far_share: float = 0.4) -> Floats:
    """(37,): what is expected of a pair about which nothing is known. The exponent is DFIRE's, as in trRosetta."""
    near = centres(DISTANCE_EDGES) ** 1.57
    return np.concatenate([[far_share], (1 - far_share) * near / near.sum()], dtype=np.float32)
