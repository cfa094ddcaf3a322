"""DEIE's Markov states, which are clusters of candidates, and the entropy of the population's moves between them.

Equations are numbered as in the DEIE paper.
"""

import math
from typing import Literal

import numpy as np

from psp._kernels.jit import kernel
from psp._support.arrays import Floats, Ints
from psp.evolve.run import Run
from psp.evolve.state import State

# What is made of the transitions: the ratio of the moves' entropy to the stays', or the entropy (eq. 11) of all in a
# generation, of its moves between different states alone, or of all since the states were fixed.
Measure = Literal["ratio", "all", "moves", "cumulative"]


def cluster_centres(distances: Floats, values: Floats, radii: Floats) -> Ints:
    """Eq. 8: from the best member on, each that is still free founds a state and takes all within its radius.

    `distances` has shape (members, members). Returns the indices of the founders.
    """
    free = np.ones(len(values), dtype=bool)
    centres = []
    for member in np.argsort(values, kind="stable"):
        if free[member]:
            centres.append(member)
            free &= distances[member] >= radii[member]
    return np.array(centres)


@kernel
def transition_matrix(before: Ints, after: Ints, states: int) -> Floats:
    """Eq. 9: the share of the members of each state (row) that went to each state (column)."""
    sizes = np.zeros(states)
    for state in before:
        sizes[state] += 1
    shares = np.zeros((states, states))
    for member in range(len(before)):
        shares[before[member], after[member]] += 1 / sizes[before[member]]
    return shares


@kernel
def normalised_entropy(transitions: Floats, moves_only: bool = False) -> float:
    """Eq. 10-13, with ln K² as the maximum for K states. `moves_only` leaves out the members that stayed."""
    if len(transitions) == 1:
        return 0.0
    total = transitions.sum()
    entropy = 0.0
    for before in range(len(transitions)):
        for after in range(len(transitions)):
            if transitions[before, after] > 0 and not (moves_only and before == after):
                share = transitions[before, after] / total
                entropy -= share * math.log(share)
    return max(entropy / math.log(transitions.size), 0.0)


@kernel
def entropy_ratio(before: Ints, after: Ints, states: int) -> float:
    """The entropy of the moves between different states, over that of the stays. It is infinite if nobody stays.

    Each transition's frequency is its share of the whole population.
    """
    counts = np.zeros((states, states))
    for member in range(len(before)):
        counts[before[member], after[member]] += 1

    of_moves = 0.0
    of_stays = 0.0
    for member in range(len(before)):
        # The terms of a transition's members add up to its -p ln p.
        term = -math.log(counts[before[member], after[member]] / len(before)) / len(before)
        if before[member] == after[member]:
            of_stays += term
        else:
            of_moves += term
    return of_moves / of_stays if of_moves > 0 else 0.0


class MarkovStates(State):
    """Fixed centres, and the one to which each member is nearest."""

    centres: Floats  # (states, ...): candidates
    assigned: Ints  # (members,): each one's state
    counts: Floats  # (states, states): all transitions so far, for the cumulative measure

    def __init__(self, measure: Measure = "all"):
        self.measure = measure
        self.first_ratio = 0.0  # the first that is positive and finite, against which the later ones are measured

    def fix(self, run: Run, centres: Ints) -> None:
        """Take the members of these indices as the centres, for the rest of the run."""
        self.centres = run.members[centres]
        self.assigned = self._nearest_states(run, run.members)
        if self.measure == "cumulative":
            self.counts = np.zeros((len(centres), len(centres)))

    def follow(self, run: Run, replaced: Ints) -> float:
        """Reassign the replaced members, and return the entropy of the transitions, from 0 to 1."""
        before = self.assigned.copy()
        self.assigned[replaced] = self._nearest_states(run, run.members.take(replaced, axis=0))
        if self.measure == "ratio":
            return self._relative(entropy_ratio(before, self.assigned, len(self.centres)))
        if self.measure == "cumulative":
            np.add.at(self.counts, (before, self.assigned), 1)
            visits = self.counts.sum(axis=1, keepdims=True)
            transitions = self.counts / np.maximum(visits, 1)
        else:
            transitions = transition_matrix(before, self.assigned, len(self.centres))
        return normalised_entropy(transitions, self.measure == "moves")

    def _relative(self, ratio: float) -> float:
        if self.first_ratio == 0 and ratio < math.inf:
            self.first_ratio = ratio
        if ratio == 0:
            return 0.0
        return ratio / self.first_ratio if ratio < self.first_ratio else 1.0

    def _nearest_states(self, run: Run, candidates: Floats) -> Ints:
        return run.space.distances(candidates, self.centres).argmin(axis=1)
