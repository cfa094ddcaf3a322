"""What a search costs outside its energy, and how it scales to two workers: `python -m pipelines.overhead`."""

import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np
from scipy.optimize import differential_evolution
from threadpoolctl import threadpool_limits

from pipelines.speed import compact_chain
from psp._support.extras import import_extra
from psp.continuous.minimize import minimize
from psp.continuous.space import Objective
from psp.continuous.suites import Problem
from psp.formats.table import Table
from psp.search import classic, space
from psp.search import minimising_space as polished
from psp.search.plan import plan_search
from psp.search.runs import Search
from psp.search.settings import SearchSettings
from psp.search.space import Landscape

_PROBLEM = Problem("cec2017", 5, 30)
_BOUNDS = [(-100, 100)] * 30
_EVALUATIONS = 60_000


class Stopwatch:
    """Wraps a function, and adds up the time spent in it."""

    def __init__(self, function: Callable):
        self.function, self.seconds, self.rows = function, 0.0, 0

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        started = time.thread_time()
        result = self.function(*arguments, **named)
        self.seconds, self.rows = self.seconds + time.thread_time() - started, self.rows + len(result)
        return result


def _scipy(objective: Objective) -> None:
    start = np.random.default_rng(0).uniform(-100, 100, (100, 30))
    settings = {
        "mutation": 0.5,
        "recombination": 0.9,
        "tol": 0,
        "polish": False,
        "updating": "deferred",
        "vectorized": True,
    }
    differential_evolution(
        lambda x: objective(x.T), _BOUNDS, strategy="rand1bin", init=start, maxiter=_EVALUATIONS // 100, **settings
    )


def _minionpy(objective: Objective) -> None:
    minimizer = import_extra("minionpy", "cec", "this benchmark").Minimizer
    minimizer(objective, _BOUNDS, algo="DE", maxevals=_EVALUATIONS, options={"population_size": 100}).optimize()


def microseconds_outside(search: Callable[[Objective], object]) -> float:
    values, figures = _PROBLEM.objective(np.random.default_rng(0)), []
    for _ in range(3):
        objective, started = Stopwatch(lambda x: values(np.asarray(x))), time.thread_time()
        search(objective)
        figures.append(1e6 * (time.thread_time() - started - objective.seconds) / objective.rows)
    return min(figures)


def function_table() -> Table:
    searches: dict[str, Callable[[Objective], object]] = {"SciPy, rand/1": _scipy, "minionpy (C++), DE": _minionpy}
    for method in ("de-rand-1", "deie", "glcde", "ums-shade"):
        searches[method] = partial(
            minimize, bounds=_BOUNDS, method=method, evaluations=_EVALUATIONS, seed=0, vectorized=True
        )
    times = {name: microseconds_outside(search) for name, search in searches.items()}
    rows = [[name, f"{own:.1f}", f"{own / times['SciPy, rand/1']:.2f}"] for name, own in times.items()]
    return Table(
        "Outside the objective, on CEC 2017 F5 at D = 30", ["method", "µs per evaluation", "over SciPy's"], rows
    )


def _timed_search(landscape: Landscape, method: str, runs: int, workers: int) -> float:
    search = Search(landscape, plan_search(SearchSettings(method, evaluations=300_000 // runs, runs=runs)), workers)
    started = time.perf_counter()
    search.run_all()
    return time.perf_counter() - started


def energy_share(landscape: Landscape, method: str) -> tuple[float, float]:
    """Seconds for one paper-sized run, and the share of them in the compiled calls that evaluate the energy."""
    homes = ((space, "score_conformations"), (polished, "minimise"), (polished, "run_block"), (classic, "run_block"))
    watches = [Stopwatch(getattr(module, name)) for module, name in homes]
    with ExitStack() as patches:
        for (module, name), watch in zip(homes, watches, strict=True):
            patches.enter_context(patch.object(module, name, watch))
        seconds = _timed_search(landscape, method, 1, 1)
    return seconds, sum(watch.seconds for watch in watches) / seconds


def protein_table() -> Table:
    landscape, rows = compact_chain(100)[0], []
    for method in ("rosetta-d", "deie", "glcea", "hybrid"):
        Search(landscape, plan_search(SearchSettings(method, evaluations=6000, runs=1))).run_all()  # compiles
        seconds, share = energy_share(landscape, method)
        threads = seconds / _timed_search(landscape, method, 2, 2)
        rows.append([method, f"{seconds:.1f}", f"{share:.0%}", f"{threads:.2f}"])
    columns = ["method", "seconds", "in the energy", "two workers over one"]
    return Table("300,000 evaluations at 100 residues, with restraints", columns, rows)


if __name__ == "__main__":
    with threadpool_limits(1):
        print(function_table().markdown(3), protein_table().markdown(3), sep="\n")
