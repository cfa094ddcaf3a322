"""Stores of former members, from which parents may be drawn."""

import math

import numpy as np

from psp._kernels.jit import inline, kernel
from psp._support.arrays import Bools, Floats, Ints
from psp.evolve.run import Run
from psp.evolve.state import State


class BeatenArchive(State):
    """JADE's archive of targets that lost to their trials. The surplus is dropped at random."""

    members: Floats

    def __init__(self, rate: float):
        self.rate = rate  # its capacity over the population's size

    def start(self, run: Run) -> None:
        self.members = run.members[:0].copy()

    def add(self, run: Run, beaten: Floats) -> None:
        self.members, capacity = np.concatenate([self.members, beaten]), round(self.rate * len(run.values))
        if len(self.members) > capacity:
            self.members = self.members[run.rng.permutation(len(self.members))[:capacity]]


class SuccessArchive(State):
    """ESM's archive of successful trials, which gives parents to stagnant members."""

    members: Floats
    values: Floats

    def __init__(self, patience: int = 120, stand_in: bool = False):
        self.patience = patience  # Q: the failures in a row that make a member stagnant
        self.stand_in = stand_in  # not in the paper's text, but its tables are reproduced only so

    def start(self, run: Run) -> None:
        self.members, self.values = run.members.copy(), run.values.copy()

    def are_stagnant(self, run: Run, targets: Ints) -> Bools:
        return run.failures[targets] >= self.patience

    def own_parts(self, run: Run, targets: Ints) -> tuple[Floats, Floats]:
        """Who plays each target in mutation and crossover, and with what value: itself, or its stand-in here."""
        members, values = run.members[targets], run.values[targets]
        if self.stand_in:
            stagnant = self.are_stagnant(run, targets)
            members[stagnant], values[stagnant] = self.members[targets[stagnant]], self.values[targets[stagnant]]
        return members, values

    def add(self, run: Run, winners: Floats, values: Floats) -> None:
        if len(self.values) > len(run.values):  # the population has shrunk
            kept = np.argsort(self.values, kind="stable")[: len(run.values)]
            self.members, self.values = self.members[kept], self.values[kept]
        for winner, value in zip(winners, values, strict=True):  # Algorithm 1
            order = self.values.argsort(kind="stable")
            place = order[priorities(self.values[order]).argmin()]
            self.members[place], self.values[place] = winner, value


@inline
def _crowding_entropy(below: float, above: float) -> float:
    """ESM eq. 8-10, from the gaps in value to the two neighbours."""
    if not (0 < below < math.inf and 0 < above < math.inf):
        return 0.0
    p, q = below / (below + above), above / (below + above)
    return -(p * math.log2(p + 1e-300) + q * math.log2(q + 1e-300))


@kernel
def priorities(ascending: Floats) -> Floats:
    """ESM eq. 11-12: R of each entry. The first and last take their neighbour's entropy."""
    size = len(ascending)
    result = np.empty(size)
    for i in range(size):
        k = min(max(i, 1), size - 2)
        entropy = _crowding_entropy(ascending[k] - ascending[k - 1], ascending[k + 1] - ascending[k])  # eq. 6-7
        result[i] = (1 - (i + 1) / (size + 1)) * entropy
    return result
