"""psp's CEC functions, against the organisers' values and those of pygmo and minionpy."""

import pickle

import numpy as np
import pytest

from psp.continuous.cec import functions
from psp.continuous.cec.composition import Composition
from psp.continuous.cec.functions import cec_function
from psp.continuous.cec.packages import read_frames, reference_values
from psp.continuous.suites import CEC_DIMENSIONS, SUITES, Problem
from psp.errors import InputError
from tests.helpers import needs_extra


@pytest.mark.parametrize("suite", ["cec2013", "cec2014", "cec2017"])
def test_suites_match_the_organisers_code(suite, reference_data):
    needs_extra("cec", "pygmo" if suite == "cec2013" else "minionpy")
    golden = np.load(reference_data / "cec" / "golden" / f"{suite}.npz")
    for dimension in CEC_DIMENSIONS:
        points, values = golden[f"x_D{dimension}"], golden[f"f_D{dimension}"]
        for number in SUITES[suite]:
            problem = Problem(suite, number, dimension)
            assert problem.optimum == golden["bias"][number - 1]
            if suite != "cec2013" or number not in (5, 21):  # there pygmo divides where the organisers truncate
                tolerance = 1e-3 if (suite, number) == ("cec2013", 8) else 1e-8
                assert problem.objective(None)(points[number - 1]) == pytest.approx(
                    values[number - 1], rel=tolerance
                ), problem


@pytest.mark.parametrize("dimension", [10, 30])
@pytest.mark.parametrize("suite", ["cec2013", "cec2014", "cec2017"])
def test_the_kernels_match_the_packages_from_afar_to_the_optimum(suite, dimension):
    needs_extra("cec", "pygmo" if suite == "cec2013" else "minionpy")
    rng = np.random.default_rng(0)
    for number in range(1, SUITES[suite][-1] + 1):
        problem = Problem(suite, number, dimension)
        function = cec_function(suite, number, dimension, problem.optimum)
        assert isinstance(function, Composition), f"{problem} has fallen back on the package"

        points = np.concatenate([rng.normal(function.shifts, spread) for spread in (0, 1e-6, 1e-3, 1, 5)])
        if (suite, number) != ("cec2013", 8):
            points = np.concatenate([points, rng.uniform(-100, 100, (35, dimension))])
        errors = reference_values(suite, number, points) - problem.optimum
        assert function(points) - problem.optimum == pytest.approx(errors, rel=1e-9, abs=5e-9), problem


def test_far_from_its_optimum_cec2013s_ackley_has_the_packages_distribution():
    # There the last bit of a coordinate decides its cosine, so single values cannot agree.
    needs_extra("cec", "pygmo")
    points = np.random.default_rng(0).uniform(-100, 100, (2000, 30))
    values = Problem("cec2013", 8, 30).objective(None)(points)
    shares = [0.05, 0.5, 0.95]
    assert np.quantile(values, shares) == pytest.approx(
        np.quantile(reference_values("cec2013", 8, points), shares), abs=0.02
    )


def moved_data(*problem):
    raise FileNotFoundError


def other_data(suite, number, dimension):
    return read_frames(suite, number + 1, dimension)


@pytest.mark.parametrize("reader", [moved_data, other_data])
def test_the_package_itself_serves_if_its_data_are_not_where_they_were(reader, monkeypatch):
    needs_extra("cec", "minionpy")
    points = np.linspace(-50, 50, 20).reshape(2, 10)
    expected = cec_function("cec2017", 5, 10, 500.0)(points)
    monkeypatch.setattr(functions, "read_frames", reader)
    assert cec_function.__wrapped__("cec2017", 5, 10, 500.0)(points) == pytest.approx(expected)


def test_minionpy_does_not_confuse_two_suites_functions_of_one_number():
    needs_extra("cec", "minionpy")
    point = np.ones((1, 10))
    reference_values("cec2017", 1, np.ones((1, 30)))
    alone = reference_values("cec2017", 7, point)
    reference_values("cec2017", 1, np.ones((1, 30)))
    assert reference_values("cec2014", 7, point) != alone
    assert reference_values("cec2017", 7, point) == alone


def test_an_objective_can_be_pickled_and_refuses_short_rows():
    needs_extra("cec", "minionpy")
    objective = Problem("cec2017", 29, 10).objective(None)
    assert pickle.loads(pickle.dumps(objective))(np.ones((1, 10))) == objective(np.ones((1, 10)))
    with pytest.raises(InputError, match="rows of 10"):
        objective(np.ones((1, 9)))
