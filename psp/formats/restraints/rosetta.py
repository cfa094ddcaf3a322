"""Rosetta's constraint files: AtomPair lines, ambiguous groups, and the older `[ atompairs ]` section."""

import math
import re

import numpy as np

from psp._support.arrays import Floats
from psp.formats.restraints.context import Context, shortened
from psp.formats.restraints.entries import Entry
from psp.formats.restraints.listing import listed_source
from psp.formats.restraints.rosetta_functions import read_function
from psp.restraints.model import CURVE_DISTANCES, RestraintSource

_SIGNATURE = re.compile(
    r"^[ \t]*(AtomPair|NamedAtomPair|Ambiguous\w*|MultiConstraint|Dihedral|Angle"
    r"|CoordinateConstraint|\[ *atompairs *])(\s|$)",
    re.MULTILINE,
)
_PAIR_KEYWORDS = ("AtomPair", "NamedAtomPair", "AmbiguousNMRDistance")
_GROUP_KEYWORDS = ("AmbiguousConstraint", "Ambiguous", "AmbiguousNMRConstraint")
_SOFTENED_ABOVE = 10.0  # kT above a function's minimum, past which it grows only logarithmically
_SATISFIED_BELOW = 1  # kT above a function's minimum

# How much (Å) shorter or longer than the Cβ distance a spin-label distance can be (Alexander et al. 2008).
_SPIN_LABEL_SHORTER = 2.5
_SPIN_LABEL_LONGER = 12.5


def is_constraints(context: Context) -> bool:
    """Does any line open with one of Rosetta's types of constraint?"""
    return _SIGNATURE.search(context.text) is not None


def read_constraints(context: Context) -> RestraintSource:
    """Distances between atoms, each with its own function. Any other type of constraint is an error."""
    entries = []
    group = None  # the line that opened it
    in_pair_section = False
    for line, text in context.file.lines():
        words = text.partition("#")[0].split()
        if not words or words[0] == "MultiConstraint":
            continue

        keyword = words[0]
        if "".join(words) == "[atompairs]":
            in_pair_section = True
        elif keyword in _GROUP_KEYWORDS:
            group = line
        elif keyword.upper().startswith("END"):
            group = None
        elif keyword in _PAIR_KEYWORDS:
            entries.append(_read_pair(context, words[1:], line, group=group))
        elif in_pair_section and not keyword.startswith("["):
            entries.append(_read_pair(context, words, line, group=group))
        else:
            raise context.file.error(
                f"psp takes only distances between atoms, not {shortened(keyword)}. Remove the line.", line
            )

    if group is not None:
        raise context.file.error("this ambiguous group has no END. Add one.", group)
    return listed_source(context, entries, "Rosetta constraints")


def _read_pair(context: Context, words: list[str], line: int, group: int | None) -> Entry:
    """From `atom residue atom residue FUNCTION parameters...`."""
    function = words[4:]
    if len(function) < 2:
        raise context.file.error(
            "expected two atoms, each with its residue, and then a function. Complete the line.", line
        )
    first = context.site(words[1], line, atom=words[0])
    second = context.site(words[3], line, atom=words[2])

    if function[:2] == ["SPLINE", "EPR_DISTANCE"] and len(function) >= 4:
        distance = context.number(function[2], line)
        weight = context.number(function[3], line)
        lower = max(distance - _SPIN_LABEL_LONGER, 0)
        upper = distance + _SPIN_LABEL_SHORTER
        return Entry(line, first, second, lower=lower, upper=upper, weight=weight, group=group)

    energies = _softened_energies(context, function, line)
    if function[0] == "BOUNDED":
        lower = context.number(function[1], line)
        upper = context.number(function[2], line)
    else:
        lower, upper = _satisfied_range(energies)
    return Entry(line, first, second, lower=lower, upper=upper, group=group, curve=lambda _: energies)


def _softened_energies(context: Context, function: list[str], line: int) -> Floats:
    """The function at CURVE_DISTANCES, from zero, and flattened far out so that a wrong restraint pulls weakly."""
    with np.errstate(all="ignore"):
        energies, _ = read_function(context, function, line)
    if not np.isfinite(energies).all():
        raise context.file.error("the function is not finite. Give it a width above zero.", line)

    energies = energies - energies.min()
    tail = _SOFTENED_ABOVE * np.log(np.maximum(energies / _SOFTENED_ABOVE, 1))
    return np.minimum(energies, _SOFTENED_ABOVE) + tail


def _satisfied_range(energies: Floats) -> tuple[float, float]:
    """Bounds (Å) for a function that states none. A shallow one is satisfied up to half of its height."""
    satisfied = CURVE_DISTANCES[energies <= min(_SATISFIED_BELOW, energies.max() / 2)]
    if satisfied[-1] == CURVE_DISTANCES[-1]:
        return satisfied[0], math.inf
    return satisfied[0], max(satisfied[-1], CURVE_DISTANCES[1])  # an upper bound must be above zero
