"""Rosetta's constraint files: AtomPair lines, ambiguous groups, and the older `[ atompairs ]` section."""

import math
import re
from collections.abc import Callable

import numpy as np

from psp._support.arrays import Floats
from psp.formats.restraints.entries import Context, Entry
from psp.restraints.model import CURVE_DISTANCES, RestraintSource

SIGNATURE = re.compile(
    r"^[ \t]*(AtomPair|NamedAtomPair|Ambiguous\w*|MultiConstraint|Dihedral|Angle"
    r"|CoordinateConstraint|\[ *atompairs *])(\s|$)",
    re.MULTILINE,
)
_PAIRS = ("AtomPair", "NamedAtomPair", "AmbiguousNMRDistance")
_STEEPEST = 10.0  # kT above a function's minimum, past which it grows only logarithmically
# A spin-label distance is this much shorter to longer than the Cβ distance (Alexander et al. 2008).
_SPIN_LABEL = (-2.5, 12.5)


def _beyond(x: Floats, low: float, high: float) -> Floats:
    return np.maximum(np.maximum(low - x, x - high), 0)


def _bounded(x: Floats, low: float, high: float, width: float) -> Floats:
    excess = _beyond(x, low, high) / width
    return np.where((x > high) & (excess > 0.5), excess - 0.25, excess**2)


def _fade(x: Floats, low: float, high: float, width: float, depth: float) -> Floats:
    inside = np.clip(np.minimum(x - low, high - x) / width, 0, 1)
    return depth * inside**2 * (3 - 2 * inside)


# Each function of Rosetta's manual, with its number of parameters. Constant offsets do not matter here.
_FUNCTIONS: dict[str, tuple[int, Callable[..., Floats]]] = {
    "HARMONIC": (2, lambda x, centre, width: ((x - centre) / width) ** 2),
    "FLAT_HARMONIC": (3, lambda x, centre, width, slack: (_beyond(x, centre - slack, centre + slack) / width) ** 2),
    "BOUNDED": (3, _bounded),
    "GAUSSIANFUNC": (2, lambda x, centre, width: ((x - centre) / width) ** 2 / 2),
    "SIGMOID": (2, lambda x, centre, slope: np.tanh(slope * (x - centre) / 2) / 2),
    "LINEAR_PENALTY": (4, lambda x, centre, _, slack, slope: slope * _beyond(x, centre - slack, centre + slack)),
    "FADE": (4, _fade),
    "SQUARE_WELL": (2, lambda x, edge, depth: depth * (x < edge)),
    "TOPOUT": (3, lambda x, weight, centre, limit: -weight * limit**2 * np.expm1(-(((x - centre) / limit) ** 2))),
    "CONSTANTFUNC": (1, lambda x, _: 0 * x),
}


def read_constraints(context: Context) -> RestraintSource:
    entries, group, in_section = [], None, False
    for line, text in context.file.lines():
        words = text.partition("#")[0].split()
        if not words or words[0] == "MultiConstraint":
            continue
        if "".join(words) == "[atompairs]":
            in_section = True
        elif words[0] in ("AmbiguousConstraint", "Ambiguous", "AmbiguousNMRConstraint"):
            group = line
        elif words[0].upper().startswith("END"):
            group = None
        elif words[0] in _PAIRS or (in_section and words[0][0] != "["):
            entries.append(_read_pair(context, words[words[0] in _PAIRS :], line)._replace(group=group))
        else:
            raise context.file.error(
                f"psp takes only distances between atoms, not {words[0][:30]}. Remove the line.", line
            )
    if group is not None:
        raise context.file.error("this ambiguous group has no END. Add one.", group)
    return context.listed(entries, "Rosetta constraints")


def _read_pair(context: Context, words: list[str], line: int) -> Entry:
    if len(words) < 6:
        raise context.file.error(
            "expected two atoms, each with its residue, and then a function. Complete the line.", line
        )
    first, second = context.site(words[1], line, words[0]), context.site(words[3], line, words[2])
    if words[4:6] == ["SPLINE", "EPR_DISTANCE"] and len(words) >= 8:
        distance, weight = (context.number(word, line) for word in words[6:8])
        return Entry(line, first, second, max(distance - _SPIN_LABEL[1], 0), distance - _SPIN_LABEL[0], weight)
    with np.errstate(all="ignore"):
        energies, _ = _read_function(context, words[4:], line)
    if not np.isfinite(energies).all():
        raise context.file.error("the function is not finite. Give it a width above zero.", line)
    energies -= energies.min()
    energies = np.minimum(energies, _STEEPEST) + _STEEPEST * np.log(np.maximum(energies / _STEEPEST, 1))
    allowed = CURVE_DISTANCES[energies <= min(1, energies.max() / 2)]
    lower, upper = allowed[0], max(allowed[-1], CURVE_DISTANCES[1]) if allowed[-1] < CURVE_DISTANCES[-1] else math.inf
    if words[4] == "BOUNDED":
        lower, upper = (context.number(word, line) for word in words[5:7])
    return Entry(line, first, second, lower, upper, curve=lambda _: energies)


def _read_function(context: Context, words: list[str], line: int) -> tuple[Floats, list[str]]:
    """The energies at CURVE_DISTANCES, and the words left over."""
    name = words[0] if words else "nothing"
    count = 1 if name in ("SCALARWEIGHTEDFUNC", "SUMFUNC") else _FUNCTIONS.get(name, (0,))[0]
    if count == 0 or len(words) > 100:
        raise context.file.error(f"psp has no function {name[:30]}. Use one of {', '.join(_FUNCTIONS)}.", line)
    if len(words) <= count:
        raise context.file.error(f"{name} takes {count} numbers. Complete the line.", line)
    numbers, rest = [context.number(word, line) for word in words[1 : count + 1]], words[count + 1 :]
    if name in _FUNCTIONS:
        return _FUNCTIONS[name][1](CURVE_DISTANCES, *numbers), rest
    total = np.zeros(len(CURVE_DISTANCES))
    for _ in range(int(numbers[0]) if name == "SUMFUNC" else 1):
        while rest and rest[0] not in _FUNCTIONS and not rest[0].endswith("FUNC") and name == "SUMFUNC":
            rest = rest[1:]  # the previous function's optional parameters
        energies, rest = _read_function(context, rest, line)
        total += energies
    return total * (1 if name == "SUMFUNC" else numbers[0]), rest
