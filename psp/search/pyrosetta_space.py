"""The conformation space whose score3 comes from a real PyRosetta pose."""

from psp._support.arrays import Floats
from psp.energy.score3.pyrosetta import PoseScorer
from psp.energy.score3.tables import RESTRAINTS
from psp.search.settings import Combination
from psp.search.space import ConformationSpace, Landscape


class PyRosettaSpace(ConformationSpace):
    """PyRosetta gives score3, and psp's kernel only the restraints."""

    is_thread_safe = False  # PyRosetta is not known to be

    def __init__(self, landscape: Landscape, evaluations: int, combination: Combination = "windows"):
        super().__init__(landscape, evaluations, combination)
        self.scorer = PoseScorer(landscape.evidence.sequence)
        self.function[:RESTRAINTS] = 0

    def score(self, conformations: Floats, limits: Floats | None = None) -> Floats:
        """Whole energies, whatever the limits: the restraints alone cannot tell that a trial has lost."""
        energies = super().score(conformations)
        for k, conformation in enumerate(conformations):
            energies[k] += self.scorer.score(conformation)
        return energies

    def terms(self, conformation: Floats) -> dict[str, float]:
        """score3 as one figure, and the restraints."""
        return {
            "score3": self.scorer.score(conformation),
            "restraints": super().terms(conformation)["restraints"],
        }
