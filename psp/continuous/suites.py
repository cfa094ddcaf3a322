"""Benchmark suites: the classical functions, and CEC 2013, 2014 and 2017 through the `cec` extra."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from psp._support.arrays import Floats
from psp.continuous.cec.functions import cec_function
from psp.continuous.classical import CLASSICAL
from psp.continuous.space import Objective
from psp.errors import InputError

# The numbers of each suite's functions. CEC 2017's F2 was withdrawn; it runs only when asked for by number.
SUITES = {
    "classical": tuple(range(1, 13)),
    "cec2013": tuple(range(1, 29)),
    "cec2014": tuple(range(1, 31)),
    "cec2017": (1, *range(3, 31)),
}
CEC_DIMENSIONS = (10, 30, 50, 100)
CEC_ACCURACY = 1e-8  # smaller errors count as 0

_CEC_BOUND = 100.0  # every variable lies within ± this
_CEC_OPTIMUM_STEP = 100.0  # between the least values of consecutive functions
_CEC2013_FIRST_POSITIVE = 15  # the optima run from -1400 to -100 and then, from this function on, from 100 to 1400
_LEAST_DIMENSION = 2
_MOST_DIMENSION = 1000


@dataclass(frozen=True)
class Problem:
    """One function of a suite. It holds only its name, so it can be sent to other processes.

    Attributes
    ----------
    suite : str
        A key of SUITES.
    number : int
        The function's number in its suite, counted from 1.
    dimension : int
        The number of variables, D.
    """

    suite: str
    number: int
    dimension: int

    def __post_init__(self) -> None:
        if self.suite not in SUITES:
            raise InputError(f"there is no suite {self.suite!r}. Choose from {', '.join(SUITES)}.")
        last = SUITES[self.suite][-1]
        if not 1 <= self.number <= last:
            raise InputError(f"{self.suite} has no function {self.number}. Choose from 1 to {last}.")
        if self.is_cec and self.dimension not in CEC_DIMENSIONS:
            raise InputError(f"{self.suite} has no dimension {self.dimension}. Choose 10, 30, 50 or 100.")
        if not _LEAST_DIMENSION <= self.dimension <= _MOST_DIMENSION:
            raise InputError(
                f"the dimension cannot be {self.dimension}. Choose from {_LEAST_DIMENSION} to {_MOST_DIMENSION:,}."
            )

    @property
    def is_cec(self) -> bool:
        return self.suite != "classical"

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        """The lower and the upper bounds, each of shape (D,)."""
        ones = np.ones(self.dimension)
        if self.is_cec:
            return -_CEC_BOUND * ones, _CEC_BOUND * ones
        classical = CLASSICAL[self.number - 1]
        return classical.lower * ones, classical.upper * ones

    @property
    def optimum(self) -> float:
        """The function's least value, from which errors are measured."""
        if not self.is_cec:
            return 0.0
        if self.suite != "cec2013":
            return _CEC_OPTIMUM_STEP * self.number
        steps = self.number - _CEC2013_FIRST_POSITIVE
        if steps >= 0:
            steps += 1  # no function has the optimum 0
        return _CEC_OPTIMUM_STEP * steps

    def objective(self, rng: np.random.Generator) -> Objective:
        """The function, from points (n, D) to values (n,). `rng` gives the noise of the one noisy function."""
        if self.is_cec:
            return partial(_cec_values, self.suite, self.number, self.dimension, self.optimum)
        classical = CLASSICAL[self.number - 1]
        if classical.noisy:
            return lambda points: classical.function(points) + rng.random(len(points))
        return classical.function


def _cec_values(suite: str, number: int, dimension: int, optimum: float, points: Floats) -> Floats:
    if points.ndim != 2 or points.shape[1] != dimension:  # a kernel would read past the end of a row
        raise InputError(f"points have shape {points.shape}. Give rows of {dimension} numbers.")
    return cec_function(suite, number, dimension, optimum)(points)
