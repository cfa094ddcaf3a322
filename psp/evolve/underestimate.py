"""Choosing among each target's trials: by evaluating them all, or by an underestimate (GLCDE, UMS)."""

import math
from typing import Literal

import numpy as np

from psp._kernels.jit import inner, kernel
from psp._support.arrays import Bools, Floats, Ints
from psp.evolve.run import Run, Trials
from psp.evolve.state import State

_LARGE = 1e300  # stands for NaN and infinity
_NO_SUPPORTS = np.zeros((0, 0), dtype=bool)


class Selection(State):
    """Evaluates every trial, and keeps each target's best."""

    def choose(self, run: Run, trials: Trials, limits: Floats) -> Trials:
        """One evaluated trial per target. `trials` holds whole rounds, each with one trial per limit."""
        rounds = len(trials.targets) // len(limits)
        trials.values = run.evaluate(trials.candidates, limits if rounds == 1 else np.tile(limits, rounds))
        return trials if rounds == 1 else trials[_lowest(trials.values, len(limits))]

    def end_generation(self) -> None:
        """Called after a generation's last choice."""


class Underestimation(Selection):
    """Evaluates only the trial with the lowest underestimate, and not even that if it must lose.

    `supports` is GLCDE's two nearest members (eq. 8) or UMS's members around the trials' centre (eq. 6-7).
    The slope is a constant, is set by the `first` generation (GLCDE eq. 12), or stays `adaptive` (eq. 13).
    An audit evaluates all trials, at the budget's cost, to count how often the choice was right.
    """

    def __init__(self, supports: Literal["nearest", "centre"], slope: float | str, audit: bool = False):
        self.supports, self.audit, self.adaptive = supports, audit, slope == "adaptive"
        self.slope = math.inf if isinstance(slope, str) else float(slope)
        self.steepest = 0.0  # M_max of this generation so far

    @property
    def is_learning(self) -> bool:
        return self.adaptive or self.slope == math.inf

    def choose(self, run: Run, trials: Trials, limits: Floats) -> Trials:
        count, reference = len(limits), run.members[run.values.argmin()]
        members = run.space.embed(run.members, reference)
        points = run.space.embed(trials.candidates, reference)
        values = np.minimum(run.values, _LARGE)
        nearest = nearest_two(points, members) if self.supports == "nearest" or self.is_learning else _NO_SUPPORTS
        if self.slope == math.inf:  # not yet known, so a trial is taken at random
            bounds, picks = np.full(count, -np.inf), _lowest(run.rng.random(len(points)), count)
        else:
            supports = nearest if self.supports == "nearest" else around_centres(points, count, members, run.rng)
            estimates = underestimates(points, members, values, supports, self.slope)
            picks = _lowest(estimates, count)
            bounds = estimates[picks]
        chosen, hopeful = trials[picks], bounds <= limits
        if self.audit:
            self._audit(run, trials, picks, hopeful, limits)
            chosen = trials[picks]
            chosen.values[~hopeful] = np.inf
        else:
            candidates = chosen.candidates[hopeful]
            chosen.values[hopeful] = run.evaluate(candidates)  # in full, because the slope is learned from them
            chosen.candidates[hopeful] = candidates
        run.tally.screened += count
        run.tally.discarded += count - int(hopeful.sum())
        if self.is_learning:
            slope = steepest_slope(points[picks], chosen.values, members, run.values, nearest[picks])
            self.steepest = max(self.steepest, slope)
        return chosen

    def end_generation(self) -> None:
        if self.steepest > 0:
            self.slope, self.steepest = min(self.slope, self.steepest), 0.0  # GLCDE eq. 12-13

    def _audit(self, run: Run, trials: Trials, picks: Ints, hopeful: Bools, limits: Floats) -> None:
        trials.values = run.evaluate(trials.candidates)
        if run.budget.left > 0:
            run.tally.audited += len(picks)
            run.tally.picked_best += int(np.sum(picks == _lowest(trials.values, len(picks))))
            run.tally.wrongly_discarded += int(np.sum(~hopeful & (trials.values[picks] < limits)))


def _lowest(values: Floats, count: int) -> Ints:
    """For each of `count` targets, the index of its lowest value over the rounds."""
    return values.reshape(-1, count).argmin(axis=0) * count + np.arange(count)


def _squared_distances(points: Floats, members: Floats) -> Floats:
    points, members = points - members[0], members - members[0]  # keeps precision once they have converged
    distances = points @ (-2 * members.T)
    distances += np.vecdot(members, members)
    distances += np.vecdot(points, points)[:, None]
    return distances


def nearest_two(points: Floats, members: Floats) -> Bools:
    """(points, members): which are each point's supports."""
    return _mark_nearest_two(_squared_distances(points, members))


@kernel
def _mark_nearest_two(distances: Floats) -> Bools:
    supports = np.zeros(distances.shape, dtype=np.bool_)
    for k in range(len(distances)):
        first, second, least, next_least = 0, 1, math.inf, math.inf
        for m in range(distances.shape[1]):
            if distances[k, m] < least:
                first, second, least, next_least = m, first, distances[k, m], least
            elif distances[k, m] < next_least:
                second, next_least = m, distances[k, m]
        supports[k, first] = supports[k, second] = True
    return supports


def around_centres(points: Floats, count: int, members: Floats, rng: np.random.Generator) -> Bools:
    """(count, members): those as near the trials' centre as the farthest trial, or else a random few."""
    rounds = points.reshape(-1, count, points.shape[1])
    centres = rounds.mean(axis=0)  # UMS eq. 6
    offsets = rounds - centres
    supports = _squared_distances(centres, members) <= np.vecdot(offsets, offsets).max(axis=0)[:, None]  # eq. 7
    lacking = np.flatnonzero(~supports.any(axis=1))
    few = min(len(rounds), len(members) - 1)
    supports[lacking[:, None], rng.random((len(lacking), len(members))).argpartition(few)[:, :few]] = True
    return supports


@kernel
def underestimates(points: Floats, members: Floats, values: Floats, supports: Bools, slope: float) -> Floats:
    """GLCDE eq. 6-8, which is UMS eq. 8-9. Rows of `supports` repeat if they are fewer than the points."""
    estimates = np.empty(len(points))
    for k in range(len(points)):
        estimates[k] = -math.inf
        for m in range(len(members)):
            if supports[k % len(supports), m] and values[m] > estimates[k]:
                estimates[k] = max(estimates[k], values[m] - slope * _reach(members[m], points[k]))
    return estimates


@kernel
def steepest_slope(points: Floats, point_values: Floats, members: Floats, values: Floats, supports: Bools) -> float:
    """The largest M of GLCDE eq. 11 over the points that were evaluated, or 0."""
    steepest = 0.0
    for k in range(len(points)):
        for m in range(len(members)):
            if supports[k, m] and abs(values[m] - point_values[k]) < math.inf:
                span = max(_reach(members[m], points[k]), _reach(points[k], members[m]))
                steepest = max(steepest, abs(values[m] - point_values[k]) / span if span > 0 else 0.0)
    return steepest


@inner
def _reach(member: Floats, point: Floats) -> float:
    """The most by which a coordinate of `member` exceeds the point's, the slack variable included."""
    largest, slack = np.int64(0), np.float32(0)
    for j in range(len(point)):
        gap = member[j] - point[j]
        # Positive floats order as their bit patterns do, and only a maximum of integers is vectorised.
        largest, slack = max(largest, np.float64(gap).view(np.int64)), slack - gap
    return float(max(np.int64(largest).view(np.float64), np.float64(slack)))
