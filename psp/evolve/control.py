"""Parameter control: which strategy, F and CR each trial gets, and what is learned from its fate."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from psp._kernels.generators import random_indices
from psp._support.arrays import Floats, Ints
from psp.errors import InputError, InputWarning
from psp.evolve.checks import describe
from psp.evolve.run import Run
from psp.evolve.state import State
from psp.evolve.trials import Trials

_JDE_REDRAW_CHANCE = 0.1  # for F, and independently for CR
_JDE_LEAST_F = 0.1


class Parameters(NamedTuple):
    """The settings of each trial of a generation, as `Control.draw` returns them.

    Attributes
    ----------
    f : ndarray, shape (n,)
        F, the factor by which the differences are scaled.
    cr : ndarray, shape (n,)
        CR, the chance that a coordinate of the trial is the mutant's and not the target's.
    top_shares : ndarray, shape (n,), optional
        The share of the population, from the best on, among which the role pbest is drawn. At least two members
        count. If it is not given, the scale of the first difference serves as the share.
    scales : ndarray, shape (n, differences), optional
        A scale for each difference, in place of F. A strategy with fewer differences takes the last columns.
    pbest_is_other : bool, default False
        Whether pbest must differ from the target.

    Examples
    --------
    >>> from psp.methods import Parameters
    >>> parameters = Parameters(f=np.array([0.4, 0.9]), cr=np.full(2, 0.5), top_shares=np.full(2, 0.1))
    >>> parameters.f
    array([0.4, 0.9])
    """

    f: Floats
    cr: Floats
    top_shares: Floats | None = None
    scales: Floats | None = None
    pbest_is_other: bool = False


class Control(State):
    """The part of a method that gives each trial its strategy, F and CR.

    This class keeps F and CR fixed, and picks strategies at random. A subclass adapts them by overriding `choose`,
    `draw` and `learn`. On proteins F sets the length of an exchanged window, and CR the chance of a fragment.

    Parameters
    ----------
    f : float, default 0.5
        F, the factor by which the differences are scaled: the size of a step.
    cr : float, default 0.5
        CR, from 0 to 1: the chance that a coordinate of the trial is the mutant's and not the target's.

    Raises
    ------
    InputError
        If `f` or `cr` is not a number. A subclass with its own `draw` may give them any meaning.

    Examples
    --------
    F falls as the run goes on:

    >>> from psp.methods import Control, DifferentialEvolution, Parameters, Strategy
    >>> class Cooling(Control):
    ...     def draw(self, run, targets, kinds):
    ...         ones = np.ones(len(targets))
    ...         return Parameters(f=(0.9 - 0.5 * run.progress) * ones, cr=self.cr * ones)
    >>> method = DifferentialEvolution([Strategy("r1", (("r2", "r3"),))], Cooling(cr=0.9), population=20)
    >>> psp.minimize(lambda x: x @ x, [(-1, 1)] * 2, method, evaluations=2000, seed=0).fun < 1e-6
    True
    """

    def __init__(self, f: float = 0.5, cr: float = 0.5):
        if type(self).draw is Control.draw:
            _check_fixed(f, cr)
        self.f = f
        self.cr = cr

    def start(self, run: Run, strategies: int) -> None:
        """Set up what the control learns. It is called once, when the first population exists.

        Parameters
        ----------
        run : Run
            The run that starts.
        strategies : int
            How many strategies the method has.
        """

    def choose(self, run: Run, targets: Ints, strategies: int) -> Ints:
        """Deal out the strategies. It is not called if the method has a `Selection`, which tries them all.

        Parameters
        ----------
        run : Run
            The run in progress.
        targets : ndarray of int, shape (n,)
            The members that will be challenged, counted from 0.
        strategies : int
            How many strategies there are to choose from.

        Returns
        -------
        ndarray of int, shape (n,)
            The index of each trial's strategy.
        """
        if strategies == 1:
            return np.zeros(len(targets), dtype=int)
        return random_indices(run.rng, strategies, len(targets))

    def draw(self, run: Run, targets: Ints, kinds: Ints) -> Parameters:
        """Give each trial its F and CR.

        Parameters
        ----------
        run : Run
            The run in progress.
        targets : ndarray of int, shape (n,)
            The member that each trial will challenge, counted from 0.
        kinds : ndarray of int, shape (n,)
            The index of each trial's strategy.

        Returns
        -------
        Parameters
        """
        return Parameters(f=np.full(len(targets), self.f), cr=np.full(len(targets), self.cr))

    def learn(self, run: Run, trials: Trials) -> None:
        """Learn from the trials, once they have competed.

        Parameters
        ----------
        run : Run
            The run, in which the winners have replaced their targets.
        trials : Trials
            One for each target, with its strategy, F, CR and gain.
        """


class InheritedControl(Control):
    """jDE: each member has its own F and CR, which are sometimes redrawn for a trial, and kept if the trial wins."""

    inherited: Floats  # (2, members): F and CR

    def start(self, run: Run, strategies: int) -> None:
        self.inherited = np.tile([[self.f], [self.cr]], len(run.values))

    def redraw(self, run: Run, targets: Ints) -> Floats:
        """New F and CR, of shape (2, targets)."""
        return run.rng.uniform(low=[[_JDE_LEAST_F], [0.0]], high=1, size=(2, len(targets)))

    def draw(self, run: Run, targets: Ints, kinds: Ints) -> Parameters:
        is_redrawn = run.rng.random((2, len(targets))) < _JDE_REDRAW_CHANCE
        drawn = np.where(is_redrawn, self.redraw(run, targets), self.inherited.take(targets, axis=1))
        return Parameters(f=drawn[0], cr=drawn[1])

    def learn(self, run: Run, trials: Trials) -> None:
        (won,) = trials.gains.nonzero()
        if len(won):
            self.inherited[:, trials.targets[won]] = [trials.f[won], trials.cr[won]]


def _check_fixed(f: Any, cr: Any) -> None:
    for name, value in (("f", f), ("cr", cr)):
        if not _is_fixed_number(value):
            raise InputError(
                f"{name} cannot be {describe(value)}. Give a number, such as 0.5. "
                "To vary it, subclass Control and define draw."
            )
    if np.min(cr) < 0 or np.max(cr) > 1:
        message = f"cr is a probability, so {describe(cr)} acts as the nearest number from 0 to 1."
        warnings.warn(message, InputWarning, stacklevel=3)


def _is_fixed_number(value: Any) -> bool:
    """Whether this is one finite number, or one for each member. A pair is SciPy's way to give a range of F."""
    try:
        array = np.asarray(value)
    except ValueError:
        return False
    if array.dtype.kind not in "biuf" or array.ndim > 1 or array.size in (0, 2):
        return False
    return bool(np.isfinite(array).all())
