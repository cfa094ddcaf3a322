"""From search settings to a method, a space and a budget."""

import copy
from dataclasses import dataclass

import numpy as np

from psp._support.arrays import Floats
from psp._support.errors import InputError
from psp.energy.score3.pyrosetta import PoseScorer, load_pyrosetta
from psp.energy.score3.tables import RESTRAINTS
from psp.evolve.methods.hybrid import Hybrid
from psp.evolve.options import split_specification
from psp.evolve.registry import Entry, create_method
from psp.evolve.run import Method
from psp.search.classic import ClassicAbinitio, Restarts, lbfgsfold
from psp.search.minimising_space import HybridSpace, MinimisingSpace
from psp.search.settings import Combination, SearchSettings
from psp.search.space import ConformationSpace, Landscape

PROTEIN_METHODS = {
    "rosetta": Entry(ClassicAbinitio, "Rosetta's staged Monte Carlo, on score3 alone"),
    "rosetta-d": Entry(ClassicAbinitio, "the same with distance restraints"),
    "lbfgsfold": Entry(lbfgsfold, "independent random starts, each minimised"),
}
DEFAULT_RUNS = 4
MINIMISED_EVALUATIONS = 10_000
PAPER_EVALUATIONS = 300_000


@dataclass(frozen=True)
class Plan:
    settings: SearchSettings
    space: type[ConformationSpace]
    evaluations: int  # per run
    runs: int

    @property
    def minimises_trials(self) -> bool:
        return issubclass(self.space, MinimisingSpace)

    @property
    def uses_restraints(self) -> bool:
        return not isinstance(self.settings.method, str) or split_specification(self.settings.method)[0] != "rosetta"

    def new_method(self) -> Method:
        return _new_method(self.settings)

    def new_space(self, landscape: Landscape, evaluations: int) -> ConformationSpace:
        return self.space(landscape, evaluations, self.settings.combine)


def plan_search(settings: SearchSettings, has_alignment: bool = False) -> Plan:
    """Refuses what cannot be done, before any work."""
    method, space = _new_method(settings), ConformationSpace
    if isinstance(method, Hybrid):
        space = HybridSpace
    elif settings.polish or type(method) is Restarts:
        space = MinimisingSpace
    if settings.energy == "pyrosetta":
        load_pyrosetta()
        if space is not ConformationSpace or isinstance(method, Restarts):
            raise InputError(
                "--energy pyrosetta cannot run inside minimisation or Monte Carlo. "
                "Choose a method such as glcea or deie, without --polish."
            )
        space = PyRosettaSpace
    usual = PAPER_EVALUATIONS
    if issubclass(space, MinimisingSpace) and not isinstance(method, ClassicAbinitio):
        # A longer search only helps if the energy is worth following.
        usual = MINIMISED_EVALUATIONS * (2 if has_alignment else 1)
    return Plan(
        settings, space, settings.evaluations or (10**12 if settings.time else usual), settings.runs or DEFAULT_RUNS
    )


def _new_method(settings: SearchSettings) -> Method:
    if isinstance(settings.method, str):
        return create_method(settings.method, extra=PROTEIN_METHODS)
    return copy.deepcopy(settings.method)


class PyRosettaSpace(ConformationSpace):
    """PyRosetta gives score3, and psp's kernel only the restraints."""

    def __init__(self, landscape: Landscape, evaluations: int, combination: Combination = "windows"):
        super().__init__(landscape, evaluations, combination)
        self.scorer = PoseScorer(landscape.evidence.sequence)
        self.function[:RESTRAINTS] = 0

    def evaluate(self, candidates: Floats, limits: Floats | None = None) -> Floats:
        values = super().evaluate(candidates)
        for k in np.flatnonzero(np.isfinite(values)):
            values[k] += self.scorer.score(candidates[k])
        return values

    def terms(self, conformation: Floats) -> dict[str, float]:
        return {"score3": self.scorer.score(conformation), "restraints": super().terms(conformation)["restraints"]}
