"""Choosing among a target's trials by an underestimate, as GLCDE and UMS do.

If the objective falls by at most M per unit of distance, a member of value v shows that a trial at distance d has at
least v - M d. The highest of these bounds from a few members, the trial's supports, is its underestimate.
"""

import math
from typing import Literal

import numpy as np

from psp._kernels.jit import inner, kernel
from psp._kernels.simd import larger
from psp._support.arrays import Bools, Floats, Ints
from psp.evolve.distances import squared_distances
from psp.evolve.run import Run
from psp.evolve.selection import Selection, audit_choice, lowest_per_target
from psp.evolve.trials import Trials

_LARGE = 1e300  # stands for NaN and infinity
_NO_MEMBER = -1  # ends a row of supports
_NO_SUPPORTS = np.zeros((0, 0), dtype=int)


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
            chosen = audit_choice(run, trials, picks=picks, hopeful=hopeful, limits=limits)
        else:
            chosen = _evaluate_hopeful(run, trials[picks], hopeful, None if self.is_learning else limits)
        run.tally.screened += len(limits)
        run.tally.discarded += len(limits) - int(np.count_nonzero(hopeful))

        if self.is_learning:
            slope = steepest_slope(points, picks, chosen.values, members, run.values, nearest)
            self.steepest = max(self.steepest, slope)
        return chosen

    def end_generation(self) -> None:
        if self.steepest > 0:
            self.slope = min(self.slope, self.steepest)  # GLCDE eq. 12-13
            self.steepest = 0.0

    def _pick(
        self, run: Run, *, points: Floats, members: Floats, nearest: Ints, target_count: int
    ) -> tuple[Ints, Floats]:
        """For each target, the row of its trial with the lowest underestimate, and that underestimate."""
        if self.slope == math.inf:  # nothing can be bounded yet, so a trial is taken at random
            picks = lowest_per_target(run.rng.random(len(points)), target_count)
            return picks, np.full(target_count, -np.inf)

        supports = nearest
        if self.supports == "centre":
            supports = around_centres(points, target_count, members, run.rng)
        return lowest_underestimates(points, target_count, members, run.values, supports, self.slope)


def _evaluate_hopeful(run: Run, chosen: Trials, hopeful: Bools, limits: Floats | None) -> Trials:
    """A slope is learned from exact values, so there are no limits meanwhile."""
    if np.count_nonzero(hopeful) == len(hopeful):
        chosen.values = run.evaluate(chosen.candidates, limits)
        return chosen
    candidates = chosen.candidates[hopeful]
    chosen.values[hopeful] = run.evaluate(candidates, None if limits is None else limits[hopeful])
    chosen.candidates[hopeful] = candidates  # the space may have minimised them
    return chosen


def nearest_two(points: Floats, members: Floats) -> Ints:
    """GLCDE's supports, of shape (points, 2): the indices of the two members nearest to each point."""
    return _lowest_two(squared_distances(points, members))


@kernel
def _lowest_two(distances: Floats) -> Ints:
    supports = np.empty((len(distances), 2), dtype=np.int64)
    for k in range(len(distances)):
        first = 0
        second = 1
        first_distance = math.inf
        second_distance = math.inf
        for m in range(distances.shape[1]):
            # Conditional expressions compile to no branches, which a processor could not predict here.
            distance = distances[k, m]
            second = m if distance < second_distance else second
            second = first if distance < first_distance else second
            first = m if distance < first_distance else first
            second_distance = min(second_distance, max(first_distance, distance))
            first_distance = min(first_distance, distance)
        supports[k, 0] = first
        supports[k, 1] = second
    return supports


def around_centres(points: Floats, target_count: int, members: Floats, rng: np.random.Generator) -> Ints:
    """UMS's supports: for each target, the members as near the centre of its trials as the farthest trial is.

    Each row lists their indices, and is filled up with -1. A target that has none gets as many random members as it
    has trials.
    """
    centres, squared_radii = _centres_and_radii(points, target_count)
    supports = _within(squared_distances(centres, members), squared_radii)  # UMS eq. 7

    (lacking,) = (supports[:, 0] == _NO_MEMBER).nonzero()
    if len(lacking):
        count = min(len(points) // target_count, len(members) - 1)
        supports[lacking, :count] = rng.random((len(lacking), len(members))).argpartition(count)[:, :count]
    return supports


@kernel
def _centres_and_radii(points: Floats, target_count: int) -> tuple[Floats, Floats]:
    """UMS eq. 6: the mean of each target's trials, and the squared distance from it of the farthest."""
    rounds = len(points) // target_count
    centres = np.zeros((target_count, points.shape[1]), dtype=points.dtype)
    squared_radii = np.zeros(target_count)
    for target in range(target_count):
        centre = centres[target]
        for row in range(target, len(points), target_count):
            for j in range(len(centre)):
                centre[j] += points[row, j]
        for j in range(len(centre)):
            centre[j] /= rounds

        for row in range(target, len(points), target_count):
            squared_distance = 0.0
            for j in range(len(centre)):
                squared_distance += (points[row, j] - centre[j]) ** 2
            squared_radii[target] = max(squared_radii[target], squared_distance)
    return centres, squared_radii


@kernel
def _within(distances: Floats, radii: Floats) -> Ints:
    supports = np.empty((len(distances), distances.shape[1] + 1), dtype=np.int64)
    for k in range(len(distances)):
        count = 0
        for m in range(distances.shape[1]):
            supports[k, count] = m
            count += distances[k, m] <= radii[k]
        supports[k, count:] = _NO_MEMBER
    return supports


@kernel
def lowest_underestimates(
    points: Floats, target_count: int, members: Floats, values: Floats, supports: Ints, slope: float
) -> tuple[Ints, Floats]:
    """GLCDE eq. 6-8, which is UMS eq. 8-9: the row of each target's lowest underestimate, and that underestimate.

    `supports` has a row for each point or for each target.
    """
    picks = np.arange(target_count)
    lowest = np.full(target_count, math.inf)
    for row in range(len(points)):
        target = row % target_count
        estimate = -math.inf
        for m in supports[row % len(supports)]:
            if m == _NO_MEMBER or estimate >= lowest[target]:  # further supports could only raise it
                break
            value = min(values[m], _LARGE)
            if value > estimate:  # a member's bound is never above its own value
                estimate = max(estimate, value - slope * _largest_excess(members[m], points[row]))
        if estimate < lowest[target]:
            picks[target] = row
            lowest[target] = estimate
    return picks, lowest


@kernel
def steepest_slope(
    points: Floats, picks: Ints, picked_values: Floats, members: Floats, values: Floats, nearest: Ints
) -> float:
    """The largest M of GLCDE eq. 11 over those of the rows `picks` that were evaluated, or 0."""
    steepest = 0.0
    for k in range(len(picks)):
        point = points[picks[k]]
        for m in nearest[picks[k]]:
            rise = abs(values[m] - picked_values[k])
            if rise < math.inf:
                span = max(_largest_excess(members[m], point), _largest_excess(point, members[m]))
                if span > 0:
                    steepest = max(steepest, rise / span)
    return steepest


@inner
def _largest_excess(member: Floats, point: Floats) -> float:
    """The papers' distance: the most by which a coordinate of `member` exceeds the point's.

    The coordinates include a slack variable, which is a constant less the sum of the others.
    """
    largest = np.float32(0)
    slack_gap = np.float32(0)
    for j in range(len(point)):
        gap = member[j] - point[j]
        largest = larger(gap, largest)
        slack_gap = slack_gap - gap
    return float(max(largest, slack_gap))
