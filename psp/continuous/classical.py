"""The twelve functions of the IES paper's Table 1, from points (n, D) to values (n,). Each one's least value is 0.

The numbers in them are part of their usual definitions.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from psp._support.arrays import Floats


class Classical(NamedTuple):
    """A test function, and the bounds of each of its variables."""

    function: Callable[[Floats], Floats]
    lower: float
    upper: float
    noisy: bool = False  # U(0, 1) is added to each value


def _positions(x: Floats) -> Floats:
    """The formulas' i, from 1 to D."""
    return np.arange(1.0, x.shape[1] + 1)


def sphere(x: Floats) -> Floats:
    return np.vecdot(x, x)


def schwefel_2_22(x: Floats) -> Floats:
    return np.abs(x).sum(axis=1) + np.abs(x).prod(axis=1)


def schwefel_1_2(x: Floats) -> Floats:
    return sphere(np.cumsum(x, axis=1))


def schwefel_2_21(x: Floats) -> Floats:
    return np.abs(x).max(axis=1)


def quartic(x: Floats) -> Floats:
    return np.square(x * x) @ _positions(x)


def different_powers(x: Floats) -> Floats:
    return (np.abs(x) ** (_positions(x) + 1)).sum(axis=1)


def zakharov(x: Floats) -> Floats:
    weighted = 0.5 * x @ _positions(x)
    return sphere(x) + weighted**2 + weighted**4


def rosenbrock(x: Floats) -> Floats:
    return 100 * sphere(x[:, 1:] - x[:, :-1] ** 2) + sphere(x[:, :-1] - 1)


def rastrigin(x: Floats) -> Floats:
    return (x * x - 10 * np.cos(2 * np.pi * x) + 10).sum(axis=1)


def ackley(x: Floats) -> Floats:
    root_mean_square = np.sqrt(sphere(x) / x.shape[1])
    mean_cosine = np.cos(2 * np.pi * x).mean(axis=1)
    return -20 * np.expm1(-0.2 * root_mean_square) + np.e - np.exp(mean_cosine)


def penalised(x: Floats) -> Floats:
    offset = (x + 1) / 4  # the usual formula's y - 1
    waves = 10 * np.sin(np.pi * offset) ** 2
    coupled = (offset[:, :-1] ** 2 * (1 + waves[:, 1:])).sum(axis=1)
    landscape = waves[:, 0] + coupled + offset[:, -1] ** 2

    excess = np.maximum(np.abs(x) - 10, 0)
    penalty = 100 * sphere(excess**2)
    return np.pi / x.shape[1] * landscape + penalty


def alpine(x: Floats) -> Floats:
    return np.abs(x * np.sin(x) + 0.1 * x).sum(axis=1)


# In the order of the table: f01 to f12.
CLASSICAL = (
    Classical(sphere, -100, 100),
    Classical(schwefel_2_22, -10, 10),
    Classical(schwefel_1_2, -100, 100),
    Classical(schwefel_2_21, -100, 100),
    Classical(quartic, -1.28, 1.28, noisy=True),
    Classical(different_powers, -1, 1),
    Classical(zakharov, -5, 10),
    Classical(rosenbrock, -30, 30),
    Classical(rastrigin, -5.12, 5.12),
    Classical(ackley, -32, 32),
    Classical(penalised, -50, 50),
    Classical(alpine, -10, 10),
)
