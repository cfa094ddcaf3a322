import numpy as np
import pytest
from scipy.stats import spearmanr

import psp
from psp.continuous.space import VectorSpace
from psp.evolve.registry import create_method
from psp.evolve.run import Run
from psp.evolve.surrogate import predicted_ranks

ROTATION = np.linalg.qr(np.random.default_rng(0).normal(size=(8, 8))).Q
STRETCH = np.logspace(0, 2, 8)
BOUND = np.full(8, 5.0)


def valley(x):
    return np.square(x @ ROTATION * STRETCH).sum(axis=1)


def share_of_best_picks(method, space=VectorSpace):
    run = Run(create_method(f"{method}:audit=true"), space(valley, -BOUND, BOUND, 6000), np.random.default_rng(0))
    list(run.generations())
    return run.tally.picked_best / run.tally.audited


@pytest.mark.parametrize("scale", [1e-60, 1, 1e140])
def test_it_orders_points_in_a_narrow_valley_at_any_scale(scale):
    known, points = np.random.default_rng(1).normal(size=(2, 150, 8)) / STRETCH @ ROTATION.T
    predicted = predicted_ranks(scale * points, scale * known, valley(known))
    assert spearmanr(predicted, valley(points)).statistic > 0.85


def test_a_small_step_on_a_rugged_function_keeps_about_its_rank():
    rng = np.random.default_rng(2)
    known = rng.normal(size=(200, 4))
    values = rng.random(200)  # no smooth function follows these
    steps = 0.01 * rng.normal(size=known.shape)
    assert spearmanr(predicted_ranks(known + steps, known, values), values).statistic > 0.9


def test_the_units_of_the_variables_have_no_effect():
    known, points = np.random.default_rng(3).normal(size=(2, 50, 8))
    units = np.logspace(-9, 9, 8)
    expected = predicted_ranks(points, known, valley(known))
    assert predicted_ranks(units * points, units * known, valley(known)) == pytest.approx(expected, abs=1e-3)


def test_it_picks_the_best_of_three_far_more_often_than_the_underestimate():
    assert share_of_best_picks("glcde") < 0.4 < 0.6 < share_of_best_picks("surrogate-glcde")


@pytest.mark.parametrize("seed", range(3))
def test_it_gains_on_its_host_at_equal_evaluations(seed):
    host, guided = (
        psp.minimize(valley, [(-5, 5)] * 8, name, 3000, seed, True).fun for name in ("glcde", "surrogate-glcde")
    )
    assert guided < host / 5  # nine seeds gave 12 to 113 times less


def test_a_space_may_offer_its_own_estimate():
    class Knowing(VectorSpace):
        def estimate(self, candidates):
            return valley(candidates)

    assert share_of_best_picks("surrogate-code", Knowing) == 1


@pytest.mark.parametrize(
    ("function", "bounds"),
    [
        (lambda x: np.zeros(len(x)), [(-1, 1)] * 3),
        (lambda x: np.where(x[:, 0] > 0, np.nan, x[:, 1]), [(-1, 1)] * 3),
        (lambda x: x[:, 0], [(-1, 1), (2, 2)]),
        (lambda x: x[:, 0], [(2, 2)] * 2),
        (lambda x: x[:, 0] ** 2, [(-1, 1)]),
        (lambda x: x[:, 0], [(-1, 1)] * 60),
    ],
    ids=["flat", "NaN", "a fixed variable", "one point", "one variable", "more variables than points"],
)
@pytest.mark.filterwarnings("error")
def test_awkward_functions_do_not_stop_it(function, bounds):
    result = psp.minimize(function, bounds, "surrogate-code:population=5,history=20", 1000, 0, True)
    assert result.nfev == 1000 and np.isfinite(result.fun)
