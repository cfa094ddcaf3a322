"""Parameter control: which strategy, F and CR each trial gets, and what is learned from its fate."""

import numpy as np

from psp._support.arrays import Floats, Ints
from psp.evolve.breeding import Parameters
from psp.evolve.run import Run, Trials
from psp.evolve.state import State


class Control(State):
    """Fixed F and CR, and a strategy at random. Subclasses adapt them."""

    def __init__(self, f: float = 0.5, cr: float = 0.5):
        self.f, self.cr = f, cr

    def start(self, run: Run, strategies: int) -> None:
        """Called once the population exists."""

    def choose(self, run: Run, targets: Ints, strategies: int) -> Ints:
        if strategies == 1:
            return np.zeros(len(targets), dtype=int)
        return run.rng.integers(strategies, size=len(targets))

    def draw(self, run: Run, targets: Ints, kinds: Ints) -> Parameters:
        return Parameters(np.full(len(targets), self.f), np.full(len(targets), self.cr))

    def learn(self, run: Run, trials: Trials) -> None:
        """Called once the trials have competed."""


class InheritedControl(Control):
    """jDE: each member has its own F and CR, which are sometimes redrawn, and kept if the trial wins."""

    inherited: Floats  # (2, members)

    def start(self, run: Run, strategies: int) -> None:
        self.inherited = np.tile([[self.f], [self.cr]], len(run.values))

    def redraw(self, run: Run, targets: Ints) -> Floats:
        return run.rng.uniform([[0.1], [0.0]], 1, (2, len(targets)))

    def draw(self, run: Run, targets: Ints, kinds: Ints) -> Parameters:
        f, cr = np.where(run.rng.random((2, len(targets))) < 0.1, self.redraw(run, targets), self.inherited[:, targets])
        return Parameters(f, cr)

    def learn(self, run: Run, trials: Trials) -> None:
        won = trials.gains > 0
        self.inherited[:, trials.targets[won]] = trials.f[won], trials.cr[won]


class Roulette(State):
    """GLCDE's choice of a parameter from intervals of 0.1, by their recent success (eq. 17-18)."""

    def __init__(self, low: float, high: float, learning: int):
        self.low, self.generations = low, 0
        self.rates = np.zeros((learning, round((high - low) / 0.1)))
        self.tried, self.won = np.zeros((2, self.rates.shape[1]))
        self.edges = self.odds().cumsum()[:-1]

    def odds(self) -> Floats:
        sums = self.rates.sum(axis=0) if self.generations >= len(self.rates) else np.ones(self.rates.shape[1])
        return sums / sums.sum()  # eq. 17

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        intervals = self.edges.searchsorted(rng.random(count))
        return self.low + 0.1 * (intervals + rng.random(count))

    def count(self, values: Floats, gains: Floats) -> None:
        size = len(self.tried)
        intervals = np.minimum(((values - self.low) * 10).astype(int), size - 1)
        self.tried = self.tried + np.bincount(intervals, minlength=size)
        self.won = self.won + np.bincount(intervals, gains > 0, size)

    def end_generation(self) -> None:
        self.rates[self.generations % len(self.rates)] = self.won / np.maximum(self.tried, 1) + 0.01  # eq. 18
        self.tried, self.won = np.zeros((2, len(self.tried)))
        self.generations += 1
        self.edges = self.odds().cumsum()[:-1]


def cauchy_f(centres: Floats, rng: np.random.Generator) -> Floats:
    """Cauchy with scale 0.1, given that it is positive, and capped at 1. The inverse CDF spares the redraws."""
    return np.minimum(centres + 0.1 * np.tan(rng.uniform(np.arctan(-10 * centres), np.pi / 2)), 1)


def normal_cr(centres: Floats, rng: np.random.Generator, spread: float = 0.1) -> Floats:
    return (centres + spread * rng.standard_normal(len(centres))).clip(0, 1)


def gain_weights(gains: Floats) -> Floats:
    """Weights in proportion to positive gains, which are infinite where the target was."""
    bounded: Floats = gains.clip(max=1e300)
    return bounded / np.max(bounded)


def lehmer_mean(values: Floats, weights: Floats) -> float:
    return float(weights @ np.square(values)) / max(float(weights @ values), 1e-300)
