"""Stores of former members, from which parents may be drawn."""

import math

import numpy as np

from psp._kernels.jit import inline, kernel
from psp._support.arrays import Bools, Floats, Ints
from psp.evolve.run import Run
from psp.evolve.state import State

_TINY = 1e-300  # keeps a logarithm finite


class BeatenArchive(State):
    """JADE's archive of targets that lost to their trials. It holds `rate` times as many as the population."""

    members: Floats

    def __init__(self, rate: float):
        self.rate = rate

    def start(self, run: Run) -> None:
        self.members = run.members[:0].copy()

    def add(self, run: Run, beaten: Floats) -> None:
        """Store the beaten members, and drop any surplus at random."""
        self.members = np.concatenate([self.members, beaten])
        capacity = round(self.rate * len(run.values))
        if len(self.members) > capacity:
            kept = run.rng.permutation(len(self.members))[:capacity]
            self.members = self.members[kept]


class SuccessArchive(State):
    """External selection's (ESM's) archive of successful trials, which gives parents to stagnant members.

    Parameters
    ----------
    patience : int
        The paper's Q: the failures in a row that make a member stagnant.
    stand_in : bool
        Let the entry with a stagnant member's own index play that member too. This is not in the paper's text, but
        its tables are reproduced only so.
    """

    members: Floats
    values: Floats

    def __init__(self, patience: int = 120, stand_in: bool = False):
        self.patience = patience
        self.stand_in = stand_in

    def start(self, run: Run) -> None:
        self.members = run.members.copy()
        self.values = run.values.copy()

    def are_stagnant(self, run: Run, targets: Ints) -> Bools:
        return run.failures[targets] >= self.patience

    def acting_targets(self, run: Run, targets: Ints) -> tuple[Floats, Floats]:
        """Who plays each target in mutation and crossover, and with what value: itself, or its stand-in here."""
        members = run.members[targets]
        values = run.values[targets]
        if self.stand_in:
            stagnant = self.are_stagnant(run, targets)
            members[stagnant] = self.members[targets[stagnant]]
            values[stagnant] = self.values[targets[stagnant]]
        return members, values

    def add(self, run: Run, winners: Floats, values: Floats) -> None:
        """ESM's Algorithm 1: each winner in turn replaces the entry of the lowest priority."""
        if len(self.values) > len(run.values):  # the population has shrunk
            kept = np.argsort(self.values, kind="stable")[: len(run.values)]
            self.members = self.members[kept]
            self.values = self.values[kept]

        for winner, value in zip(winners, values, strict=True):
            order = self.values.argsort(kind="stable")
            place = order[priorities(self.values[order]).argmin()]
            self.members[place] = winner
            self.values[place] = value


@inline
def _crowding_entropy(gap_below: float, gap_above: float) -> float:
    """ESM eq. 8-10, from the gaps in value to the two neighbours."""
    if not (0 < gap_below < math.inf and 0 < gap_above < math.inf):
        return 0.0
    share_below = gap_below / (gap_below + gap_above)
    share_above = gap_above / (gap_below + gap_above)
    return -(share_below * math.log2(share_below + _TINY) + share_above * math.log2(share_above + _TINY))


@kernel
def priorities(ascending: Floats) -> Floats:
    """ESM eq. 11-12: R of each entry, from the sorted values. The first and last take their neighbour's entropy."""
    size = len(ascending)
    result = np.empty(size)
    for i in range(size):
        k = min(max(i, 1), size - 2)
        entropy = _crowding_entropy(ascending[k] - ascending[k - 1], ascending[k + 1] - ascending[k])  # eq. 6-7
        result[i] = (1 - (i + 1) / (size + 1)) * entropy
    return result
