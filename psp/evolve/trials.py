"""A generation's new candidates, with a record of how each was made and how it fared."""

from dataclasses import dataclass

from psp._support.arrays import Bools, Floats, Ints


@dataclass
class Trials:
    """Candidates that challenge members of the population. `Control.learn` receives them once they have competed.

    Every attribute has one row for each trial. Indexing with a mask or an array of indices gives a copy of those rows.

    Attributes
    ----------
    targets : ndarray of int, shape (n,)
        The member that each trial challenges, counted from 0.
    kinds : ndarray of int, shape (n,)
        The index of the strategy that made it.
    f, cr : ndarray, shape (n,)
        The F and CR that it was made with.
    candidates : ndarray, shape (n, ...)
        The trials themselves.
    values : ndarray, shape (n,)
        Their values, which are infinite until they are evaluated.
    gains : ndarray, shape (n,)
        By how much each is lower than its target was, or else 0. They are set by `Breeder.compete`.

    Examples
    --------
    >>> from psp.methods import Control, DifferentialEvolution, Strategy
    >>> class Watcher(Control):
    ...     def learn(self, run, trials):
    ...         winners = trials[trials.gains > 0]
    ...         print(trials.targets, trials.candidates.shape, all(run.values[winners.targets] == winners.values))
    >>> method = DifferentialEvolution([Strategy("r1", (("r2", "r3"),))], Watcher(), population=5)
    >>> result = psp.minimize(lambda x: x @ x, [(-1, 1)] * 2, method, evaluations=10, seed=0)
    [0 1 2 3 4] (5, 2) True
    """

    targets: Ints
    kinds: Ints
    f: Floats
    cr: Floats
    candidates: Floats
    values: Floats
    gains: Floats

    def __getitem__(self, rows: Ints | Bools) -> "Trials":
        return Trials(**{name: column[rows] for name, column in vars(self).items()})
