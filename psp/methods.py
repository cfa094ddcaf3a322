"""The parts from which a search method of your own is made, for `psp.minimize` and `psp.fold` alike.

Compose a `DifferentialEvolution` from some `Strategy` objects, a `Control` that gives their `Parameters`, and perhaps
a `Breeder` and a `Selection`. For anything else, subclass `Method`. The parts are handed the `Run`, with its `Space`
and `Budget`, and the `Trials`.
"""

from psp.evolve.breeding import Breeder
from psp.evolve.control import Control, Parameters
from psp.evolve.methods.de import DifferentialEvolution
from psp.evolve.run import Method, Run
from psp.evolve.selection import Selection
from psp.evolve.space import Budget, Space
from psp.evolve.strategies import Strategy
from psp.evolve.trials import Trials

__all__ = [
    "Breeder",
    "Budget",
    "Control",
    "DifferentialEvolution",
    "Method",
    "Parameters",
    "Run",
    "Selection",
    "Space",
    "Strategy",
    "Trials",
]
