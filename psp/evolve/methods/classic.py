"""Classic differential evolution: one strategy, with fixed F and CR."""

from psp.evolve import strategies
from psp.evolve.control import Control
from psp.evolve.methods.de import DifferentialEvolution
from psp.evolve.run import Method
from psp.evolve.strategies import Strategy

# Each is registered as de-NAME.
CLASSIC_STRATEGIES = {
    "rand-1": strategies.RAND_1,
    "rand-2": strategies.RAND_2,
    "best-1": strategies.BEST_1,
    "best-2": strategies.BEST_2,
    "current-to-best-1": strategies.CURRENT_TO_BEST_1,
    "current-to-rand-1": strategies.CURRENT_TO_RAND_1,
    "rand-to-best-1": strategies.RAND_TO_BEST_1,
    "better-1": strategies.BETTER_1,
    "current-to-better-1": strategies.CURRENT_TO_BETTER_1,
    "rand-to-better-1": strategies.RAND_TO_BETTER_1,
}


def classic(strategy: Strategy, population: int = 100, f: float = 0.5, cr: float = 0.9) -> Method:
    """Classic DE, by one strategy.

    Storn and Price (1997), "Differential evolution: a simple and efficient heuristic for global optimization over
    continuous spaces".

    Parameters
    ----------
    population : int
        The number of members.
    f, cr : float
        F and CR of every trial.
    """
    return DifferentialEvolution([strategy], control=Control(f=f, cr=cr), population=population)
