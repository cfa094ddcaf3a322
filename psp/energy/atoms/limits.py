"""Make the limits on distances: from a user's restraints, from the bonds that close rings, and from a model's shape."""

import math
from collections.abc import Sequence
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from psp._support.arrays import Floats, Ints
from psp._support.numerics import distances_between
from psp.energy.atoms.distances import LIMIT, NO_CURVE, Distances, plain_distances
from psp.energy.atoms.tree import RING_SITE, Molecule
from psp.protein.atom_names import select_atoms
from psp.protein.residues import CA, CB
from psp.restraints.atom_pairs import AtomPairs, expand
from psp.restraints.model import CURVE_DISTANCES, ListedRestraints
from psp.restraints.named import NamedRestraint

# Each well is a depth in kT and a width in Å. NOEs are tight, and all else is as loose as in the coarse search.
_NOE_WELL = (8.0, 1.0)
_LOOSE_WELL = (8.0, 2.0)
_TETHER_WELL = (2.0, 1.5)
_SPRING_WIDTH = 1.0  # Å


class _Spring(NamedTuple):
    """Between an atom of one residue and an atom of another, or of the same."""

    first: str
    second: str
    length: float  # Å
    depth: float  # kT
    may_stretch: bool = False

    @property
    def well(self) -> tuple[float, float, float, float]:
        return self.length, np.inf if self.may_stretch else self.length, self.depth, _SPRING_WIDTH


_PROLINE_RING = (_Spring("N", "CD", 1.473, 150), _Spring(RING_SITE.name, "CD", 0, 50), _Spring("N", "CG", 2.335, 40))
# To a proline from the residue before it.
_TO_PROLINE = (
    _Spring("CB", "CD", 2.9, 40, may_stretch=True),
    _Spring("N", "CD", 2.8, 40, may_stretch=True),
)
# To any residue from the one before it. These collide near a φ of 0, where the φ/ψ maps have too little slope.
_TO_NEXT = tuple(_Spring("O", name, 2.7, 80, may_stretch=True) for name in ("C", "O", "OXT", "CB"))
# The bond is 2.04 Å long, its angles are 104°, and its torsion is about 90° either way.
_DISULFIDE = (
    _Spring("SG", "SG", 2.04, 150),
    _Spring("CB", "SG", 3.04, 100),
    _Spring("SG", "CB", 3.04, 100),
    _Spring("CB", "CB", 3.83, 30),
)
# The Cβ's distance holds that torsion, and must be stiff to turn it against the tethers. It would upset dynamics.
_STIFF_DISULFIDE = tuple(
    spring._replace(depth=depth) for spring, depth in zip(_DISULFIDE, (600, 400, 400, 600), strict=True)
)

_TETHER_REACH = 10.0  # Å between Cα atoms
_LEAST_TETHER_SEPARATION = 3  # residues
_PEERS_SHARE = 0.5
_MOST_DIFFERENCE = 1.0  # Å; a peer that differs more in one distance has no more say in it
_GAPING_DISULFIDE = 5.0  # Å between its Cβ atoms; side chains alone cannot close it
_LOOSE_RESIDUES = 2  # on either side of its cysteines
_LONG_TETHERS = (16, 32, 64, 128, 256, 512)  # separations in residues; these hold parts that do not touch


def closing_bonds(molecule: Molecule, disulfides: Sequence[tuple[int, int]], is_stiff: bool = False) -> Distances:
    """Springs that close proline's rings, bond these pairs of cysteines, and keep neighbours' backbones apart."""
    prolines = [i for i, letter in enumerate(molecule.sequence) if letter == "P"]
    links = [
        *product([(i, i) for i in prolines], _PROLINE_RING),
        *product([(i - 1, i) for i in prolines if i > 0], _TO_PROLINE),
        *product(pairwise(range(len(molecule.sequence))), _TO_NEXT),
        *product(disulfides, _STIFF_DISULFIDE if is_stiff else _DISULFIDE),
    ]
    atoms = []
    wells = []
    for (i, j), spring in links:
        if spring.first in molecule.numbers[i] and spring.second in molecule.numbers[j]:
            atoms.append((molecule.numbers[i][spring.first], molecule.numbers[j][spring.second]))
            wells.append(spring.well)
    return plain_distances(np.array(atoms), np.array(wells))


def tethers(
    molecule: Molecule, atoms: Floats, disulfides: Sequence[tuple[int, int]], peers: Sequence[Floats]
) -> Distances:
    """Springs that hold the Cα atoms at their distances in a coarse model (L, 6, 3), except near disulfides that gape.

    The distances move part of the way to those of any `peers`, the Cα (L, 3) of decoys that have the same fold.
    """
    trace = atoms[:, CA]
    lengths = distances_between(trace, trace)
    is_tethered = np.triu(lengths < _TETHER_REACH, _LEAST_TETHER_SEPARATION)
    for separation in _LONG_TETHERS:
        is_tethered |= np.eye(len(trace), k=separation, dtype=bool)

    for bond in disulfides:
        if math.dist(*atoms[list(bond), CB]) > _GAPING_DISULFIDE:
            is_loose = np.abs(np.arange(len(trace))[:, None] - bond).min(axis=1) <= _LOOSE_RESIDUES
            is_tethered &= ~(is_loose | is_loose[:, None])

    first, second = np.nonzero(is_tethered)
    own = lengths[first, second]
    if len(peers) > 0:
        differences = np.array([np.linalg.norm(peer[first] - peer[second], axis=1) - own for peer in peers])
        own += _PEERS_SHARE * np.clip(differences, -_MOST_DIFFERENCE, _MOST_DIFFERENCE).mean(axis=0)
    wells = np.column_stack([own, own, np.tile(_TETHER_WELL, (len(own), 1))])
    return plain_distances(molecule.named("CA")[np.argwhere(is_tethered)], wells)


def restraint_limits(molecule: Molecule, lists: Sequence[ListedRestraints]) -> Distances:
    """The named restraints of any number of lists, or of none. A floating name means the same atoms in all of them.

    A restraint on an atom that its residue lacks acts only through the coarse model, to which the tethers hold.
    """
    wells = []
    named = []
    for listed in lists:
        real = [restraint for restraint in listed.named if _names_real_atoms(molecule.sequence, restraint)]
        wells += [_NOE_WELL if listed.technique == "nmr" else _LOOSE_WELL] * len(real)
        named += real
    pairs = expand(molecule.sequence, named) if named else None
    if pairs is None:
        return plain_distances(np.zeros(0, dtype=int), np.zeros(0))

    # The rows of a restraint that is summed make one limit.
    opens_restraint = np.diff(pairs.restraints, prepend=-1) > 0
    first_rows = np.flatnonzero(opens_restraint | ~pairs.is_summed)
    limits, curves = _energies(pairs, first_rows, np.array(wells)[pairs.restraints[first_rows]])

    origins, ends = _atom_ends(molecule, pairs)
    limits["first"] = np.searchsorted(pairs.pair_rows[origins], first_rows)
    limits["end"] = np.append(limits["first"][1:], len(ends))
    has_centre = np.logical_or.reduceat(np.diff(origins, append=-1) == 0, limits["first"])
    limits["is_summed"] = (limits["end"] - limits["first"] > 1) & ~has_centre
    limits["is_continued"] = np.append(pairs.joined[first_rows[1:]], False)
    return Distances(
        starts=np.flatnonzero(np.append(opens_restraint[first_rows], True)),
        limits=limits,
        curves=curves,
        ends=np.dstack([ends, pairs.swaps[origins]]),
        swapped=np.zeros(pairs.swaps.max() + 1, dtype=int),
    )


def _names_real_atoms(sequence: str, restraint: NamedRestraint) -> bool:
    ends = [end for alternative in restraint.alternatives for pair in alternative for end in (pair.first, pair.second)]
    return all(select_atoms(sequence[end.residue], end.name) for end in ends)


def _energies(pairs: AtomPairs, first_rows: Ints, wells: Floats) -> tuple[np.ndarray, Floats]:
    """The limits that start at these rows, with their bounds and wells, and the curves that their files give."""
    curves = [pairs.rows[row].curve for row in first_rows]
    has_curve = np.array([curve is not None for curve in curves])
    weights = np.maximum.reduceat([row.weight for row in pairs.rows], first_rows)

    limits = np.zeros(len(first_rows), dtype=LIMIT)
    limits["lower"] = np.minimum.reduceat(pairs.bounds[:, 0], first_rows)
    limits["upper"] = np.maximum.reduceat(pairs.bounds[:, 1], first_rows)
    limits["depth"] = weights * np.where(has_curve, 1, wells[:, 0])
    limits["width"] = wells[:, 1]
    limits["curve"] = np.where(has_curve, np.cumsum(has_curve) - 1, NO_CURVE)
    given = np.array([curve for curve in curves if curve is not None], dtype=np.float32)
    return limits, given.reshape(-1, len(CURVE_DISTANCES))


def _atom_ends(molecule: Molecule, pairs: AtomPairs) -> tuple[Ints, Ints]:
    """Pairs of atoms (P, 2, 2) for the pairs of points, and which of those (P,) each comes from.

    A point that is the mean of several atoms gives a pair for each.
    """
    atoms = [[molecule.numbers[point.residue][name] for name in point.atoms] for point in pairs.points]
    origins = []
    ends = []
    for origin, points in enumerate(pairs.ends.tolist()):
        first, second = (zip(atoms[named], atoms[swapped], strict=True) for named, swapped in points)
        for pair in product(first, second):
            origins.append(origin)
            ends.append(pair)
    return np.array(origins), np.array(ends)
