"""Benchmark suites: the classical functions, and CEC 2013, 2014 and 2017 through the `cec` extra."""

import threading
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from psp._support.arrays import Floats
from psp._support.errors import InputError
from psp._support.extras import import_extra
from psp.continuous.classical import CLASSICAL
from psp.continuous.space import Objective

# CEC 2017's F2 was withdrawn; it runs only when asked for by number.
SUITES = {
    "classical": tuple(range(1, 13)),
    "cec2013": tuple(range(1, 29)),
    "cec2014": tuple(range(1, 31)),
    "cec2017": (1, *range(3, 31)),
}
CEC_DIMENSIONS = (10, 30, 50, 100)
CEC_ACCURACY = 1e-8  # smaller errors count as 0


@dataclass(frozen=True)
class Problem:
    """One function of a suite. It holds only its name, so it can be sent to other processes."""

    suite: str
    number: int
    dimension: int

    def __post_init__(self) -> None:
        if self.suite not in SUITES:
            raise InputError(f"there is no suite {self.suite!r}. Choose from {', '.join(SUITES)}.")
        if not 1 <= self.number <= SUITES[self.suite][-1]:
            raise InputError(f"{self.suite} has no function {self.number}. Choose from 1 to {SUITES[self.suite][-1]}.")
        if self.is_cec and self.dimension not in CEC_DIMENSIONS:
            raise InputError(f"{self.suite} has no dimension {self.dimension}. Choose 10, 30, 50 or 100.")
        if not 2 <= self.dimension <= 1000:
            raise InputError(f"the dimension cannot be {self.dimension}. Choose from 2 to 1,000.")

    @property
    def is_cec(self) -> bool:
        return self.suite != "classical"

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        low, high = (-100, 100) if self.is_cec else CLASSICAL[self.number - 1][1:3]
        return np.full(self.dimension, float(low)), np.full(self.dimension, float(high))

    @property
    def optimum(self) -> float:
        if self.suite == "cec2013":
            return 100.0 * (self.number - 15 + (self.number >= 15))
        return 100.0 * self.number * self.is_cec

    def objective(self, rng: np.random.Generator) -> Objective:
        """`rng` gives the noise of the one noisy function."""
        if self.is_cec:
            return self._cec_values
        function, _, _, noisy = CLASSICAL[self.number - 1]
        return (lambda x: function(x) + rng.random(len(x))) if noisy else function

    def _cec_values(self, points: Floats) -> Floats:
        if points.ndim != 2 or points.shape[1] != self.dimension:  # minionpy would read past the end of a row
            raise InputError(f"points have shape {points.shape}. Give rows of {self.dimension} numbers.")
        if self.suite == "cec2013":
            fitness = _pygmo_problem(self.number, self.dimension).fitness
            return np.array([fitness(point)[0] for point in points])
        return _MINION.evaluate(self, points)


@cache
def _pygmo_problem(number: int, dimension: int) -> Any:
    pygmo = import_extra("pygmo", "cec", "CEC 2013 (on Linux)")
    return pygmo.problem(pygmo.cec2013(number, dimension))


class _Minion:
    """minionpy keeps one function's data per thread or process, and reloads only when number or dimension changes."""

    def __init__(self) -> None:
        self.lock, self.loaded = threading.Lock(), None
        self.function: Any = None

    def evaluate(self, problem: Problem, points: Floats) -> Floats:
        with self.lock:
            if self.loaded != (wanted := (problem, threading.get_ident())):
                minionpy = import_extra("minionpy", "cec", problem.suite)
                minionpy.CEC2014Functions(1, 2)([[0.0, 0.0]])  # so the same number in another suite is reloaded
                self.function = getattr(minionpy, f"{problem.suite.upper()}Functions")(
                    problem.number, problem.dimension
                )
                self.loaded = wanted  # type: ignore[assignment]
            return np.array(self.function(points.tolist()))


_MINION = _Minion()
