"""Restraints as a file lists them, before they are checked and mapped onto the coarse model."""

import math
from collections.abc import Callable, Hashable
from typing import NamedTuple

from psp._support.arrays import Floats


class Site(NamedTuple):
    """One end of a restraint.

    Attributes
    ----------
    number
        The residue's number, as the file counts.
    atom
        The atom's name, as the file spells it.
    residue
        The residue's name or letter, if the file gives one.
    chain
        The chain's name, if the file gives one.
    """

    number: int
    atom: str = "CB"
    residue: str = ""
    chain: str = ""


class Entry(NamedTuple):
    """One pair of atoms, and the distances that it may have.

    Attributes
    ----------
    line
        Where it stands in its file, from 1.
    first, second
        Its two ends.
    lower, upper
        Its bounds in Å. The upper one may be infinite.
    weight
        A factor on its energy. In a list of contacts, the probability or score.
    group
        The entries of one group are alternatives. With None, an entry stands alone.
    curve
        The energy in kT as a function of distances in Å, in place of the usual well between the bounds.
    joined
        Whether it must hold together with the entry before it, which makes the two one alternative.
    false_rate
        The chance that it is false, if the file states one.
    """

    line: int
    first: Site
    second: Site
    lower: float
    upper: float
    weight: float = 1.0
    group: Hashable = None
    curve: Callable[[Floats], Floats] | None = None
    joined: bool = False
    false_rate: float = math.nan

    @property
    def separation(self) -> int:
        """How many residues apart its ends are."""
        return abs(self.first.number - self.second.number)


class Torsion(NamedTuple):
    """One dihedral angle, and the range that it may have.

    Attributes
    ----------
    line
        Where it stands in its file, from 1.
    sites
        Its four atoms; or, if it has a `name`, its one residue.
    lower, upper
        In degrees. The range runs upwards from the lower one, through 180° if need be.
    weight
        A factor on its energy.
    name
        One of TORSION_NAMES, except that omega is the peptide bond *before* the residue, as NMR programs count.
    """

    line: int
    sites: tuple[Site, ...]
    lower: float
    upper: float
    weight: float = 1.0
    name: str = ""


class Unusable(NamedTuple):
    """Something that a file restrains and psp cannot."""

    line: int
    kind: str  # in the plural, as the warning lists it: "RDCs"


Term = Entry | Torsion | Unusable
Alternatives = list[list[Term]]  # one restraint: it is met if all the terms of any one alternative are


def sites_of(term: Term) -> tuple[Site, ...]:
    if isinstance(term, Entry):
        return term.first, term.second
    return term.sites if isinstance(term, Torsion) else ()
