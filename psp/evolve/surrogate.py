"""Choosing among a target's trials by a cheap model of the objective, fitted to the latest evaluations.

An underestimate is lowest far from the known points, so it favours the boldest trial. A surrogate predicts the value.
"""

from typing import Protocol, runtime_checkable

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from psp._kernels.jit import kernel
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
_BLOCK = 100  # points at a time: larger arrays go back to the system when freed, which triples the time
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
    points, known = _standardised(points, known)
    basis = _Basis(known)
    gram = np.concatenate([basis.at(block) for block in _blocks(known)])
    gram.flat[:: len(known) + 1] += _SMOOTHING

    ranks = np.sort(values).searchsorted(values)  # equal values share one
    factor = cho_factor(gram.T, overwrite_a=True, check_finite=False)  # LAPACK's order saves a copy
    weights = cho_solve(factor, ranks - ranks.mean(), check_finite=False)
    return np.concatenate([basis.at(block) @ weights for block in _blocks(points)])


class _Basis:
    """One function around each known point (m, D). The points are standardised."""

    def __init__(self, known: Floats):
        self.known = known
        self.whitening = _whitening(known)
        self.whitened = known @ self.whitening
        self.smooth_squared_radius = _WIDTH * _mean_squared_distance(self.whitened)
        self.pointed_radius = np.sqrt(_mean_squared_distance(known))

    def at(self, points: Floats) -> Floats:
        """Their values (n, m)."""
        whitened = squared_distances(points @ self.whitening, self.whitened)
        plain = squared_distances(points, self.known)
        return _smooth_and_pointed(whitened, plain, self.smooth_squared_radius, self.pointed_radius)


@kernel
def _smooth_and_pointed(whitened: Floats, plain: Floats, squared_radius: float, radius: float) -> Floats:
    """From the two kinds of squared distance, in place of the first."""
    for k in range(whitened.shape[0]):
        for m in range(whitened.shape[1]):
            smooth = squared_radius / (squared_radius + whitened[k, m])
            pointed = radius / (radius + np.sqrt(plain[k, m]))
            whitened[k, m] = smooth + _ROUGHNESS * pointed
    return whitened


def _blocks(points: Floats) -> list[Floats]:
    return [points[start : start + _BLOCK] for start in range(0, len(points), _BLOCK)]


def _mean_squared_distance(centred: Floats) -> float:
    return max(2 * float(np.vdot(centred, centred)) / len(centred), _TINY)


def _standardised(points: Floats, known: Floats) -> tuple[Floats, Floats]:
    """Both, from the known points' centre and in units of their spread, so that the user's units have no effect."""
    centre = known.mean(axis=0, dtype=float)
    offsets = known - centre
    spread = np.maximum(np.abs(offsets).mean(axis=0), _TINY)
    return (points - centre) / spread, offsets / spread


def _whitening(centred: Floats) -> Floats:
    """The transform (D, D) after which these points spread alike in all directions.

    A population takes the shape of its valley, so in those coordinates the valley is about round.
    """
    covariance = centred.T @ centred
    covariance.flat[:: len(covariance) + 1] += _SHRINKAGE * covariance.diagonal() + _TINY
    return np.linalg.inv(np.linalg.cholesky(covariance)).T
