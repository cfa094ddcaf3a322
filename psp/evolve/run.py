"""One run of a method in a space: its population, its records, and the loop that drives it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from psp._support.arrays import Bools, Floats, Ints
from psp.evolve.space import Space
from psp.evolve.state import State

_TRACE_POINTS = 200
_IDLE_LIMIT = 1000  # generations in a row without an evaluation


@dataclass
class Trials:
    """Candidates that challenge members of the population, and how each was made."""

    targets: Ints
    kinds: Ints  # the index of each one's strategy
    f: Floats
    cr: Floats
    candidates: Floats
    values: Floats  # infinite until evaluated
    gains: Floats  # over the target, once they have competed; 0 unless strictly better

    def __getitem__(self, index: Ints | Bools) -> "Trials":
        return Trials(*[column[index] for column in vars(self).values()])


class Tally(State):
    """What pre-selection by underestimate did. The last three are counted only by an audit."""

    def __init__(self) -> None:
        self.screened = self.discarded = 0
        self.audited = self.picked_best = self.wrongly_discarded = 0


class Method(State):
    """A search method. Subclasses keep what they learn in arrays and numbers."""

    def __init__(self, population: int | None = None):
        self.population = population

    def default_population(self, dimension: int) -> int:
        return 100

    def start(self, run: "Run") -> None:
        run.populate(self.population or self.default_population(run.space.dimension))

    def step(self, run: "Run") -> None:
        """One generation."""
        raise NotImplementedError


class Run(State):
    members: Floats
    values: Floats
    failures: Ints  # each member's unsuccessful trials in a row
    best: Floats  # of all that was ever evaluated

    def __init__(self, method: Method, space: Space, rng: np.random.Generator):
        self.method, self.space, self.budget, self.rng = method, space, space.budget, rng
        self.generation = self.idle = 0
        self.best_value, self.entropy = math.inf, math.nan
        self.tally = Tally()
        self.trace = np.zeros((0, 3))  # evaluations, best value, normalised entropy

    @property
    def progress(self) -> float:
        return self.budget.progress

    @property
    def stalled(self) -> bool:
        return self.idle >= _IDLE_LIMIT

    def generations(self) -> Iterator[int]:
        """Evolve until the budget is spent, pausing after the start and after each generation."""
        traced = int(self.progress * _TRACE_POINTS)
        while self.budget.left > 0 and not self.stalled:
            before = self.budget.spent
            (self.method.step if self.generation else self.method.start)(self)
            self.generation += 1
            self.idle = self.idle + 1 if self.budget.spent == before else 0
            reached = int(self.progress * _TRACE_POINTS)
            if before == 0 or reached > traced:
                traced = reached
                self.trace = np.vstack([self.trace, [self.budget.spent, self.best_value, self.entropy]])
            yield self.generation

    def populate(self, size: int) -> None:
        self.members = self.space.sample(size, self.rng)
        self.best, self.failures = self.members[0].copy(), np.zeros(size, dtype=int)
        self.values = self.evaluate(self.members)

    def evaluate(self, candidates: Floats, limits: Floats | None = None) -> Floats:
        values = self.space.evaluate(candidates, limits)
        if len(values) and values[lowest := values.argmin()] < self.best_value:
            self.best, self.best_value = candidates[lowest].copy(), float(values[lowest])
        return values

    def limits(self, targets: Ints, temperature: float = 0) -> Floats:
        """The values that trials must beat. Drawing them above the targets' is Metropolis acceptance."""
        if temperature == 0:
            return self.values[targets]
        return self.values[targets] + self.rng.exponential(temperature, len(targets))

    def replace(self, targets: Ints, candidates: Floats, values: Floats, accepted: Bools) -> None:
        """Put accepted candidates in their targets' places. No target may be named twice."""
        self.failures[targets] = (self.failures[targets] + 1) * (values >= self.values[targets])
        places = targets[accepted]
        self.members[places], self.values[places] = candidates[accepted], values[accepted]

    def keep_best(self, size: int) -> None:
        if size < len(self.values):
            kept = np.sort(np.argsort(self.values, kind="stable")[:size])
            self.members, self.values, self.failures = self.members[kept], self.values[kept], self.failures[kept]
