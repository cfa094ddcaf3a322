"""What the search needs of a problem: a space of candidates, and a budget for evaluating them."""

from collections.abc import Callable
from typing import Literal, NamedTuple, Protocol

import numpy as np

from psp._support.arrays import Floats, Ints
from psp.evolve.state import State

# What becomes of a coordinate past a bound. Breeder's docstring explains each.
Repair = Literal["redraw", "midpoint", "clip", "mirror", "wrap"]


class Budget(State):
    """The evaluations that a run may make, and its clock if it also has a time limit.

    A method finds it as `run.budget`. To follow a schedule, use `run.progress`: where only the time is limited,
    `limit` is too large ever to be reached.

    Parameters
    ----------
    limit : int
        The evaluations allowed.

    Attributes
    ----------
    limit, spent : int
        The evaluations allowed, and those made so far.
    time_share : callable
        Returns the share of the time limit that is used, or 0 if there is none.
    is_late : callable
        Returns whether the time is up. A space then does the least that it can.

    Examples
    --------
    >>> from psp.methods import Budget
    >>> budget = Budget(100)
    >>> budget.take(25), budget.left, budget.progress
    (25, 75, 0.25)
    >>> budget.take(80)
    75
    """

    def __init__(self, limit: int):
        self.limit = limit
        self.spent = 0
        self.time_share: Callable[[], float] = lambda: 0.0
        self.is_late: Callable[[], bool] = lambda: False

    @property
    def left(self) -> int:
        """The evaluations that may still be made.

        Returns
        -------
        int
        """
        return self.limit - self.spent

    @property
    def progress(self) -> float:
        """The share used of the evaluations or of the time, whichever is larger.

        Returns
        -------
        float
            From 0 to 1.
        """
        return min(max(self.spent / self.limit, self.time_share()), 1.0)

    @property
    def expected_total(self) -> float:
        """The evaluations that the run will have made at its end.

        Returns
        -------
        float
            The limit, or as many as fit in the time at the pace so far, whichever is less.
        """
        time_share = self.time_share()
        if time_share <= self.spent / self.limit:
            return self.limit
        return self.spent / min(time_share, 1.0)

    def take(self, wanted: int) -> int:
        """Spend evaluations. The space does this for each candidate that it evaluates.

        Parameters
        ----------
        wanted : int
            The evaluations asked for.

        Returns
        -------
        int
            Those granted: fewer than wanted if fewer are left.
        """
        granted = min(wanted, self.left)
        self.spent += granted
        return granted


class Difference(NamedTuple):
    """scale × (head - tail) for each mutant. All fields have shape (mutants,), and indices count parents from 0."""

    heads: Ints
    tails: Ints
    scales: Floats
    partners: Ints | None = None  # if given, the head is a blend of itself and this parent
    head_shares: Floats | None = None  # the head's weight in that blend


class Mutation(NamedTuple):
    """Which parents make each mutant: a base, with differences added to it."""

    bases: Ints  # (mutants,)
    differences: list[Difference]


class Space(Protocol):
    """What a candidate is, and how candidates are made, compared and evaluated. A method finds it as `run.space`.

    Candidates are the rows of an array. For a function of D variables each has shape (D,). For a protein of L residues
    it has shape (L, 4): φ, ψ and ω in radians, and a code for the secondary structure. A method that leaves all
    arithmetic on candidates to the space serves both.

    Attributes
    ----------
    budget : Budget
        What the space may spend on evaluations.
    dimension : int
        D or L.
    temperature : float
        kT for Metropolis acceptance, in the units of the values. It is 0 for functions, which have no thermal scale.

    Examples
    --------
    >>> from psp.methods import Method
    >>> class Inspector(Method):
    ...     def step(self, run):
    ...         newcomers = run.space.sample(3, run.rng)
    ...         print(run.space.dimension, newcomers.shape, run.space.distances(newcomers, run.members).shape)
    ...         run.evaluate(newcomers)
    >>> result = psp.minimize(lambda x: x @ x, [(-1, 1)] * 2, Inspector(population=5), evaluations=8)
    2 (3, 2) (3, 5)
    """

    budget: Budget
    dimension: int
    temperature: float

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        """Make random candidates: points within the bounds, or chains of library fragments.

        Parameters
        ----------
        count : int
            How many to make.
        rng : numpy.random.Generator
            The run's generator.

        Returns
        -------
        ndarray, shape (count, ...)
        """

    def combine(self, parents: Floats, mutation: Mutation, rng: np.random.Generator) -> Floats:
        """Make mutants from parents. A method reaches this through `Breeder.breed`.

        Parameters
        ----------
        parents : ndarray, shape (parents, ...)
            The candidates that the mutation's indices refer to.
        mutation : object
            Each mutant's base and differences, as the breeder picked them. Its layout is private.
        rng : numpy.random.Generator
            The run's generator.

        Returns
        -------
        ndarray, shape (mutants, ...)
            They may lie outside the bounds.
        """

    def cross(self, targets: Floats, mutants: Floats, cr: Floats, repair: Repair, rng: np.random.Generator) -> Floats:
        """Mix each mutant with its target, to give a valid trial.

        Parameters
        ----------
        targets, mutants : ndarray, shape (n, ...)
            The two parents of each trial. `mutants` may be overwritten.
        cr : ndarray, shape (n,)
            The chance that a coordinate is the mutant's. On proteins it sets the chance of a fragment.
        repair : str
            The rule at the bounds, as in `Breeder`. It has no effect on proteins.
        rng : numpy.random.Generator
            The run's generator.

        Returns
        -------
        ndarray, shape (n, ...)
        """

    def evaluate(self, candidates: Floats, limits: Floats | None = None) -> Floats:
        """Compute values at the budget's cost. A method calls `Run.evaluate`, which also records the best.

        Parameters
        ----------
        candidates : ndarray, shape (n, ...)
            A space that minimises its candidates does so in place.
        limits : ndarray, shape (n,), optional
            A value above its limit is of no interest, so the space may stop early and return any such value.

        Returns
        -------
        ndarray, shape (n,)
            Infinite where the budget ran out.
        """

    def embed(self, candidates: Floats, reference: Floats) -> Floats:
        """Turn candidates into points whose coordinates can be compared.

        Parameters
        ----------
        candidates : ndarray, shape (n, ...)
            The candidates to turn into points.
        reference : ndarray
            One candidate, on which conformations are superposed.

        Returns
        -------
        ndarray, shape (n, D) or (n, 3 L)
            The vectors themselves, or Cα coordinates in Å.
        """

    def distances(self, first: Floats, second: Floats) -> Floats:
        """Measure how far each of some candidates is from each of some others.

        Parameters
        ----------
        first, second : ndarray, shapes (n, ...) and (m, ...)
            The candidates to compare.

        Returns
        -------
        ndarray, shape (n, m)
            Euclidean distances between vectors, or the Cα RMSD in Å between conformations.
        """
