"""`psp.minimize`: any method on any function of a vector."""

import inspect
import numbers
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, OptimizeResult

from psp._support.arrays import Floats
from psp.continuous.objective import CheckedObjective
from psp.continuous.space import VectorSpace
from psp.errors import InputError
from psp.evolve.checks import describe
from psp.evolve.registry import new_method
from psp.evolve.run import Method, Run

_EVALUATIONS_PER_VARIABLE = 10_000  # the budget of the CEC competitions
_LARGEST_BOUND = 1e150  # so that a squared distance stays finite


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
    """Search for the global minimum of a function within bounds, by differential evolution.

    Parameters
    ----------
    fun : callable
        Takes a point of shape (D,), and returns a real number. NaN ranks last. Unlike SciPy, psp passes no further
        `args`: bind them with a lambda or `functools.partial`.
    bounds : sequence of (float, float), or scipy.optimize.Bounds
        The finite lower and upper bound of each of the D variables.
    method : str or psp.methods.Method, default "l-shade"
        A name that the command ``psp methods`` lists, with any prefixes and options, as in ``"ies-jde:cr=0.5"``.
        Or a method of your own, which is copied and so left unchanged.
    evaluations : int, optional
        The most points that `fun` sees. By default, 10,000 D.
    seed : int or numpy.random.Generator, optional
        The same seed gives the same result. By default, each call differs.
    vectorized : bool, default False
        Whether `fun` takes any number n of points at once, in shape (n, D), and returns n values. SciPy's layout is
        the transpose; a function written for it is refused.
    callback : callable, optional
        Gets the result so far, after the first population and after each generation. It stops the run by returning
        True or raising StopIteration.
    options : mapping, optional
        The options of a named method, such as ``{"population": 50, "f": 0.5, "cr": 0.9}``.
    x0 : array_like, shape (D,) or (n, D), optional
        Points within the bounds, which take the first places in the first population.

    Returns
    -------
    scipy.optimize.OptimizeResult
        With these attributes:

        - `x`, `fun`: the best point that was evaluated, and its value.
        - `nfev`, `nit`: the evaluations made, and the generations after the first population.
        - `success`, `message`: false if the callback stopped the run or no value was finite, and why it ended.
        - `population`, `population_energies`: the final members, of shape (members, D), and their values.
        - `discarded`: how often an underestimate spared the evaluation of a target's trial.
        - `trace`: rows of evaluations, best value and entropy (NaN in most methods), at up to 201 points of the run.

    Raises
    ------
    InputError
        If an argument cannot be used, or `fun` does not return one real number for each point.

    Notes
    -----
    An exception from `fun`, or Ctrl-C, reaches the caller with the result so far as its attribute `partial_result`.
    That is None if the first population was not yet evaluated.

    Examples
    --------
    >>> result = psp.minimize(lambda x: (x[0] - 1) ** 2 + (x[1] + 2) ** 2, [(-5, 5)] * 2, evaluations=3000, seed=0)
    >>> result.x.round(3), result.nfev, result.success
    (array([ 1., -2.]), 3000, True)

    A vectorized function, and another method:

    >>> def rastrigin(x):
    ...     return np.sum(x**2 - 10 * np.cos(2 * np.pi * x) + 10, axis=1)
    >>> psp.minimize(rastrigin, [(-5, 5)] * 3, method="shade:population=30", seed=0, vectorized=True).fun < 1e-6
    True
    """
    _check_functions(fun, callback)
    lower, upper = _checked_bounds(bounds)
    own_method = new_method(method, options=_checked_options(options))
    space = VectorSpace(
        CheckedObjective(fun, vectorized=vectorized),
        lower=lower,
        upper=upper,
        evaluations=_checked_evaluations(evaluations, dimension=len(lower)),
        starts=_checked_starts(x0, lower, upper),
    )
    return _run_to_end(Run(own_method, space, _generator(seed)), callback)


def _run_to_end(run: Run, callback: Callable[[OptimizeResult], Any] | None) -> OptimizeResult:
    try:
        for _ in run.generations():
            if callback and _asks_to_stop(callback, _result(run, "in progress")):
                return _result(run, "the callback stopped the run", success=False)
    except (Exception, KeyboardInterrupt) as error:
        so_far = _result(run, repr(error), success=False) if run.generation else None
        error.partial_result = so_far  # type: ignore[union-attr]
        raise

    if run.best_value == np.inf:
        return _result(run, "the function gave no finite value", success=False)
    if run.stalled:
        return _result(run, "the underestimate discards every trial")
    return _result(run, "the budget is spent")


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


def _check_functions(fun: Any, callback: Any) -> None:
    if not callable(fun):
        raise InputError(f"fun cannot be {describe(fun)}. Give the function itself, without calling it.")
    if callback and not callable(callback):
        raise InputError(f"callback cannot be {describe(callback)}. Give a function that takes the result so far.")
    if callback and not _takes_a_result(callback):
        raise InputError(
            "callback must take one argument, the result so far, as in callback(intermediate_result). "
            "For SciPy's older callback(xk, convergence), read xk from intermediate_result.x."
        )


def _takes_a_result(callback: Callable[..., Any]) -> bool:
    try:
        signature = inspect.signature(callback)
        signature.bind(None)
    except ValueError:  # some built-in functions state none
        return True
    except TypeError:
        return False
    return "convergence" not in signature.parameters


def _checked_bounds(bounds: ArrayLike | Bounds) -> tuple[Floats, Floats]:
    unreadable = InputError("cannot read the bounds. Give a (low, high) pair for each variable.")
    try:
        pairs = np.column_stack([bounds.lb, bounds.ub]) if isinstance(bounds, Bounds) else bounds
        lower, upper = np.array(np.transpose(pairs), dtype=float, order="C")
    except (TypeError, ValueError):
        raise unreadable from None
    if lower.ndim != 1 or len(lower) == 0:
        raise unreadable

    usable = (lower <= upper) & (np.abs(lower) < _LARGEST_BOUND) & (np.abs(upper) < _LARGEST_BOUND)
    if not usable.all():
        k = usable.argmin()
        raise InputError(f"bounds[{k}] is ({lower[k]}, {upper[k]}). Give finite bounds, the lower one first.")
    return lower, upper


def _checked_options(options: Mapping[str, Any] | None) -> dict[str, Any]:
    try:
        return dict(options or {})
    except (TypeError, ValueError):
        raise InputError(f"options cannot be {describe(options)}. Give a dict, as in {{'population': 50}}.") from None


def _checked_evaluations(evaluations: float | None, dimension: int) -> int:
    if evaluations is None:
        return _EVALUATIONS_PER_VARIABLE * dimension
    # 1e5 is a float, and a natural way to write a budget.
    if not (isinstance(evaluations, numbers.Real) and 1 <= evaluations < np.inf and evaluations % 1 == 0):
        raise InputError(f"evaluations cannot be {evaluations!r}. Give a whole number of at least 1.")
    return int(evaluations)


def _checked_starts(x0: ArrayLike | None, lower: Floats, upper: Floats) -> Floats | None:
    if x0 is None:
        return None
    misfit = InputError(f"x0 does not fit the bounds. Give points of {len(lower)} variables within them.")
    try:
        starts = np.array(x0, dtype=float, ndmin=2)
    except (TypeError, ValueError):
        raise misfit from None
    if starts.shape[1:] != lower.shape or not ((lower <= starts) & (starts <= upper)).all():
        raise misfit
    return starts


def _generator(seed: int | np.random.Generator | None) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(
            f"seed cannot be {describe(seed)}. Give a whole number of at least 0, or a NumPy Generator."
        ) from None
