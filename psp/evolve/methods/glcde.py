"""GLCDE: a global and a local phase, with trials chosen by an adaptive underestimate. Equations are its paper's."""

from typing import Literal

import numpy as np

from psp._kernels.jit import kernel
from psp._support.arrays import Floats, Ints
from psp.evolve import strategies as named
from psp.evolve.control import Control, Parameters
from psp.evolve.methods.de import DifferentialEvolution
from psp.evolve.run import Run
from psp.evolve.selection import Selection
from psp.evolve.state import State
from psp.evolve.strategies import Strategy
from psp.evolve.trials import Trials
from psp.evolve.underestimate import Underestimation

# Eq. 6 of the supplement. Unlike CoDE's strategy of this name, it has F in both terms, and crossover follows it.
_CURRENT_TO_RAND_1 = Strategy("target", (("r1", "target"), ("r2", "r3")))
GLOBAL_STRATEGIES = (named.RAND_1, named.RAND_2, _CURRENT_TO_RAND_1)
LOCAL_STRATEGIES = {
    "better": (named.BETTER_1, named.CURRENT_TO_BETTER_1, named.RAND_TO_BETTER_1),  # eq. 14-16
    "rand": GLOBAL_STRATEGIES,
    "best": (named.BEST_1, named.CURRENT_TO_BEST_1, named.RAND_TO_BEST_1),
    "better3": (named.RAND_TO_BETTER_1,) * 3,
}

_INTERVALS_PER_UNIT = 10
_INTERVAL_WIDTH = 1 / _INTERVALS_PER_UNIT
_LEAST_RATE = 0.01  # added to each success rate, so that no interval dies out


class Roulette(State):
    """Draws a parameter from intervals of 0.1, with odds that follow their success in the last generations."""

    def __init__(self, low: float, high: float, learning: int):
        intervals = round((high - low) / _INTERVAL_WIDTH)
        self.low = low
        self.generations = 0
        self.rates = np.zeros((learning, intervals))  # of success, in each recent generation
        self.tried = np.zeros(intervals)  # in this generation
        self.won = np.zeros(intervals)
        self.edges = np.arange(1, intervals) / intervals  # the cumulative odds, which are equal during learning

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        return _spin(self.edges, self.low, rng.random((2, count)))

    def count(self, values: Floats, gains: Floats) -> None:
        """Record the values that some trials used, and whether they gained."""
        _count(values, gains, self.low, self.tried, self.won)

    def end_generation(self) -> None:
        oldest = self.generations % len(self.rates)
        _move_to_rates(self.tried, self.won, self.rates[oldest])
        self.generations += 1
        if self.generations >= len(self.rates):
            _set_edges(self.rates, self.edges)


@kernel
def _spin(edges: Floats, low: float, uniforms: Floats) -> Floats:
    """The first row of `uniforms` picks each value's interval, and the second its place there."""
    values = np.empty(uniforms.shape[1])
    for k in range(len(values)):
        interval = 0
        for edge in edges:
            interval += edge < uniforms[0, k]
        values[k] = low + _INTERVAL_WIDTH * (interval + uniforms[1, k])
    return values


@kernel
def _count(values: Floats, gains: Floats, low: float, tried: Floats, won: Floats) -> None:
    for k in range(len(values)):
        interval = min(int((values[k] - low) * _INTERVALS_PER_UNIT), len(tried) - 1)
        tried[interval] += 1
        won[interval] += gains[k] > 0


@kernel
def _move_to_rates(tried: Floats, won: Floats, rates: Floats) -> None:
    """Eq. 18. The counts start again from 0."""
    for interval in range(len(rates)):
        rates[interval] = won[interval] / max(tried[interval], 1) + _LEAST_RATE
        tried[interval] = 0
        won[interval] = 0


@kernel
def _set_edges(rates: Floats, edges: Floats) -> None:
    """Eq. 17: an interval's odds are its share of all the recent rates."""
    total = rates.sum()
    below = 0.0
    for interval in range(len(edges)):
        below += rates[:, interval].sum()
        edges[interval] = below / total


class RouletteControl(Control):
    """F and CR by roulette, over the paper's ranges, unless they are fixed."""

    def __init__(self, f: float | None, cr: float | None, learning: int):
        self.fixed = (f, cr)
        self.f_wheel = Roulette(low=0.4, high=0.9, learning=learning)
        self.cr_wheel = Roulette(low=0.1, high=0.9, learning=learning)

    def draw(self, run: Run, targets: Ints, kinds: Ints) -> Parameters:
        count = len(targets)
        fixed_f, fixed_cr = self.fixed
        f = self.f_wheel.draw(count, run.rng) if fixed_f is None else np.full(count, fixed_f)
        cr = self.cr_wheel.draw(count, run.rng) if fixed_cr is None else np.full(count, fixed_cr)
        return Parameters(f=f, cr=cr)

    def learn(self, run: Run, trials: Trials) -> None:
        fixed_f, fixed_cr = self.fixed
        if fixed_f is None:
            self.f_wheel.count(trials.f, trials.gains)
        if fixed_cr is None:
            self.cr_wheel.count(trials.cr, trials.gains)

    def end_generation(self) -> None:
        self.f_wheel.end_generation()
        self.cr_wheel.end_generation()


class Glcde(DifferentialEvolution):
    """GLCDE, or GLCEA on proteins: every member explores, and those that improve then step towards better ones.

    Zhou, Peng, Liu, Zhang and Zhang (2020), "Underestimation-Assisted Global-Local Cooperative Differential Evolution
    and the Application to Protein Structure Prediction". The options are the ablations of its section VI-E.

    Parameters
    ----------
    population : int
        The number of members.
    f, cr : float, optional
        Fix F or CR, in place of its roulette.
    learning : int
        The generations over which the roulettes count successes.
    phases : {"both", "global", "local"}
        Which phases run. Alone, the local phase challenges every member.
    choice : {"underestimate", "random", "evaluate"}
        How one of a target's three trials is picked: by the lowest underestimate, at random, or by evaluating all.
    local : {"better", "rand", "best", "better3"}
        The local phase's strategies: the paper's, the global phase's, the paper's with the best member as the guide,
        or rand-to-better/1 three times.
    slope : float, "adaptive" or "first"
        The underestimate's slope: a constant, or learned in all generations or only in the first.
    audit : bool
        Evaluate every trial, to count how often the underestimate picks the best.
    """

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
        selections = {
            "underestimate": Underestimation(supports="nearest", slope=slope, audit=audit),
            "random": None,  # the control then picks a strategy at random
            "evaluate": Selection(),
        }
        control = RouletteControl(f=f, cr=cr, learning=learning)
        super().__init__(GLOBAL_STRATEGIES, control=control, population=population, selection=selections[choice])
        self.phases = phases
        self.local_strategies = LOCAL_STRATEGIES[local]

    def step(self, run: Run) -> None:
        targets: Ints = np.arange(len(run.values))
        if self.phases != "local":
            trials, _ = self.challenge(run, targets, self.strategies)
            targets = trials.targets[trials.gains > 0]
        if self.phases != "global" and len(targets):
            self.challenge(run, targets, self.local_strategies)

        if self.selection:
            self.selection.end_generation()
        self.control.end_generation()
