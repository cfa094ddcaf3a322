import numpy as np
import pytest
from scipy.optimize import Bounds, OptimizeResult, rosen
from scipy.spatial.distance import cdist

import psp
from psp.continuous.classical import CLASSICAL
from psp.continuous.space import VectorSpace
from psp.errors import InputError
from psp.evolve.registry import METHODS

BOX = [(-2, 2), (-1, 3)]


def test_it_solves_rosenbrock_and_gives_scipys_result():
    result = psp.minimize(rosen, Bounds([-2, -1], [2, 3]), evaluations=4000, seed=0)
    assert isinstance(result, OptimizeResult) and result.success and result.nfev == 4000
    assert result.x == pytest.approx([1, 1], abs=1e-4)
    assert np.array_equal(
        result.x, psp.minimize(lambda x: rosen(x.T), BOX, evaluations=4000, seed=0, vectorized=True).x
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", [*METHODS, "ums-shade", "esm-shade:patience=2"])
def test_bounds_and_budget_hold_and_nan_ranks_last(method):
    seen = []

    def treacherous(x):
        seen.append(x.copy())
        value = np.nan if x[0] < -1 else np.inf if x[1] > 2 else -x[0]
        x[:] = 1e9
        return value

    result = psp.minimize(treacherous, [*BOX, (5, 5)], method, 777, seed=0)
    assert len(seen) == result.nfev <= 777
    assert (np.min(seen, axis=0) >= [-2, -1, 5]).all() and (np.max(seen, axis=0) <= [2, 3, 5]).all()
    assert result.fun == -result.x[0] < -1.8


def test_nothing_finite_is_a_failure():
    result = psp.minimize(lambda x: np.nan, BOX, evaluations=100)
    assert not result.success and "no finite value" in result.message


def test_an_exception_reaches_the_caller_with_the_result_so_far():
    calls = iter(range(300))
    with pytest.raises(ZeroDivisionError) as raised:
        psp.minimize(lambda x: x @ x + 0 / (299 - next(calls)), BOX, "jde", seed=0)
    assert raised.value.partial_result.nit == 1 and raised.value.partial_result.fun < 0.5


def test_a_callback_sees_each_generation_and_a_warm_start_goes_on():
    seen = []
    first = psp.minimize(
        rosen,
        BOX,
        "jade",
        seed=0,
        callback=lambda result: seen.append(result.nfev) or result.nit == 3,
        options={"population": 10},
    )
    assert seen == [10, 20, 30, 40] and first.population.shape == (10, 2)
    again = psp.minimize(rosen, BOX, "jade", 10, x0=first.population, options={"population": 10})
    assert np.array_equal(again.population_energies, first.population_energies)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bounds": [(0, np.inf)]}, "finite bounds"),
        ({"bounds": [(0, 1), (2, 1)]}, r"bounds\[1\]"),
        ({"bounds": [0, 1]}, "pair for each"),
        ({"bounds": []}, "pair for each"),
        ({"evaluations": 0}, "at least 1"),
        ({"options": {"popsize": 5}}, "no option 'popsize'"),
        ({"method": "rosetta"}, "no method"),
        ({"x0": [9, 9]}, "x0"),
        ({"x0": [[0, 0], [1]]}, "x0"),
        ({"seed": -1}, "seed cannot be -1"),
        ({"seed": 0.5}, "seed cannot be 0.5"),
        ({"options": "population=5"}, "Give a dict"),
        ({"callback": "print"}, "callback cannot be"),
        ({"callback": lambda xk, convergence: None}, "read xk from intermediate_result.x"),
        ({"callback": lambda xk, convergence=0: None}, "callback must take one argument"),
        ({"callback": lambda: None}, "callback must take one argument"),
        ({"fun": 3.0}, "without calling it"),
        ({"fun": lambda x: x}, "one real number per point"),
        ({"fun": lambda x: None}, "one real number per point"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        psp.minimize(**{"fun": rosen, "bounds": BOX} | arguments)


def test_scipys_positional_args_are_refused_with_the_remedy():
    with pytest.raises(InputError, match=r"must be a name or a psp\.methods\.Method, not \(3,\).*lambda x: fun"):
        psp.minimize(lambda x, a: a * (x**2).sum(), BOX, (3,), evaluations=100)


@pytest.mark.parametrize(
    ("fun", "dimension", "population", "evaluations"),
    [
        (rosen, 6, 6, 100),
        (rosen, 6, 7, 100),
        (rosen, 6, 50, 6),  # the budget cuts the first population to a square
        (rosen, 2, 50, 2),
        (lambda x: x[0] + x[1] + x[2] + x[3], 4, 4, 100),
        (lambda x: np.arange(5) @ x, 5, 5, 100),
    ],
)
def test_a_function_vectorized_as_for_scipy_is_refused_even_on_a_square_population(
    fun, dimension, population, evaluations
):
    with pytest.raises(InputError, match=r"transpose of SciPy's.*fun\(x\.T\)"):
        psp.minimize(fun, [(-2, 2)] * dimension, f"shade:population={population}", evaluations, vectorized=True)


def test_a_square_population_costs_a_right_function_nothing():
    sizes = []

    def by_rows(points):
        sizes.append(len(points))
        return rosen(points.T)

    at_once = psp.minimize(by_rows, [(-2, 2)] * 6, "shade:population=6", 60, seed=1, vectorized=True)
    one_by_one = psp.minimize(rosen, [(-2, 2)] * 6, "shade:population=6", 60, seed=1)
    assert sum(sizes) == 60 and at_once.fun == pytest.approx(rosen(at_once.x))
    assert np.array_equal(at_once.population, one_by_one.population)


def test_a_functions_own_error_on_a_square_population_is_not_blamed_on_its_layout():
    with pytest.raises(IndexError):
        psp.minimize(lambda x: x[:, 9], [(-2, 2)] * 4, "shade:population=4", vectorized=True)


def test_classical_functions_by_hand():
    x = np.array([[1.0, -2.0]])
    ackley = -20 * np.exp(-0.2 * np.sqrt(2.5)) + 20
    penalised = np.pi / 2 * (10 + 0.25 * (1 + 5) + 0.0625)
    expected = [5, 5, 2, 2, 33, 9, 5 + 1.5**2 + 1.5**4, 900, 5, ackley, penalised, np.sin(1) + 2 * np.sin(2) - 0.1]
    assert [entry.function(x)[0] for entry in CLASSICAL] == pytest.approx(expected)


@pytest.mark.parametrize("counts", [(0, 3), (1, 1), (37, 50)])
def test_distances_between_vectors_are_scipys(counts):
    rng = np.random.default_rng(0)
    first, second = (1e6 + rng.normal(size=(count, 7)) for count in counts)  # as close as converged members
    space = VectorSpace(np.sum, np.zeros(7), np.ones(7), evaluations=1)
    assert space.distances(first, second) == pytest.approx(cdist(first, second), rel=1e-12)
    with pytest.raises(ValueError, match="rows of one length"):
        space.distances(first[:, 1:], second)
