"""What the search needs of a problem. Candidates are the rows of an array, of any shape."""

from collections.abc import Callable
from typing import Literal, NamedTuple, Protocol

import numpy as np

from psp._support.arrays import Floats, Ints
from psp.evolve.state import State

# What becomes of a coordinate past a bound.
Repair = Literal["redraw", "midpoint", "clip", "mirror", "wrap"]


class Budget(State):
    """The evaluations that a run may make, and its clock if it also has a time limit.

    Attributes
    ----------
    limit, spent : int
        The evaluations allowed, and those made so far.
    time_share : callable
        Returns the share of the time limit that is used, or 0 if there is none.
    is_late : callable
        Returns whether the time is up. A space then does the least that it can.
    """

    def __init__(self, limit: int):
        self.limit = limit
        self.spent = 0
        self.time_share: Callable[[], float] = lambda: 0.0
        self.is_late: Callable[[], bool] = lambda: False

    @property
    def left(self) -> int:
        return self.limit - self.spent

    @property
    def progress(self) -> float:
        """From 0 to 1: the share used of the evaluations or of the time, whichever is larger."""
        return min(max(self.spent / self.limit, self.time_share()), 1.0)

    @property
    def expected_total(self) -> float:
        """The evaluations that the run will have made at its end: the limit, or as many as fit in the time."""
        time_share = self.time_share()
        if time_share <= self.spent / self.limit:
            return self.limit
        return self.spent / min(time_share, 1.0)

    def take(self, wanted: int) -> int:
        """Spend as many of the wanted evaluations as are left, and return how many those are."""
        granted = min(wanted, self.left)
        self.spent += granted
        return granted


class Difference(NamedTuple):
    """scale × (head - tail) for each mutant, by index. With a partner, the head is a blend of the two."""

    heads: Ints
    tails: Ints
    scales: Floats
    partners: Ints | None = None
    head_shares: Floats | None = None


class Mutation(NamedTuple):
    bases: Ints
    differences: list[Difference]


class Space(Protocol):
    budget: Budget
    dimension: int
    temperature: float  # for Metropolis acceptance; 0 where values have no thermal scale

    def sample(self, count: int, rng: np.random.Generator) -> Floats: ...

    def combine(self, parents: Floats, mutation: Mutation, rng: np.random.Generator) -> Floats: ...

    def cross(self, targets: Floats, mutants: Floats, cr: Floats, repair: Repair, rng: np.random.Generator) -> Floats:
        """Valid trials. May overwrite `mutants`."""

    def evaluate(self, candidates: Floats, limits: Floats | None = None) -> Floats:
        """Values, infinite where the budget ran out. Candidates may be polished in place.

        A value above its limit is of no interest, so the space may stop early and return any such value.
        """

    def embed(self, candidates: Floats, reference: Floats) -> Floats:
        """Points (n, d) in the frame of one reference candidate."""

    def distances(self, first: Floats, second: Floats) -> Floats: ...
