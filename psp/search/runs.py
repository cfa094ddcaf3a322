"""Independent runs of one method on one target, on several threads, with checkpoints."""

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from psp._support.arrays import Floats
from psp._support.storage import load_arrays, save_arrays
from psp.evolve.run import Run
from psp.evolve.state import capture, restore
from psp.search.plan import Plan
from psp.search.space import Landscape

CHECKPOINT_VERSION = 1
CHECKPOINT_SECONDS = 10.0
Progress = Callable[[float], None]  # told the share of the work that is done


@dataclass(frozen=True)
class RunResult:
    conformations: Floats  # (n, L, 4): the final population and the best ever met, lowest energy first
    energies: Floats
    evaluations: int
    seconds: float
    trace: Floats  # rows of evaluations, best energy and entropy
    tally: dict[str, int]


class Search:
    """Each run's generator depends only on the seed and the run's number, so threads cannot change the result."""

    def __init__(
        self,
        landscape: Landscape,
        plan: Plan,
        workers: int = 1,
        progress: Progress | None = None,
        checkpoints: Path | None = None,
    ):
        self.landscape, self.plan, self.progress, self.checkpoints = landscape, plan, progress, checkpoints
        self.workers = 1 if plan.settings.energy == "pyrosetta" else min(workers, plan.runs)
        self.seconds = (plan.settings.time or math.inf) / math.ceil(plan.runs / self.workers)  # for each run
        self.shares, self.stopping = np.zeros(plan.runs), threading.Event()

    def run_all(self) -> list[RunResult]:
        self._warm_up()
        with ThreadPoolExecutor(self.workers) as pool:
            try:
                return list(pool.map(self._run, range(self.plan.runs)))
            finally:
                self.stopping.set()  # after Ctrl-C, each run saves itself at the end of its generation

    def _warm_up(self) -> None:
        """Build the shared tables and compile the kernels before any clock starts."""
        space = self.plan.new_space(self.landscape, 100)
        space.evaluate(space.sample(1, np.random.default_rng(0)))

    def _run(self, number: int) -> RunResult:
        space = self.plan.new_space(self.landscape, self.plan.evaluations)
        run = Run(self.plan.new_method(), space, np.random.default_rng([self.plan.settings.seed, number]))
        path = self.checkpoints / f"run_{number + 1}.npz" if self.checkpoints else None
        started = saved = time.monotonic()
        if path and path.is_file():
            arrays = load_arrays(path, CHECKPOINT_VERSION)
            started -= float(arrays.pop("seconds"))
            restore(run, arrays)
        space.budget.is_late = lambda: time.monotonic() - started > self.seconds
        generations = run.generations()
        while (
            not self.stopping.is_set() and not (run.generation and space.budget.is_late()) and next(generations, None)
        ):
            self.shares[number] = min(max(run.progress, (time.monotonic() - started) / self.seconds), 1)
            if self.progress:
                self.progress(float(self.shares.mean()))
            if path and time.monotonic() - saved > CHECKPOINT_SECONDS:
                saved = _save(run, path, started)
        self.shares[number] = 1
        if path and run.generation:
            _save(run, path, started)
        if not run.generation:
            raise InterruptedError
        return _result(run, time.monotonic() - started)


def _save(run: Run, path: Path, started: float) -> float:
    save_arrays(path, capture(run) | {"seconds": np.array(time.monotonic() - started)}, CHECKPOINT_VERSION)
    return time.monotonic()


def _result(run: Run, seconds: float) -> RunResult:
    conformations, energies = run.members, run.values
    if run.best_value < energies.min():
        conformations = np.concatenate([run.best[None], conformations])
        energies = np.append(run.best_value, energies)
    order = np.argsort(energies, kind="stable")[: np.isfinite(energies).sum()]
    return RunResult(conformations[order], energies[order], run.budget.spent, seconds, run.trace, dict(vars(run.tally)))
