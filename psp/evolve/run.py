"""One run of a method in a space: its population, its records, and the loop that drives it."""

import math
import numbers
from collections.abc import Iterator

import numpy as np

from psp._support.arrays import Bools, Floats, Ints
from psp.errors import InputError
from psp.evolve.checks import describe
from psp.evolve.space import Space
from psp.evolve.state import State

_TRACE_POINTS = 200  # the trace gets a row at each 1/200 of the run
_IDLE_LIMIT = 1000  # generations in a row without an evaluation, after which a run gives up


class Tally(State):
    """What the choice of trials by underestimate did. The attributes' names are keys of result.json."""

    def __init__(self) -> None:
        self.screened = 0  # choices among one target's trials
        self.discarded = 0  # choices after which no trial was evaluated

        # Only an audit, which evaluates every trial, can count these.
        self.audited = 0
        self.picked_best = 0
        self.wrongly_discarded = 0


class Method(State):
    """The base of every search method. A subclass defines `step`, which makes one generation.

    Each run works on its own copy of the method. Keep what it learns in attributes that are arrays or numbers, and
    draw random numbers from `run.rng` alone: a checkpoint is then exact.

    Parameters
    ----------
    population : int, optional
        The number of members at the start. By default, `default_population` decides.

    Examples
    --------
    Random search, in which each member is challenged by a newcomer:

    >>> from psp.methods import Method
    >>> class RandomSearch(Method):
    ...     def step(self, run):
    ...         targets = np.arange(len(run.values))
    ...         candidates = run.space.sample(len(targets), run.rng)
    ...         values = run.evaluate(candidates)
    ...         run.replace(targets, candidates, values, accepted=values < run.values)
    >>> result = psp.minimize(lambda x: x @ x, [(-1, 1)] * 2, RandomSearch(population=10), evaluations=500, seed=0)
    >>> result.nit, result.fun < 0.05
    (49, True)
    """

    def __init__(self, population: int | None = None):
        is_count = isinstance(population, numbers.Integral) and population >= 0
        if population is not None and not is_count:
            raise InputError(f"population cannot be {describe(population)}. Give a positive whole number, or None.")
        self.population = population

    def default_population(self, dimension: int) -> int:
        """The number of members to start with, if `population` is not given.

        Parameters
        ----------
        dimension : int
            The number of variables or residues.

        Returns
        -------
        int
            100, unless a subclass says otherwise.
        """
        return 100

    def start(self, run: "Run") -> None:
        """Make and evaluate the first population. A run that resumes from a checkpoint does not call this again.

        Parameters
        ----------
        run : Run
            The run, which has no members yet.
        """
        run.populate(starting_population(self, run))

    def step(self, run: "Run") -> None:
        """Make one generation. The run calls this until its budget is spent.

        Parameters
        ----------
        run : Run
            The run, whose members this changes.
        """
        raise NotImplementedError(f"{type(self).__name__} must define step(self, run), which makes one generation.")


def starting_population(method: Method, run: "Run") -> int:
    """The number of members with which `method` starts in the run's space."""
    return method.population or method.default_population(run.space.dimension)


class Run(State):
    """One search in progress. psp makes it, and hands it to the method and its parts.

    Lower values are better: they are the function's values, or a protein's energies.

    Parameters
    ----------
    method : Method
        What makes each generation.
    space : Space
        What is searched.
    rng : numpy.random.Generator
        The source of all the run's random numbers.

    Attributes
    ----------
    method, space, rng
        As given.
    budget : Budget
        The evaluations allowed and spent.
    members : ndarray, shape (population, ...)
        The population, one candidate to a row.
    values : ndarray, shape (population,)
        Each member's value.
    failures : ndarray of int, shape (population,)
        How many trials in a row have failed to improve on each member.
    best : ndarray
        The best candidate ever evaluated, which need not be a member.
    best_value : float
        Its value.
    generation : int
        The generations that are finished. The first population counts as one.
    entropy : float
        From 0 to 1: how freely the members move between clusters. It is NaN unless the method sets it, as DEIE does.
    trace : ndarray, shape (points, 3)
        Evaluations, best value and entropy, after the start and at up to 200 even steps of `progress`.

    Examples
    --------
    >>> from psp.methods import Method
    >>> class Reporter(Method):
    ...     def step(self, run):
    ...         print(run.generation, run.progress, run.members.shape, run.best_value <= min(run.values))
    ...         run.evaluate(run.space.sample(10, run.rng))
    >>> result = psp.minimize(lambda x: x @ x, [(-1, 1)] * 2, Reporter(population=20), evaluations=40)
    1 0.5 (20, 2) True
    2 0.75 (20, 2) True
    """

    members: Floats
    values: Floats
    failures: Ints
    best: Floats

    def __init__(self, method: Method, space: Space, rng: np.random.Generator):
        self.method = method
        self.space = space
        self.budget = space.budget
        self.rng = rng

        self.generation = 0
        self.idle = 0  # generations in a row without an evaluation
        self.best_value = math.inf
        self.entropy = math.nan
        self.tally = Tally()
        self.trace = np.zeros((0, 3))

    @property
    def progress(self) -> float:
        """How far the run has come: the share used of its evaluations or of its time, whichever is larger.

        Returns
        -------
        float
            From 0 to 1.
        """
        return self.budget.progress

    @property
    def stalled(self) -> bool:
        """Whether 1,000 generations in a row have evaluated nothing, which ends the run.

        Returns
        -------
        bool
        """
        return self.idle >= _IDLE_LIMIT

    def generations(self) -> Iterator[int]:
        """Evolve until the evaluations are spent. The caller may stop, or save a checkpoint, at each pause.

        Yields
        ------
        int
            `generation`, after the start and after each step.
        """
        last_point = int(self.progress * _TRACE_POINTS)
        while self.budget.left > 0 and not self.stalled:
            spent_before = self.budget.spent
            if self.generation == 0:
                self.method.start(self)
            else:
                self.method.step(self)
            self.generation += 1
            self.idle = self.idle + 1 if self.budget.spent == spent_before else 0

            point = int(self.progress * _TRACE_POINTS)
            if spent_before == 0 or point > last_point:
                self.trace = np.concatenate([self.trace, [[self.budget.spent, self.best_value, self.entropy]]])
                last_point = point
            yield self.generation

    def populate(self, size: int) -> None:
        """Fill the population with random candidates, and evaluate them.

        Parameters
        ----------
        size : int
            The number of members.
        """
        self.members = self.space.sample(size, self.rng)
        self.best = self.members[0].copy()  # stands if no value is ever finite
        self.failures = np.zeros(size, dtype=int)
        self.values = self.evaluate(self.members)

    def evaluate(self, candidates: Floats, limits: Floats | None = None) -> Floats:
        """Compute values at the budget's cost, and keep the best candidate so far.

        Parameters
        ----------
        candidates : ndarray, shape (n, ...)
            If the search minimises its trials, they are minimised in place.
        limits : ndarray, shape (n,), optional
            The values that the candidates must beat. For one that cannot, the space may stop early and return any
            value above its limit.

        Returns
        -------
        ndarray, shape (n,)
            Infinite where the function gave NaN or the budget ran out.
        """
        values = self.space.evaluate(candidates, limits)
        if len(values):
            lowest = values.argmin()
            if values[lowest] < self.best_value:
                self.best = candidates[lowest].copy()
                self.best_value = float(values[lowest])
        return values

    def limits(self, targets: Ints, temperature: float = 0) -> Floats:
        """The values that trials must beat to replace their targets.

        Parameters
        ----------
        targets : ndarray of int, shape (n,)
            The members that are challenged, counted from 0.
        temperature : float, default 0
            kT. Above 0, each limit is raised by an exponential random number of this mean. That is the Metropolis
            rule, drawn before the evaluation so that a hopeless one can stop early.

        Returns
        -------
        ndarray, shape (n,)
        """
        if temperature == 0:
            return self.values[targets]
        return self.values[targets] + self.rng.exponential(temperature, len(targets))

    def replace(self, targets: Ints, candidates: Floats, values: Floats, accepted: Bools) -> None:
        """Put accepted candidates in their targets' places, and count the failures.

        Parameters
        ----------
        targets : ndarray of int, shape (n,)
            The member that each candidate challenges, counted from 0. None may be named twice.
        candidates : ndarray, shape (n, ...)
            The challengers.
        values : ndarray, shape (n,)
            Their values.
        accepted : ndarray of bool, shape (n,)
            Which of them replace their targets.
        """
        failed = values >= self.values[targets]
        self.failures[targets] = failed * (self.failures[targets] + 1)

        places = targets[accepted]
        if len(places):
            self.members[places] = candidates[accepted]
            self.values[places] = values[accepted]

    def keep_best(self, size: int) -> None:
        """Drop the worst members. The rest keep their order.

        Parameters
        ----------
        size : int
            The most members that may remain.
        """
        if size < len(self.values):
            kept = best_in_order(self.values, size)
            self.members = self.members[kept]
            self.values = self.values[kept]
            self.failures = self.failures[kept]


def best_in_order(values: Floats, count: int) -> Ints:
    """The indices of the `count` lowest values, in ascending order of index."""
    return np.sort(np.argsort(values, kind="stable")[:count])
