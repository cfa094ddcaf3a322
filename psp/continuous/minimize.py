"""`psp.minimize`: any method on any function of a vector."""

import copy
import numbers
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, OptimizeResult

from psp._support.arrays import Floats
from psp._support.errors import InputError
from psp.continuous.space import Objective, VectorSpace
from psp.evolve.registry import create_method
from psp.evolve.run import Method, Run


def minimize(
    fun: Callable[[Any], Any],
    bounds: ArrayLike | Bounds,
    method: str | Method = "l-shade",
    evaluations: int | None = None,
    seed: int | np.random.Generator | None = None,
    vectorized: bool = False,
    callback: Callable[[OptimizeResult], Any] | None = None,
    options: Mapping[str, Any] | None = None,
    x0: ArrayLike | None = None,
) -> OptimizeResult:
    """Minimise `fun` within `bounds`, a (low, high) pair for each of D variables.

    `fun` takes shape (D,), or (candidates, D) if `vectorized`, and sees at most `evaluations` points (10,000 D
    by default). NaN ranks last. An exception from `fun` reaches the caller with the result so far as its
    `partial_result`. `callback` gets the result after each generation, and stops the run by returning True or
    raising StopIteration. `options` are the method's, such as population, f and cr. `x0` is one or more points
    to start from.

    The result also has `population`, `population_energies`, `discarded` (by the underestimate) and `trace`
    (rows of evaluations, best value and entropy).
    """
    lower, upper = _checked_bounds(bounds)
    evaluations = 10_000 * len(lower) if evaluations is None else evaluations
    if not (isinstance(evaluations, numbers.Real) and 1 <= evaluations < np.inf and evaluations % 1 == 0):
        raise InputError(f"evaluations cannot be {evaluations!r}. Give a whole number of at least 1.")
    space = VectorSpace(_batched(fun, vectorized), lower, upper, int(evaluations), _checked_starts(x0, lower, upper))
    run = Run(own_method(method, options), space, np.random.default_rng(seed))
    try:
        for _ in run.generations():
            if callback and _asks_to_stop(callback, _result(run, "in progress")):
                return _result(run, "the callback stopped the run", success=False)
    except (Exception, KeyboardInterrupt) as error:
        error.partial_result = _result(run, repr(error), success=False) if run.generation else None
        raise
    if run.best_value == np.inf:
        return _result(run, "the function gave no finite value", success=False)
    return _result(run, "the underestimate discards every trial" if run.stalled else "the budget is spent")


def own_method(method: str | Method, options: Mapping[str, Any] | None) -> Method:
    if isinstance(method, str):
        return create_method(method, options)
    if options:
        raise InputError("options go with a method's name. Give them to your method's constructor instead.")
    return copy.deepcopy(method)


def _asks_to_stop(callback: Callable[[OptimizeResult], Any], result: OptimizeResult) -> bool:
    try:
        return bool(callback(result))
    except StopIteration:
        return True


def _result(run: Run, message: str, success: bool = True) -> OptimizeResult:
    return OptimizeResult(
        x=run.best.copy(),
        fun=run.best_value,
        nfev=run.budget.spent,
        nit=run.generation - 1,
        success=success,
        message=message,
        population=run.members.copy(),
        population_energies=run.values.copy(),
        discarded=run.tally.discarded,
        trace=run.trace,
    )


def _batched(fun: Callable[[Any], Any], vectorized: bool) -> Objective:
    def objective(points: Floats) -> Floats:
        points = points.copy()  # the function may keep or change its argument
        returned = fun(points) if vectorized else [fun(point) for point in points]
        values = np.asarray(returned)
        if values.size != len(points) or values.dtype.kind not in "biuf":
            given = f"{len(points)} points of shape {points.shape[1:]}"
            raise InputError(
                f"fun gave {values.dtype} of shape {values.shape} for {given}. Return one real number per point."
            )
        return values.reshape(len(points))

    return objective


def _checked_bounds(bounds: ArrayLike | Bounds) -> tuple[Floats, Floats]:
    try:
        pairs = np.column_stack([bounds.lb, bounds.ub]) if isinstance(bounds, Bounds) else bounds
        lower, upper = np.array(np.transpose(pairs), dtype=float, order="C")
    except (TypeError, ValueError):
        lower = upper = np.zeros(0)
    if lower.ndim != 1 or len(lower) == 0:
        raise InputError("cannot read the bounds. Give a (low, high) pair for each variable.")
    for k in np.flatnonzero(~((lower <= upper) & (np.maximum(np.abs(lower), np.abs(upper)) < 1e150)))[:1]:
        raise InputError(f"bounds[{k}] is ({lower[k]}, {upper[k]}). Give finite bounds, the lower one first.")
    return lower, upper


def _checked_starts(x0: ArrayLike | None, lower: Floats, upper: Floats) -> Floats | None:
    if x0 is None:
        return None
    starts = np.array(x0, dtype=float, ndmin=2)
    if starts.shape[1:] != lower.shape or not ((lower <= starts) & (starts <= upper)).all():
        raise InputError(f"x0 does not fit the bounds. Give points of {len(lower)} variables within them.")
    return starts
