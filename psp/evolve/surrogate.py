"""Choosing among a target's trials by a cheap model of the objective, fitted to the latest evaluations.

An underestimate is lowest far from the known points, so it favours the boldest trial. A surrogate predicts the value.
"""

from typing import Protocol, runtime_checkable

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from psp._support.arrays import Floats
from psp.evolve.distances import squared_distances
from psp.evolve.run import Run, best_in_order
from psp.evolve.selection import Selection, audit_choice, lowest_per_target
from psp.evolve.trials import Trials

_MOST_MEMBERS = 400  # that the model is fitted to, since its cost is cubic in its points
_WIDTH = 4.0  # the basis function's squared radius, in mean squared distances between the known points
_ROUGHNESS = 0.05  # the pointed basis function's weight, beside the smooth one's 1
_SMOOTHING = 1e-3  # lets the model miss its points a little, and so keeps it solvable where they coincide
_SHRINKAGE = 0.01  # the share added to each variance, for fewer points than coordinates
_TINY = 1e-100  # a length that stands for none


@runtime_checkable
class EstimatingSpace(Protocol):
    """A `Space` that knows a cheap guide to its own values, such as some of the terms of an energy."""

    def estimate(self, candidates: Floats) -> Floats:
        """Numbers (n,) that order the candidates about as their values would. They cost the budget nothing."""


class Surrogate(Selection):
    """Evaluates only the trial that is predicted to be best: by an `EstimatingSpace`, or else by `predicted_ranks`.

    Parameters
    ----------
    history : int
        How many of the latest losing trials the model is fitted to, besides the members.
    audit : bool
        Evaluate all trials, at the budget's cost, to count how often the choice was right.
    """

    def __init__(self, history: int = 100, audit: bool = False):
        self.history = history
        self.audit = audit
        self.losers: Floats = np.zeros(0)  # (n, ...) once there are any, the latest last
        self.loser_values: Floats = np.zeros(0)

    def choose(self, run: Run, trials: Trials, limits: Floats) -> Trials:
        picks = lowest_per_target(self._predict(run, trials.candidates), len(limits))
        if self.audit:
            chosen = audit_choice(run, trials, picks=picks, hopeful=np.ones(len(limits), dtype=bool), limits=limits)
        else:
            chosen = trials[picks]
            chosen.values = run.evaluate(chosen.candidates)  # without limits, because the model learns from the values
        run.tally.screened += len(limits)

        lost = chosen.values > limits  # the winners become members
        losers, loser_values = self._with_losers(chosen.candidates[lost], chosen.values[lost])
        self.losers = losers[-self.history :]
        self.loser_values = loser_values[-self.history :]
        return chosen

    def _predict(self, run: Run, candidates: Floats) -> Floats:
        if isinstance(run.space, EstimatingSpace):
            return run.space.estimate(candidates)

        best = best_in_order(run.values, _MOST_MEMBERS)
        known, values = self._with_losers(run.members[best], run.values[best])
        reference = run.members[run.values.argmin()]
        return predicted_ranks(run.space.embed(candidates, reference), run.space.embed(known, reference), values)

    def _with_losers(self, candidates: Floats, values: Floats) -> tuple[Floats, Floats]:
        if len(self.losers) == 0:
            return candidates, values
        return np.concatenate([self.losers, candidates]), np.concatenate([self.loser_values, values])


def predicted_ranks(points: Floats, known: Floats, values: Floats) -> Floats:
    """Where points (n, D) would rank among the known ones (m, D), which have these values. The middle rank is 0.

    Radial basis functions interpolate the ranks, on which neither the objective's scale nor an infinity has any effect.
    A smooth one follows the valley. A pointed one keeps a trial near its target's rank on a rugged function, where
    the smooth one cannot tell the members apart.
    """
    count = len(known)
    standardised = _standardised(np.concatenate([known, points]), count)
    bases = _smooth_basis(_whitened(standardised, count), count)
    bases += _ROUGHNESS * _pointed_basis(standardised, count)

    gram = bases[:count]
    gram.flat[:: count + 1] += _SMOOTHING
    ranks = np.sort(values).searchsorted(values)  # equal values share one
    weights = cho_solve(cho_factor(gram, check_finite=False), ranks - ranks.mean(), check_finite=False)
    return bases[count:] @ weights


# The functions below take points (m + n, D), of which the first `count` = m are the known ones.


def _smooth_basis(points: Floats, count: int) -> Floats:
    """1 / (1 + d² / r²) of each point's distance d from each known one, as (m + n, m)."""
    squared = squared_distances(points, points[:count])
    return _falling(squared, _WIDTH * squared[:count].mean())


def _pointed_basis(points: Floats, count: int) -> Floats:
    """1 / (1 + d / r), likewise."""
    distances = np.sqrt(squared_distances(points, points[:count]))
    return _falling(distances, distances[:count].mean())


def _falling(x: Floats, half_at: float) -> Floats:
    """1 / (1 + x / half_at), in place of x."""
    half_at = max(half_at, _TINY)
    x += half_at
    return np.divide(half_at, x, out=x)


def _standardised(points: Floats, count: int) -> Floats:
    """In units of each variable's spread among the known points, so that the user's units have no effect."""
    offsets = points - points[:count].mean(axis=0, dtype=float)
    return offsets / np.maximum(np.abs(offsets[:count]).mean(axis=0), _TINY)


def _whitened(standardised: Floats, count: int) -> Floats:
    """In coordinates in which the known points spread alike in all directions.

    A population takes the shape of its valley, so in those coordinates the valley is about round.
    """
    covariance = standardised[:count].T @ standardised[:count]
    covariance.flat[:: len(covariance) + 1] += _SHRINKAGE * covariance.diagonal() + _TINY
    return standardised @ np.linalg.inv(np.linalg.cholesky(covariance)).T
