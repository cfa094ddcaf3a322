"""From members to trials, and from evaluated trials back to members."""

import math
import numbers
from collections.abc import Sequence
from typing import get_args

import numpy as np

from psp._kernels.jit import kernel
from psp._support.arrays import Bools, Floats, Ints
from psp.errors import InputError
from psp.evolve.archives import BeatenArchive, SuccessArchive
from psp.evolve.checks import describe, did_you_mean
from psp.evolve.control import Parameters
from psp.evolve.parents import Ends, Pool, pick_mutation
from psp.evolve.run import Run
from psp.evolve.space import Repair
from psp.evolve.state import State
from psp.evolve.strategies import Strategy
from psp.evolve.trials import Trials


class Breeder(State):
    """The part of a method that makes trials from members, and lets them replace their targets.

    Parameters
    ----------
    repair : {"redraw", "midpoint", "clip", "mirror", "wrap"}, default "redraw"
        What becomes of a coordinate past a bound. It is drawn anew within the bounds, put halfway between the bound
        and the target's coordinate, set to the bound, reflected at the bound, or brought in from the other side.
        Proteins have no bounds, so there it has no effect.
    archive_rate : float, default 0
        Keep up to this many beaten targets for each member. The roles a1, a2, ... of a `Strategy` may draw on them.
    ties_win : bool, default True
        Whether a trial that only equals its target replaces it.

    Raises
    ------
    InputError
        If `repair` is unknown, or `archive_rate` is not a number of at least 0.

    Examples
    --------
    With "clip", a minimum on a bound is reached exactly:

    >>> from psp.methods import Breeder, Control, DifferentialEvolution, Strategy
    >>> strategy = Strategy("r1", (("r2", "a1"),))
    >>> method = DifferentialEvolution([strategy], Control(), Breeder("clip", archive_rate=1), population=20)
    >>> psp.minimize(np.sum, [(1, 2)] * 2, method, evaluations=2000, seed=0).x
    array([1., 1.])
    """

    def __init__(self, repair: Repair = "redraw", archive_rate: float = 0, ties_win: bool = True):
        _check_repair(repair)
        _check_archive_rate(archive_rate)
        self.repair = repair
        self.ties_win = ties_win
        self.beaten = BeatenArchive(archive_rate) if archive_rate else None

        # The prefixes of a method's name set these: esm- the first, ies- and rank- the second.
        self.successes: SuccessArchive | None = None
        self.ends: Ends = "uniform"

    def start(self, run: Run) -> None:
        """Set up the archives.

        Parameters
        ----------
        run : Run
            The run, with its first population.
        """
        if self.beaten:
            self.beaten.start(run)
        if self.successes:
            self.successes.start(run)

    def breed(
        self,
        run: Run,
        targets: Ints,
        strategies: Sequence[Strategy],
        kinds: Ints,
        parameters: Parameters,
        among: slice = slice(None),
        guests: Floats | None = None,
    ) -> Trials:
        """Make trials by mutation and crossover.

        Parameters
        ----------
        run : Run
            The run whose members are the parents.
        targets : ndarray of int, shape (n,)
            The member that each trial will challenge, counted from 0. One may be named several times.
        strategies : sequence of Strategy
            The strategies that `kinds` refers to.
        kinds : ndarray of int, shape (n,)
            The index of each trial's strategy.
        parameters : Parameters
            Each trial's F and CR.
        among : slice, optional
            The members that may be parents, which must include the targets. By default, all.
        guests : ndarray, shape (m, ...), optional
            Candidates that take the archive's place, if the breeder has none.

        Returns
        -------
        Trials
            Not yet evaluated.
        """
        targets = np.asarray(targets)
        parents, pool = self._parents(run, among, guests, parameters.pbest_is_other)
        places = targets - among.start if among.start else targets  # the targets' indices in the pool

        mates = run.members.take(targets, axis=0)
        mutants = mates.copy()
        cr = parameters.cr
        for index, rows in enumerate(_rows_by_kind(kinds, len(strategies))):
            strategy = strategies[index]
            scales, top_shares = _scales_and_top_shares(parameters, strategy, rows)
            mutation = pick_mutation(strategy, pool, places[rows], scales=scales, top_shares=top_shares, rng=run.rng)
            made = run.space.combine(parents, mutation, run.rng)
            if self.successes:
                self._remake_stagnant(run, strategy, made, targets=targets[rows], scales=scales, top_shares=top_shares)
            mutants[rows] = made
            if not strategy.crossed:
                cr = np.where(kinds == index, 1.0, cr)

        if self.successes and self.successes.stand_in:
            stagnant = self.successes.stagnant_rows(run, targets)
            if len(stagnant):
                mates[stagnant], _ = self.successes.acting_targets(run, targets[stagnant])
        return Trials(
            targets=targets,
            kinds=kinds,
            f=parameters.f,
            cr=parameters.cr,
            candidates=run.space.cross(mates, mutants, cr, self.repair, run.rng),
            values=np.full(len(targets), np.inf),
            gains=np.zeros(len(targets)),
        )

    def compete(self, run: Run, trials: Trials, limits: Floats) -> Bools:
        """Let the trials that beat their limits replace their targets, and set every trial's gain.

        Parameters
        ----------
        run : Run
            The run whose members are challenged.
        trials : Trials
            Evaluated, and at most one for each target.
        limits : ndarray, shape (n,)
            The value that each must beat, from `Run.limits`.

        Returns
        -------
        ndarray of bool, shape (n,)
            Which trials were accepted.
        """
        improved = _record_gains(run.values, trials.targets, trials.values, trials.gains)
        if self.beaten:
            self.beaten.add(run, run.members.take(trials.targets[improved], axis=0))
        if self.successes:
            self.successes.add(run, trials.candidates.take(improved, axis=0), trials.values[improved])

        accepted = trials.values <= limits if self.ties_win else trials.values < limits
        run.replace(trials.targets, trials.candidates, trials.values, accepted=accepted)
        return accepted

    def _parents(self, run: Run, among: slice, guests: Floats | None, pbest_is_other: bool) -> tuple[Floats, Pool]:
        """The members that may be parents, followed by the archive or the guests, and the pool that indexes them."""
        parents = run.members[among]
        values = run.values[among]
        archived = self.beaten.members if self.beaten else guests
        if archived is not None:
            parents = np.concatenate([parents, archived])
        pool = Pool(values, archived=len(parents) - len(values), ends=self.ends, pbest_is_other=pbest_is_other)
        return parents, pool

    def _remake_stagnant(
        self, run: Run, strategy: Strategy, mutants: Floats, *, targets: Ints, scales: list[Floats], top_shares: Floats
    ) -> None:
        """ESM eq. 5, in place: for a stagnant target, archived successes play every role but the target's own."""
        archive = self.successes
        assert archive is not None
        stagnant = archive.stagnant_rows(run, targets)
        if not len(stagnant):
            return

        acting, acting_values = archive.acting_targets(run, targets[stagnant])
        parents = np.concatenate([archive.members, acting])
        mutation = pick_mutation(
            strategy,
            Pool(archive.values, ends=self.ends, outsiders=acting_values),
            targets=np.arange(len(archive.values), len(parents)),
            scales=[scale[stagnant] for scale in scales],
            top_shares=top_shares[stagnant],
            rng=run.rng,
        )
        mutants[stagnant] = run.space.combine(parents, mutation, run.rng)


@kernel
def _record_gains(member_values: Floats, targets: Ints, values: Floats, gains: Floats) -> Ints:
    """Set the gains of the trials that are lower than their targets, and return their rows."""
    improved = np.empty(len(targets), dtype=np.int64)
    count = 0
    for row in range(len(targets)):
        if values[row] < member_values[targets[row]]:
            gains[row] = member_values[targets[row]] - values[row]
            improved[count] = row
            count += 1
    return improved[:count]


def _rows_by_kind(kinds: Ints, count: int) -> Sequence[slice | Ints]:
    """The rows of the trials of each of `count` strategies. Whole rounds are slices, which are quicker to index by."""
    if count == 1:
        return [slice(None)]
    if _are_rounds(np.asarray(kinds), count):
        size = len(kinds) // count
        return [slice(index * size, (index + 1) * size) for index in range(count)]
    return [(kinds == index).nonzero()[0] for index in range(count)]


@kernel
def _are_rounds(kinds: Ints, count: int) -> bool:
    size, rest = divmod(len(kinds), count)
    in_order = rest == 0
    for index in range(count):
        for row in range(index * size, (index + 1) * size):
            in_order &= kinds[row] == index
    return in_order


def _scales_and_top_shares(
    parameters: Parameters, strategy: Strategy, rows: slice | Ints
) -> tuple[list[Floats], Floats]:
    """For some of the trials: the scale of each of the strategy's differences, and pbest's share of the population."""
    count = len(strategy.differences)
    f = parameters.f[rows]
    scales = [f] * count
    if parameters.scales is not None and count > 0:
        scales = list(parameters.scales[rows, -count:].T)

    if parameters.top_shares is not None:
        return scales, parameters.top_shares[rows]
    first_scale = scales[0] if scales else f
    return scales, first_scale


def _check_repair(repair: str) -> None:
    rules = get_args(Repair)
    if repair not in rules:
        hint = did_you_mean(repair, rules)
        raise InputError(f"repair cannot be {describe(repair)}. {hint}Choose from {', '.join(rules)}.")


def _check_archive_rate(rate: float | None) -> None:
    is_rate = isinstance(rate, numbers.Real) and 0 <= rate < math.inf
    if rate is not None and not is_rate:
        raise InputError(f"archive_rate cannot be {describe(rate)}. Give a number such as 1, or 0 for no archive.")


def against_nearest(trials: Trials, distances: Floats) -> Trials:
    """Crowding: turn trials on the members nearest to them, and keep only the best challenger of each.

    `distances` has shape (trials, members).
    """
    nearest = distances.argmin(axis=1)
    winners = _best_of_each(nearest, trials.values, distances.shape[1])
    challengers = trials[winners]
    challengers.targets = nearest[winners]
    return challengers


@kernel
def _best_of_each(groups: Ints, values: Floats, group_count: int) -> Ints:
    """The row of the lowest value in each group that has any, in the groups' order."""
    best = np.full(group_count, -1)
    for row in range(len(groups)):
        if best[groups[row]] < 0 or values[row] < values[best[groups[row]]]:
            best[groups[row]] = row
    return best[best >= 0]
