"""A search that is limited by time, on a clock that ticks once for each evaluation."""

import numpy as np
import pytest

from psp.evolve.space import Budget
from psp.search.minimising_space import HybridSpace
from psp.search.plan import plan_search
from psp.search.runs import Search
from psp.search.settings import SearchSettings


@pytest.fixture
def timed_search(landscape, monkeypatch):
    spent = []
    take = Budget.take

    def take_and_tick(budget, wanted):
        spent.append(take(budget, wanted))
        return spent[-1]

    def search(method, seconds, **options):
        plan = plan_search(SearchSettings(method, runs=1, time=seconds))
        return Search(landscape, plan, clock=lambda: sum(spent), **options).run_all()[0]

    monkeypatch.setattr(Budget, "take", take_and_tick)
    return search


def test_l_shade_shrinks_and_the_convergence_plot_has_a_curve(timed_search):
    shares = []
    result = timed_search("l-shade:population=40", seconds=2000, progress=shares.append)
    assert len(result.energies) == 4
    assert len(result.trace) > 50
    assert result.trace[-1, 0] == pytest.approx(2000, abs=20)
    assert shares[0] == 40 / 2000
    assert shares[-1] == 1


def test_a_resumed_run_has_only_the_rest_of_its_time(timed_search, tmp_path, monkeypatch):
    def kill(share):
        if share > 0.5:
            raise KeyboardInterrupt

    monkeypatch.setattr("psp.search.runs.CHECKPOINT_SECONDS", -1)
    with pytest.raises(KeyboardInterrupt):
        timed_search("de-rand-1", seconds=950, progress=kill, checkpoints=tmp_path)
    shares = []
    result = timed_search("de-rand-1", seconds=950, progress=shares.append, checkpoints=tmp_path)
    assert shares[0] == 500 / 950
    assert result.evaluations == 1000


def test_monte_carlo_fits_a_whole_decoy_into_the_time(timed_search):
    """A decoy has 36,000 trials when nothing limits it."""
    result = timed_search("rosetta-d", seconds=3000)
    assert result.evaluations == pytest.approx(3000, abs=10)
    assert result.trace[0, 0] > 2900  # all went into the first decoy


def test_the_starts_leave_half_of_the_time_for_their_minimisation(landscape):
    space = HybridSpace(landscape, 10**12)
    space.budget.time_share = lambda: space.budget.spent / 1000
    space.budget.is_late = lambda: space.budget.spent > 1000
    space.sample(20, np.random.default_rng(0))
    assert 500 < space.budget.spent < 700  # the start that passes the half is finished
