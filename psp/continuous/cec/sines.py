"""Sines and cosines in double precision, as polynomials: a loop that calls the C library's cannot be vectorised.

The error is that of rounding the argument, so they suit arguments up to some millions.
"""

import math

import numpy as np

from psp._kernels.jit import inline

# Of sin(π r) / r in r², the highest power first. The next term is under 1e-17 for |r| <= 1/2.
_TAYLOR = tuple((-1) ** k * math.pi ** (2 * k + 1) / math.factorial(2 * k + 1) for k in reversed(range(11)))


@inline
def small_sin_pi(r: float) -> float:
    """sin(π r), for r from -1/2 to 1/2."""
    series = 0.0
    for coefficient in _TAYLOR:
        series = series * (r * r) + coefficient
    return r * series


@inline
def squared_sin_pi(x: float) -> float:
    """sin²(π x)."""
    return small_sin_pi(x - np.rint(x)) ** 2


@inline
def cos(x: float) -> float:
    return 1 - 2 * squared_sin_pi(x / (2 * math.pi))


@inline
def sin(x: float) -> float:
    return 2 * squared_sin_pi(x / (2 * math.pi) + 0.25) - 1
