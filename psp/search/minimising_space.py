"""The conformation space in which every candidate is minimised on the smooth energy before it is judged."""

from typing import NamedTuple

import numpy as np

from psp._kernels.randomness import kernel_state
from psp._support.arrays import Floats
from psp.energy.score3.tables import WHOLE_CHAIN
from psp.energy.smooth.model import SMOOTH_TERMS
from psp.evolve.space import Mutation, Repair
from psp.search.minimiser import Descent, minimise, new_workspace
from psp.search.monte_carlo import run_block
from psp.search.moves import fragment_moves
from psp.search.settings import Combination
from psp.search.space import ConformationSpace, Landscape, insert_fragments


class Recipe(NamedTuple):
    """Chosen on the tuning proteins."""

    stiffness: float = 300.0
    soft: Descent = Descent(12, WHOLE_CHAIN, hardness=0.05)  # lets the chain slip through itself
    hard: Descent = Descent(100, WHOLE_CHAIN)
    staged: int = 12  # evaluations at each reach when a start is first minimised
    trials_per_residue: float = 4  # of Monte Carlo for each start
    start_share: float = 0.5  # the most of the budget that the starts may take
    small_share: float = 0.3  # of the fragments inserted into trials
    longest_window: float = 0.5  # as a share of the chain
    temperature: float = 3.0


def reaches(length: int) -> list[int]:
    """Growing separations up to which restraints count, so that local structure forms first."""
    return [reach for reach in (17, 49, 145, 433) if reach < length - 10] + [WHOLE_CHAIN]


class MinimisingSpace(ConformationSpace):
    """The papers' moves, with minimisation."""

    def __init__(
        self, landscape: Landscape, evaluations: int, combination: Combination = "windows", recipe: Recipe = Recipe()
    ):
        super().__init__(landscape, evaluations, combination)
        self.recipe, self.temperature = recipe, recipe.temperature
        self.smooth = landscape.smooth.new_model()
        self.workspace = new_workspace(self.dimension, recipe.stiffness)

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        conformations = super().sample(count, rng)
        allowance = int(self.recipe.start_share * self.budget.left / count)
        for conformation in conformations:
            if not self.budget.is_late():
                self.prepare(conformation, allowance, rng)
        return conformations

    def prepare(self, conformation: Floats, allowance: int, rng: np.random.Generator) -> None:
        """Bring a random chain near a fold, with at most `allowance` evaluations."""
        stages = reaches(self.dimension)
        for reach in stages:
            self._descend(
                conformation,
                self.recipe.soft._replace(evaluations=min(self.recipe.staged, allowance // len(stages)), reach=reach),
            )

    def evaluate(self, candidates: Floats, limits: Floats | None = None) -> Floats:
        values = np.full(len(candidates), np.inf)
        for k, candidate in enumerate(candidates):
            if self.budget.left > 2 * self.recipe.soft.evaluations:
                self._descend(candidate, self.recipe.soft)
            values[k] = self._descend(candidate, self.recipe.hard, np.inf if limits is None else limits[k])
        return values

    def terms(self, conformation: Floats) -> dict[str, float]:
        minimise(self.smooth, self.workspace, conformation, self.recipe.hard._replace(evaluations=1), np.inf)
        return dict(zip(SMOOTH_TERMS, self.smooth.terms.tolist(), strict=True))

    def _descend(self, conformation: Floats, descent: Descent, limit: float = np.inf) -> float:
        if (allowed := min(1 if self.budget.is_late() else descent.evaluations, self.budget.left)) <= 0:
            return np.inf
        energy, spent = minimise(
            self.smooth, self.workspace, conformation, descent._replace(evaluations=allowed), float(limit)
        )
        self.budget.take(spent)
        return energy


class HybridSpace(MinimisingSpace):
    """The default method's: starts from short Monte Carlo runs, long windows, and fragments of both sizes."""

    def __init__(
        self, landscape: Landscape, evaluations: int, combination: Combination = "windows", recipe: Recipe = Recipe()
    ):
        super().__init__(landscape, evaluations, combination, recipe)
        self.window_sizes = (
            min(5, self.dimension),
            max(int(recipe.longest_window * self.dimension), min(5, self.dimension)),
        )
        self.moves = fragment_moves(self.fragments, 50)

    def prepare(self, conformation: Floats, allowance: int, rng: np.random.Generator) -> None:
        stages = reaches(self.dimension)
        trials = int(
            min(self.recipe.trials_per_residue * self.dimension, max(allowance - self.recipe.staged * len(stages), 0))
        )
        for reach in stages if trials >= len(stages) else []:
            function = self.landscape.tables.function("score3" if reach == WHOLE_CHAIN else "score2", reach=reach)
            self.budget.take(run_block(self.model, function, self.moves, conformation, trials // len(stages), rng)[1])
        super().prepare(conformation, allowance - trials, rng)

    def combine(self, parents: Floats, mutation: Mutation, rng: np.random.Generator) -> Floats:
        """One window, from the first donor: minimisation cannot mend more at once."""
        first = mutation.differences[0]
        single = Mutation(mutation.bases, [first._replace(tails=mutation.bases)])
        return super().combine(parents, single if self.combination == "windows" else mutation, rng)

    def cross(self, targets: Floats, mutants: Floats, cr: Floats, repair: Repair, rng: np.random.Generator) -> Floats:
        """Only a fragment: the target is the base already."""
        for mutant in mutants[:, None]:
            fragments = self.landscape.evidence.small if rng.random() < self.recipe.small_share else self.fragments
            insert_fragments(mutant, fragments.conformations, fragments.counts, kernel_state(rng))
        return mutants
