"""score3's sheet term: which strands lie side by side, and what a sheet of each size costs."""

from typing import NamedTuple

import numpy as np

from psp._kernels.jit import inline
from psp._support.arrays import Floats, Ints
from psp.energy.score3.units import PLACE, STRAND_NUMBER

NO_STRAND = -1

# These constants are Rosetta's.
LINK_DISTANCE = 5.5  # Å; units with midpoints this near link their strands, whatever their angles
_SHEET_FACTOR = 2.019
_SHEET_ENERGIES = (0.0, 1.87, 0.61, 0.74, 0.17)  # by number of strands; the last serves any more
_LARGEST_SHEET = len(_SHEET_ENERGIES) - 1


class Sheets(NamedTuple):
    """Scratch space."""

    partners: Ints  # (L, 2): the strands that each unit remembers, or NO_STRAND
    parents: Ints  # (L,): each strand's parent in a union-find forest
    sizes: Ints  # (L,): the number of strands in the tree of which a strand is the root, or 0


def new_sheets(length: int) -> Sheets:
    return Sheets(
        partners=np.zeros((length, 2), dtype=int),
        parents=np.zeros(length, dtype=int),
        sizes=np.zeros(length, dtype=int),
    )


@inline
def offer_partner(partners: Ints, unit: int, strand: int) -> bool:
    """A unit remembers its first partner strand and its latest other one. Was this one stored?"""
    if partners[unit, 0] == strand:
        return False
    slot = 0 if partners[unit, 0] == NO_STRAND else 1
    partners[unit, slot] = strand
    return True


@inline
def _root(parents: Ints, strand: int) -> int:
    while parents[strand] != strand:
        strand = parents[strand]
    return strand


@inline
def sheet_energy(sheets: Sheets, units: Floats, unit_count: int, strand_count: int) -> float:
    """The unweighted term. Strands that the units' partners link are one sheet, and a lone strand is a sheet too."""
    partners, parents, sizes = sheets
    for strand in range(strand_count):
        parents[strand] = strand
        sizes[strand] = 1

    for unit in range(unit_count):
        for slot in range(2):
            if partners[unit, slot] != NO_STRAND:
                own = _root(parents, int(units[PLACE, STRAND_NUMBER, unit]))
                other = _root(parents, partners[unit, slot])
                if own != other:
                    parents[other] = own
                    sizes[own] += sizes[other]
                    sizes[other] = 0

    energy = 0.0
    for strand in range(strand_count):
        energy += _SHEET_ENERGIES[min(sizes[strand], _LARGEST_SHEET)]
    return _SHEET_FACTOR * energy
