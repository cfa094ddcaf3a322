"""Stores of former members, from which parents may be drawn."""

import math

import numpy as np

from psp._kernels.jit import inline, inner, kernel
from psp._support.arrays import Floats, Ints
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
            self.members = self.members.take(kept, axis=0)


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

    def stagnant_rows(self, run: Run, targets: Ints) -> Ints:
        """The places in `targets` of those that are stagnant."""
        return (run.failures[targets] >= self.patience).nonzero()[0]

    def acting_targets(self, run: Run, stagnant: Ints) -> tuple[Floats, Floats]:
        """Who plays stagnant members in mutation and crossover, and with what values: they, or their stand-ins."""
        source = self if self.stand_in else run
        return source.members.take(stagnant, axis=0), source.values[stagnant]

    def add(self, run: Run, winners: Floats, values: Floats) -> None:
        """ESM's Algorithm 1: each winner in turn replaces the entry of the lowest priority."""
        if len(self.values) > len(run.values):  # the population has shrunk
            kept = np.argsort(self.values, kind="stable")[: len(run.values)]
            self.members = self.members[kept]
            self.values = self.values[kept]

        if len(winners):
            places = _admit(self.values, self.values.argsort(kind="stable"), values)
            self.members[places] = winners  # where a place is named twice, the later winner stays


@inline
def _crowding_entropy(gap_below: float, gap_above: float) -> float:
    """ESM eq. 8-10, from the gaps in value to the two neighbours."""
    if not (0 < gap_below < math.inf and 0 < gap_above < math.inf):
        return 0.0
    share_below = gap_below / (gap_below + gap_above)
    share_above = gap_above / (gap_below + gap_above)
    return -(share_below * math.log2(share_below + _TINY) + share_above * math.log2(share_above + _TINY))


@inline
def _entropy_at(values: Floats, order: Ints, rank: int) -> float:
    """ESM eq. 6-7, for the entry of a rank from 0. The first and last take their neighbour's entropy."""
    k = min(max(rank, 1), len(order) - 2)
    return _crowding_entropy(values[order[k]] - values[order[k - 1]], values[order[k + 1]] - values[order[k]])


@kernel
def priorities(entropies: Floats) -> Floats:
    """ESM eq. 11-12: R of each entry, from their entropies, best entry first."""
    result = np.empty(len(entropies))
    for rank in range(len(entropies)):
        result[rank] = (1 - (rank + 1) / (len(entropies) + 1)) * entropies[rank]
    return result


@kernel
def crowding_entropies(values: Floats, order: Ints) -> Floats:
    """Of the entries in `order`, which sorts `values`."""
    return np.array([_entropy_at(values, order, rank) for rank in range(len(order))])


@kernel
def _admit(values: Floats, order: Ints, newcomers: Floats) -> Ints:
    """Put each new value in the place of the lowest priority, and return those places. `order` sorts `values`."""
    entropies = crowding_entropies(values, order)
    places = np.empty(len(newcomers), dtype=np.int64)
    for k in range(len(newcomers)):
        vacated = int(priorities(entropies).argmin())
        places[k] = order[vacated]
        values[places[k]] = newcomers[k]
        rank = _move_to_rank(values, order, entropies, vacated)

        # Only the neighbours of the two ranks have other gaps now, and the two ends may copy theirs.
        for centre in (vacated, rank):
            for near in range(max(centre - 2, 0), min(centre + 3, len(order))):
                entropies[near] = _entropy_at(values, order, near)
    return places


@inner
def _move_to_rank(values: Floats, order: Ints, entropies: Floats, rank: int) -> int:
    """Sort `order` again after the value at `rank` has changed, and return its new rank. `entropies` move along."""
    place = order[rank]
    new_rank = 0
    for other in range(len(values)):
        new_rank += (values[other] < values[place]) | ((values[other] == values[place]) & (other < place))

    step = 1 if new_rank > rank else -1
    for k in range(rank, new_rank, step):
        order[k] = order[k + step]
        entropies[k] = entropies[k + step]
    order[new_rank] = place
    return new_rank
