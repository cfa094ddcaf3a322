"""The functions of distance that a Rosetta constraint may name, as Rosetta's manual defines them.

Constant offsets do not matter to a search, and are left out.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from psp._support.arrays import Floats
from psp.formats.restraints.context import Context, shortened
from psp.formats.restraints.listing import violations
from psp.restraints.model import CURVE_DISTANCES

_MOST_WORDS = 100  # of one function, which bounds how deeply functions can nest
_SWITCH = 0.5  # widths above BOUNDED's upper bound, past which it is linear


def _harmonic(x: Floats, centre: float, width: float) -> Floats:
    return ((x - centre) / width) ** 2


def _flat_harmonic(x: Floats, centre: float, width: float, tolerance: float) -> Floats:
    return (violations(x, centre - tolerance, centre + tolerance) / width) ** 2


def _bounded(x: Floats, lower: float, upper: float, width: float) -> Floats:
    excess = violations(x, lower, upper) / width
    is_linear = (x > upper) & (excess > _SWITCH)
    return np.where(is_linear, excess - _SWITCH**2, excess**2)


def _gaussian(x: Floats, centre: float, width: float) -> Floats:
    return _harmonic(x, centre, width) / 2


def _sigmoid(x: Floats, centre: float, slope: float) -> Floats:
    return np.tanh(slope * (x - centre) / 2) / 2


def _linear_penalty(x: Floats, centre: float, _offset: float, tolerance: float, slope: float) -> Floats:
    return slope * violations(x, centre - tolerance, centre + tolerance)


def _fade(x: Floats, lower: float, upper: float, width: float, depth: float) -> Floats:
    inside = np.clip(np.minimum(x - lower, upper - x) / width, 0, 1)
    return depth * inside**2 * (3 - 2 * inside)


def _square_well(x: Floats, edge: float, depth: float) -> Floats:
    return np.where(x < edge, depth, 0.0)


def _top_out(x: Floats, weight: float, centre: float, limit: float) -> Floats:
    return -weight * limit**2 * np.expm1(-_harmonic(x, centre, limit))


def _constant(x: Floats, _offset: float) -> Floats:
    return np.zeros_like(x)


class _Function(NamedTuple):
    energy: Callable[..., Floats]  # of the distances and the parameters
    parameter_count: int


_FUNCTIONS = {
    "HARMONIC": _Function(_harmonic, 2),
    "FLAT_HARMONIC": _Function(_flat_harmonic, 3),
    "BOUNDED": _Function(_bounded, 3),
    "GAUSSIANFUNC": _Function(_gaussian, 2),
    "SIGMOID": _Function(_sigmoid, 2),
    "LINEAR_PENALTY": _Function(_linear_penalty, 4),
    "FADE": _Function(_fade, 4),
    "SQUARE_WELL": _Function(_square_well, 2),
    "TOPOUT": _Function(_top_out, 3),
    "CONSTANTFUNC": _Function(_constant, 1),
}
_COMBINATIONS = ("SCALARWEIGHTEDFUNC", "SUMFUNC")  # each takes one number, and then other functions


def read_function(context: Context, words: list[str], line: int) -> tuple[Floats, list[str]]:
    """Evaluate the function with which `words` begin.

    Returns
    -------
    energies
        (513,) its values at CURVE_DISTANCES. They may be infinite or NaN.
    rest
        The words that follow it.
    """
    name = words[0] if words else "nothing"
    is_known = name in _FUNCTIONS or name in _COMBINATIONS
    if not is_known or len(words) > _MOST_WORDS:
        raise context.file.error(f"psp has no function {shortened(name)}. Use one of {', '.join(_FUNCTIONS)}.", line)

    count = 1 if name in _COMBINATIONS else _FUNCTIONS[name].parameter_count
    if len(words) <= count:
        raise context.file.error(f"{name} takes {count} numbers. Complete the line.", line)
    parameters = [context.number(word, line) for word in words[1 : count + 1]]
    rest = words[count + 1 :]

    if name == "SCALARWEIGHTEDFUNC":
        energies, rest = read_function(context, rest, line)
        return parameters[0] * energies, rest
    if name == "SUMFUNC":
        return _read_sum(context, rest, line, terms=int(parameters[0]))
    return _FUNCTIONS[name].energy(CURVE_DISTANCES, *parameters), rest


def _read_sum(context: Context, words: list[str], line: int, terms: int) -> tuple[Floats, list[str]]:
    total = np.zeros(len(CURVE_DISTANCES))
    for _ in range(terms):
        while words and words[0] not in _FUNCTIONS and not words[0].endswith("FUNC"):
            words = words[1:]  # the previous term's optional parameters
        energies, words = read_function(context, words, line)
        total += energies
    return total, words
