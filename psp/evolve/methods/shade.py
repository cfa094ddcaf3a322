"""JADE and its descendants, which learn F and CR from the successful ones."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from psp._support.arrays import Floats, Ints
from psp.evolve.breeding import Breeder, Parameters
from psp.evolve.control import Control, cauchy_f, gain_weights, lehmer_mean, normal_cr
from psp.evolve.methods.de import DifferentialEvolution
from psp.evolve.run import Method, Run, Trials
from psp.evolve.strategies import CURRENT_TO_PBEST_1, ORDERED_PBEST, PBEST_POOL, Strategy

_TERMINAL = -10.0  # a CR memory so low that it always gives 0


class JadeControl(Control):
    """With `ranked_cr` (EJADE), better members get the smaller CR."""

    def __init__(self, f: float, cr: float, ranked_cr: bool = False):
        super().__init__(f, cr)
        self.ranked_cr = ranked_cr

    def draw(self, run: Run, targets: Ints, kinds: Ints) -> Parameters:
        ones = np.ones(len(targets))
        cr = normal_cr(self.cr * ones, run.rng)
        if self.ranked_cr:
            cr[np.argsort(run.values[targets], kind="stable")] = np.sort(cr)
        return Parameters(cauchy_f(self.f * ones, run.rng), cr, 0.05 * ones)

    def learn(self, run: Run, trials: Trials) -> None:
        if (won := trials.gains > 0).any():
            self.f += 0.1 * (lehmer_mean(trials.f[won], np.ones(won.sum())) - self.f)
            self.cr += 0.1 * (float(trials.cr[won].mean()) - self.cr)


class ShadeControl(Control):
    """A memory of means, one slot of which is rewritten after each generation with a success."""

    def __init__(self, f: float, cr: float, slots: int):
        super().__init__(f, cr)
        self.memory, self.slot = np.tile([[f], [cr]], slots).astype(float), 0

    def draw(self, run: Run, targets: Ints, kinds: Ints) -> Parameters:
        f, cr = self.memory[:, run.rng.integers(self.memory.shape[1], size=len(targets))]
        return Parameters(cauchy_f(f, run.rng), normal_cr(cr, run.rng), self.top_shares(run, len(targets)))

    def top_shares(self, run: Run, count: int) -> Floats:
        return run.rng.uniform(min(2 / len(run.values), 0.2), 0.2, count)

    def learn(self, run: Run, trials: Trials) -> None:
        if (won := trials.gains > 0).any():
            self.remember(trials.f[won], trials.cr[won], gain_weights(trials.gains[won]))
            self.slot = (self.slot + 1) % self.memory.shape[1]

    def remember(self, f: Floats, cr: Floats, weights: Floats) -> None:
        self.memory[:, self.slot] = lehmer_mean(f, weights), weights @ cr / weights.sum()


class LShadeControl(ShadeControl):
    def top_shares(self, run: Run, count: int) -> Floats:
        return np.full(count, 0.11)

    def remember(self, f: Floats, cr: Floats, weights: Floats) -> None:
        self.memory[:, self.slot] = (lehmer_mean(f, weights), lehmer_mean(cr, weights) if cr.any() else _TERMINAL)


class JsoControl(LShadeControl):
    def top_shares(self, run: Run, count: int) -> Floats:
        return np.full(count, 0.25 * (1 - run.progress / 2))

    def draw(self, run: Run, targets: Ints, kinds: Ints) -> Parameters:
        self.memory[:, -1] = 0.9
        drawn, t = super().draw(run, targets, kinds), run.progress
        f = np.minimum(drawn.f, 0.7 if t < 0.6 else 1)
        cr = np.maximum(drawn.cr, 0.7 if t < 0.25 else 0.6 if t < 0.5 else 0)
        pull = 0.7 if t < 0.2 else 0.8 if t < 0.4 else 1.2
        return Parameters(f, cr, drawn.top_shares, np.outer(f, [pull, 1]), pbest_is_other=t < 0.5)

    def remember(self, f: Floats, cr: Floats, weights: Floats) -> None:
        old = self.memory[:, self.slot].copy()
        super().remember(f, cr, weights)
        self.memory[:, self.slot] = (self.memory[:, self.slot] + np.maximum(old, 0)) / 2


class EbControl(Control):
    """EBSHADE: another control's F and CR, and a memory of how much current-to-pbest/1 earns against ord_pbest."""

    def __init__(self, inner: ShadeControl):
        self.inner, self.odds = inner, np.full(inner.memory.shape[1], 0.5)

    def choose(self, run: Run, targets: Ints, strategies: int) -> Ints:
        return (run.rng.random(len(targets)) >= run.rng.choice(self.odds, len(targets))).astype(int)

    def draw(self, run: Run, targets: Ints, kinds: Ints) -> Parameters:
        drawn = self.inner.draw(run, targets, kinds)
        return drawn._replace(top_shares=np.where(kinds == 0, drawn.top_shares, 0.1))  # type: ignore[arg-type]

    def learn(self, run: Run, trials: Trials) -> None:
        if trials.gains.any():
            weights, slot = gain_weights(trials.gains), self.inner.slot
            self.odds[slot] = np.clip(
                0.8 * self.odds[slot] + 0.2 * weights[trials.kinds == 0].sum() / weights.sum(), 0.2, 0.8
            )
        self.inner.learn(run, trials)


class Shrinking(DifferentialEvolution):
    """With a population that falls linearly to four."""

    def __init__(
        self,
        strategies: Sequence[Strategy],
        control: Control,
        breeder: Breeder,
        population: int | None,
        by_dimension: Callable[[int], float],
    ):
        super().__init__(strategies, control, breeder, population)
        self.by_dimension = by_dimension

    def default_population(self, dimension: int) -> int:
        return max(round(self.by_dimension(dimension)), 10)

    def step(self, run: Run) -> None:
        super().step(run)
        first = self.population or self.default_population(run.space.dimension)
        run.keep_best(round(first + (4 - first) * run.progress))


def jade(population: int = 100, f: float = 0.5, cr: float = 0.5) -> Method:
    """Zhang and Sanderson (2009)."""
    return DifferentialEvolution(
        [CURRENT_TO_PBEST_1], JadeControl(f, cr), Breeder("midpoint", 1, ties_win=False), population
    )


def ejade(population: int | None = None, f: float = 0.5, cr: float = 0.5) -> Method:
    """Li et al. (2020)."""
    return Shrinking(
        [CURRENT_TO_PBEST_1],
        JadeControl(f, cr, ranked_cr=True),
        Breeder("midpoint", 1, ties_win=False),
        population,
        lambda _: 50,
    )


def shade(population: int = 100, f: float = 0.5, cr: float = 0.5, memory: int = 100) -> Method:
    """Tanabe and Fukunaga (2013)."""
    return DifferentialEvolution([CURRENT_TO_PBEST_1], ShadeControl(f, cr, memory), Breeder("midpoint", 1), population)


def shade_m(population: int = 100, f: float = 0.5, cr: float = 0.5, memory: int = 100) -> Method:
    """The UMS paper's control: one of its four strategies at random."""
    return DifferentialEvolution(PBEST_POOL, ShadeControl(f, cr, memory), Breeder("midpoint", 1), population)


def l_shade(population: int | None = None, f: float = 0.5, cr: float = 0.5, memory: int = 6) -> Method:
    """Tanabe and Fukunaga (2014), with the competition's settings."""
    return Shrinking(
        [CURRENT_TO_PBEST_1], LShadeControl(f, cr, memory), Breeder("midpoint", 2.6), population, lambda d: 18 * d
    )


def jso(population: int | None = None, f: float = 0.3, cr: float = 0.8, memory: int = 5) -> Method:
    """Brest et al. (2017)."""
    return Shrinking(
        [CURRENT_TO_PBEST_1],
        JsoControl(f, cr, memory),
        Breeder("midpoint", 1),
        population,
        lambda d: 25 * math.sqrt(d) * math.log(d),
    )


def eb_shade(population: int = 100, f: float = 0.5, cr: float = 0.5, memory: int = 100) -> Method:
    """Mohamed et al. (2019)."""
    return DifferentialEvolution(
        [CURRENT_TO_PBEST_1, ORDERED_PBEST], EbControl(ShadeControl(f, cr, memory)), Breeder("midpoint", 1), population
    )


def ebl_shade(population: int | None = None, f: float = 0.5, cr: float = 0.5, memory: int = 5) -> Method:
    """Mohamed et al. (2019)."""
    control = EbControl(LShadeControl(f, cr, memory))
    return Shrinking(
        [CURRENT_TO_PBEST_1, ORDERED_PBEST], control, Breeder("midpoint", 1.4), population, lambda d: 18 * d
    )
