"""Which settings of a method have no effect where windows and fragments are exchanged whatever F and CR are."""

from collections.abc import Collection

import numpy as np

from psp.evolve.control import Control
from psp.evolve.methods.de import DifferentialEvolution
from psp.evolve.methods.glcde import RouletteControl
from psp.evolve.methods.shade import ShadeControl

# For each control, an option that does nothing but adapt F and CR. The other options of these names do more:
# EBSHADE's `memory` and SaDE's `learning` also deal out the strategies, and DEIE's `learning` finds its states.
_ADAPTING_OPTIONS = {ShadeControl: "memory", RouletteControl: "learning"}


def idle_options(method: DifferentialEvolution, given: Collection[str]) -> list[str]:
    """Those of the options `given` to a named method that can act only through F or CR."""
    idle = {"f", "cr"}
    for control, option in _ADAPTING_OPTIONS.items():
        if isinstance(method.control, control):
            idle.add(option)
    return [option for option in given if option in idle]


def idle_parameters(method: DifferentialEvolution) -> list[str]:
    """Those of "F" and "CR" that a user's own method sets or adapts to no effect."""
    control = method.control
    default = Control()
    adapts = type(control) is not Control
    # Unless the control gives one, F is also the share of the population from which pbest is drawn.
    f_acts = any("pbest" in strategy.parts for strategy in method.strategies)

    idle = []
    if not f_acts and (adapts or np.any(control.f != default.f)):
        idle.append("F")
    if adapts or np.any(control.cr != default.cr):
        idle.append("CR")
    return idle
