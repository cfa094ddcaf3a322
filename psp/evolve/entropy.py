"""DEIE's Markov states, and the entropy of the population's moves between them."""

import numpy as np
from scipy.special import entr

from psp._support.arrays import Floats, Ints
from psp.evolve.run import Run
from psp.evolve.state import State


def cluster_centres(distances: Floats, values: Floats, radii: Floats) -> Ints:
    """Eq. 8: from the best member on, each that is still free founds a state and takes all within its radius."""
    free, centres = np.ones(len(values), dtype=bool), []
    for member in np.argsort(values, kind="stable"):
        if free[member]:
            centres.append(member)
            free &= distances[member] >= radii[member]
    return np.array(centres)


def transition_matrix(before: Ints, after: Ints, states: int) -> Floats:
    """Eq. 9: the share of each state's members that went to each state."""
    counts = np.bincount(before * states + after, minlength=states**2).reshape(states, states)
    return counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)


def normalised_entropy(transitions: Floats, moves_only: bool = False) -> float:
    """Eq. 10-13, with ln K² as the maximum. `moves_only` leaves out the members that stayed in their state."""
    if len(transitions) == 1:
        return 0.0
    terms = entr(transitions / transitions.sum())
    return max(float(terms.sum() - moves_only * terms.trace()) / np.log(transitions.size), 0.0)


class MarkovStates(State):
    centres: Floats
    assigned: Ints  # each member's state

    def __init__(self, moves_only: bool = False):
        self.moves_only = moves_only

    def fix(self, run: Run, centres: Ints) -> None:
        self.centres = run.members[centres]
        self.assigned = run.space.distances(run.members, self.centres).argmin(axis=1)

    def follow(self, run: Run, replaced: Ints) -> float:
        """Reassign the replaced members, and return the entropy of this generation's transitions."""
        before = self.assigned.copy()
        self.assigned[replaced] = run.space.distances(run.members[replaced], self.centres).argmin(axis=1)
        return normalised_entropy(transition_matrix(before, self.assigned, len(self.centres)), self.moves_only)
