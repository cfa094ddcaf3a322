"""A run that a clock ends keeps the schedule of one that the evaluations end."""

import numpy as np
import pytest

from psp.continuous.classical import sphere
from psp.continuous.space import VectorSpace
from psp.evolve.registry import METHODS, create_method
from psp.evolve.run import Run
from psp.evolve.space import Budget

EVALUATIONS = 4096  # a power of two, so that shares of it are exact


def new_run(method, limit, function=sphere):
    space = VectorSpace(function, np.full(5, -5.0), np.full(5, 5.0), limit)
    return Run(create_method(method), space, np.random.default_rng(0))


def on_a_fake_clock(method, function=sphere):
    """No limit of evaluations to speak of, and a clock that runs out after EVALUATIONS of them."""
    run = new_run(method, 10**12, function)
    run.budget.time_share = lambda: run.budget.spent / EVALUATIONS
    return run


def advance(run, evaluations):
    for _ in run.generations():
        if run.budget.spent >= evaluations:
            break
    return run


@pytest.mark.parametrize(
    ("spent", "time_share", "progress", "total"),
    [(0, 0, 0, 100), (30, 0.1, 0.3, 100), (30, 0.6, 0.6, 50), (30, 7, 1, 30)],
)
def test_progress_is_the_larger_share_and_at_most_one(spent, time_share, progress, total):
    budget = Budget(100)
    budget.take(spent)
    budget.time_share = lambda: time_share
    assert (budget.progress, budget.expected_total) == pytest.approx((progress, total))


def test_l_shade_shrinks_to_four_and_the_trace_covers_the_run():
    run = advance(on_a_fake_clock("l-shade"), EVALUATIONS)
    assert run.progress == 1 and len(run.values) == 4
    assert 50 < len(run.trace) <= 201 and run.trace[-1, 0] == run.budget.spent


@pytest.mark.parametrize("method", METHODS)
def test_every_method_follows_a_clock_as_it_follows_the_evaluations(method):
    timed = advance(on_a_fake_clock(method), 0.8 * EVALUATIONS)
    counted = advance(new_run(method, EVALUATIONS), 0.8 * EVALUATIONS)
    assert np.array_equal(timed.members, counted.members)
    assert np.array_equal(timed.trace, counted.trace, equal_nan=True)


def test_j2020_restarts_after_a_tenth_of_the_time_without_a_gain():
    calls = iter(range(10**6))

    def ever_worse(points):
        return np.array([float(next(calls)) for _ in points])

    run = advance(on_a_fake_clock("j2020", ever_worse), 0.4 * EVALUATIONS)
    assert run.values[:35].min() > EVALUATIONS / 10  # only a restart replaces a member of the big population
