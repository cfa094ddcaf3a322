"""GLCDE (GLCEA on proteins): a global and a local phase, with trials chosen by an adaptive underestimate."""

from typing import Literal

import numpy as np

from psp._support.arrays import Ints
from psp.evolve import strategies as named
from psp.evolve.breeding import Breeder, Parameters
from psp.evolve.control import Control, Roulette
from psp.evolve.methods.de import DifferentialEvolution
from psp.evolve.run import Run, Trials
from psp.evolve.underestimate import Selection, Underestimation

GLOBAL_STRATEGIES = (named.RAND_1, named.RAND_2, named.CURRENT_TO_RAND_1)
LOCAL_STRATEGIES = {
    "better": (named.BETTER_1, named.CURRENT_TO_BETTER_1, named.RAND_TO_BETTER_1),  # eq. 14-16
    "rand": GLOBAL_STRATEGIES,
    "best": (named.BEST_1, named.CURRENT_TO_BEST_1, named.RAND_TO_BEST_1),
    "better3": (named.RAND_TO_BETTER_1,) * 3,
}


class RouletteControl(Control):
    """F from 0.4 to 0.9 and CR from 0.1 to 0.9 by roulette, unless fixed."""

    def __init__(self, f: float | None, cr: float | None, learning: int):
        self.fixed = f, cr
        self.f_wheel, self.cr_wheel = Roulette(0.4, 0.9, learning), Roulette(0.1, 0.9, learning)

    def draw(self, run: Run, targets: Ints, kinds: Ints) -> Parameters:
        pairs = zip(self.fixed, (self.f_wheel, self.cr_wheel), strict=True)
        f, cr = (
            wheel.draw(len(targets), run.rng) if fixed is None else np.full(len(targets), fixed)
            for fixed, wheel in pairs
        )
        return Parameters(f, cr)

    def learn(self, run: Run, trials: Trials) -> None:
        for fixed, wheel, used in zip(self.fixed, (self.f_wheel, self.cr_wheel), (trials.f, trials.cr), strict=True):
            if fixed is None:
                wheel.count(used, trials.gains)


class Glcde(DifferentialEvolution):
    """The options are the ablations of the paper's section VI-E."""

    control: RouletteControl

    def __init__(
        self,
        population: int = 50,
        f: float | None = None,
        cr: float | None = None,
        learning: int = 20,
        phases: Literal["both", "global", "local"] = "both",
        choice: Literal["underestimate", "random", "evaluate"] = "underestimate",
        local: Literal["better", "rand", "best", "better3"] = "better",
        slope: float | Literal["adaptive", "first"] = "adaptive",
        audit: bool = False,
    ):
        selection = {"underestimate": Underestimation("nearest", slope, audit), "random": None, "evaluate": Selection()}
        super().__init__(GLOBAL_STRATEGIES, RouletteControl(f, cr, learning), Breeder(), population, selection[choice])
        self.phases, self.local_strategies = phases, LOCAL_STRATEGIES[local]

    def step(self, run: Run) -> None:
        improved: Ints = np.arange(len(run.values))
        if self.phases != "local":
            trials, _ = self.challenge(run, improved, self.strategies)
            improved = trials.targets[trials.gains > 0]
        if self.phases != "global" and len(improved):
            self.challenge(run, improved, self.local_strategies)
        for part in (self.selection, self.control.f_wheel, self.control.cr_wheel):
            if part:
                part.end_generation()
