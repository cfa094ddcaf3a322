"""A user's function as an objective: one checked value for each row of points."""

from collections.abc import Callable
from typing import Any

import numpy as np

from psp._support.arrays import Floats
from psp.errors import InputError

_LAYOUT_HINT = (
    "A vectorized function gets shape (points, variables), the transpose of SciPy's. "
    "For one written for SciPy, give lambda x: fun(x.T)."
)


class CheckedObjective:
    """Calls `fun` on each point, or on all at once if it is `vectorized`, and refuses a wrong number of values."""

    def __init__(self, fun: Callable[[Any], Any], vectorized: bool):
        self.fun = fun
        self.vectorized = vectorized
        self.is_first_call = True

    def __call__(self, points: Floats) -> Floats:
        count, dimension = points.shape
        hides_layout = self.vectorized and self.is_first_call and count == dimension > 1
        self.is_first_call = False
        if hides_layout:
            return self._values_in_two_parts(points)
        return self._values(points)

    def _values(self, points: Floats) -> Floats:
        points = points.copy()  # the function may keep or change its argument
        returned = self.fun(points) if self.vectorized else [self.fun(point) for point in points]
        values = np.asarray(returned)
        if values.size == len(points) and values.dtype.kind in "biuf":
            return values.reshape(len(points))

        given = f"{len(points)} points of shape {points.shape[1:]}"
        message = f"fun gave {values.dtype} of shape {values.shape} for {given}. Return one real number per point."
        if self.vectorized and values.size == points.shape[1]:
            message += f" {_LAYOUT_HINT}"
        raise InputError(message)

    def _values_in_two_parts(self, square: Floats) -> Floats:
        """On a square array, a function that takes columns for points returns as many values as a right one.

        Two parts that are not square show it up, at no cost in evaluations.
        """
        try:
            return np.concatenate([self._values(square[:-1]), self._values(square[-1:])])
        except InputError:
            raise
        except (IndexError, ValueError) as error:
            self._values(square)  # if this fails too, the fault is another, and the caller gets it as it is
            raise InputError(f"fun works only with as many points as variables. {_LAYOUT_HINT}") from error
