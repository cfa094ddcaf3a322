"""Choosing among a target's trials by an underestimate, as GLCDE and UMS do.

If the objective falls by at most M per unit of distance, a member of value v shows that a trial at distance d has at
least v - M d. The highest of these bounds from a few members, the trial's supports, is its underestimate.
"""

import math
from typing import Literal

import numpy as np

from psp._kernels.jit import inner, kernel
from psp._support.arrays import Bools, Floats, Ints
from psp.evolve.run import Run
from psp.evolve.selection import Selection, lowest_per_target
from psp.evolve.trials import Trials

_LARGE = 1e300  # stands for NaN and infinity
_NO_SUPPORTS = np.zeros((0, 0), dtype=bool)


class Underestimation(Selection):
    """Evaluates only the trial with the lowest underestimate, and not even that if it must lose.

    Parameters
    ----------
    supports : {"nearest", "centre"}
        GLCDE's two nearest members (eq. 8), or UMS's members around the centre of the target's trials (eq. 6-7).
    slope : float, "first" or "adaptive"
        M. It is a constant, is set by the first generation (GLCDE eq. 12), or goes on adapting (eq. 13).
    audit : bool
        Evaluate all trials, at the budget's cost, to count how often the choice was right.
    """

    def __init__(self, supports: Literal["nearest", "centre"], slope: float | str, audit: bool = False):
        self.supports = supports
        self.audit = audit
        self.adaptive = slope == "adaptive"
        self.slope = math.inf if isinstance(slope, str) else float(slope)  # infinite until it is known
        self.steepest = 0.0  # M_max of this generation so far

    @property
    def is_learning(self) -> bool:
        return self.adaptive or self.slope == math.inf

    def choose(self, run: Run, trials: Trials, limits: Floats) -> Trials:
        reference = run.members[run.values.argmin()]
        members = run.space.embed(run.members, reference)
        points = run.space.embed(trials.candidates, reference)
        nearest = _NO_SUPPORTS
        if self.supports == "nearest" or self.is_learning:
            nearest = nearest_two(points, members)

        picks, bounds = self._pick(run, points=points, members=members, nearest=nearest, target_count=len(limits))
        hopeful = bounds <= limits
        if self.audit:
            chosen = _evaluate_all(run, trials, picks=picks, hopeful=hopeful, limits=limits)
        else:
            chosen = _evaluate_hopeful(run, trials[picks], hopeful)
        run.tally.screened += len(limits)
        run.tally.discarded += len(limits) - int(hopeful.sum())

        if self.is_learning:
            slope = steepest_slope(points[picks], chosen.values, members, run.values, nearest[picks])
            self.steepest = max(self.steepest, slope)
        return chosen

    def end_generation(self) -> None:
        if self.steepest > 0:
            self.slope = min(self.slope, self.steepest)  # GLCDE eq. 12-13
            self.steepest = 0.0

    def _pick(
        self, run: Run, *, points: Floats, members: Floats, nearest: Bools, target_count: int
    ) -> tuple[Ints, Floats]:
        """For each target, the row of its trial with the lowest underestimate, and that underestimate."""
        if self.slope == math.inf:  # nothing can be bounded yet, so a trial is taken at random
            picks = lowest_per_target(run.rng.random(len(points)), target_count)
            return picks, np.full(target_count, -np.inf)

        supports = nearest
        if self.supports == "centre":
            supports = around_centres(points, target_count, members, run.rng)
        estimates = underestimates(points, members, np.minimum(run.values, _LARGE), supports, self.slope)
        picks = lowest_per_target(estimates, target_count)
        return picks, estimates[picks]


def _evaluate_hopeful(run: Run, chosen: Trials, hopeful: Bools) -> Trials:
    candidates = chosen.candidates[hopeful]
    chosen.values[hopeful] = run.evaluate(candidates)  # without limits, because the slope is learned from the values
    chosen.candidates[hopeful] = candidates  # the space may have minimised them
    return chosen


def _evaluate_all(run: Run, trials: Trials, *, picks: Ints, hopeful: Bools, limits: Floats) -> Trials:
    """The audit. It counts the right and wrong choices, and returns what the search would have seen without it."""
    trials.values = run.evaluate(trials.candidates)
    if run.budget.left > 0:  # or else some values are missing
        best_rows = lowest_per_target(trials.values, len(picks))
        would_have_won = trials.values[picks] < limits
        run.tally.audited += len(picks)
        run.tally.picked_best += int(np.sum(picks == best_rows))
        run.tally.wrongly_discarded += int(np.sum(~hopeful & would_have_won))

    chosen = trials[picks]
    chosen.values[~hopeful] = np.inf
    return chosen


def _squared_distances(points: Floats, members: Floats) -> Floats:
    # An origin among the members keeps precision once they have converged.
    origin = members[0]
    points = points - origin
    members = members - origin

    distances = points @ (-2 * members.T)
    distances += np.vecdot(members, members)
    distances += np.vecdot(points, points)[:, None]
    return distances


def nearest_two(points: Floats, members: Floats) -> Bools:
    """GLCDE's supports, of shape (points, members): true for the two members nearest to each point."""
    return _mark_nearest_two(_squared_distances(points, members))


@kernel
def _mark_nearest_two(distances: Floats) -> Bools:
    supports = np.zeros(distances.shape, dtype=np.bool_)
    for k in range(len(distances)):
        first = 0
        second = 1
        first_distance = math.inf
        second_distance = math.inf
        for m in range(distances.shape[1]):
            if distances[k, m] < first_distance:
                second = first
                second_distance = first_distance
                first = m
                first_distance = distances[k, m]
            elif distances[k, m] < second_distance:
                second = m
                second_distance = distances[k, m]
        supports[k, first] = True
        supports[k, second] = True
    return supports


def around_centres(points: Floats, target_count: int, members: Floats, rng: np.random.Generator) -> Bools:
    """UMS's supports, of shape (targets, members): those as near the centre of a target's trials as its farthest trial.

    A target that has none gets as many random members as it has trials.
    """
    rounds = points.reshape(-1, target_count, points.shape[1])
    centres = rounds.mean(axis=0)  # UMS eq. 6
    offsets = rounds - centres
    squared_radii = np.vecdot(offsets, offsets).max(axis=0)
    supports = _squared_distances(centres, members) <= squared_radii[:, None]  # eq. 7

    lacking = np.flatnonzero(~supports.any(axis=1))
    count = min(len(rounds), len(members) - 1)
    random_members = rng.random((len(lacking), len(members))).argpartition(count)[:, :count]
    supports[lacking[:, None], random_members] = True
    return supports


@kernel
def underestimates(points: Floats, members: Floats, values: Floats, supports: Bools, slope: float) -> Floats:
    """GLCDE eq. 6-8, which is UMS eq. 8-9. Rows of `supports` repeat if they are fewer than the points."""
    estimates = np.empty(len(points))
    for k in range(len(points)):
        estimates[k] = -math.inf
        for m in range(len(members)):
            # A member's bound is never above its own value, so a low member cannot raise the estimate.
            if supports[k % len(supports), m] and values[m] > estimates[k]:
                bound = values[m] - slope * _largest_excess(members[m], points[k])
                estimates[k] = max(estimates[k], bound)
    return estimates


@kernel
def steepest_slope(points: Floats, point_values: Floats, members: Floats, values: Floats, supports: Bools) -> float:
    """The largest M of GLCDE eq. 11 over the points that were evaluated, or 0."""
    steepest = 0.0
    for k in range(len(points)):
        for m in range(len(members)):
            if not supports[k, m]:
                continue
            rise = abs(values[m] - point_values[k])
            if rise < math.inf:
                span = max(_largest_excess(members[m], points[k]), _largest_excess(points[k], members[m]))
                if span > 0:
                    steepest = max(steepest, rise / span)
    return steepest


@inner
def _largest_excess(member: Floats, point: Floats) -> float:
    """The papers' distance: the most by which a coordinate of `member` exceeds the point's.

    The coordinates include a slack variable, which is a constant less the sum of the others.
    """
    largest_bits = np.int64(0)
    slack_gap = np.float32(0)
    for j in range(len(point)):
        gap = member[j] - point[j]
        # Positive floats order as their bit patterns do, and only a maximum of integers is vectorised.
        largest_bits = max(largest_bits, np.float64(gap).view(np.int64))
        slack_gap = slack_gap - gap
    largest = np.int64(largest_bits).view(np.float64)
    return float(max(largest, np.float64(slack_gap)))
