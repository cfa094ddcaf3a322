"""The two protein methods that are no evolution: Rosetta's ClassicAbinitio, and independent minimisations."""

from typing import Literal, NamedTuple, cast

import numpy as np

from psp._support.arrays import Floats
from psp.energy.score3.tables import RESTRAINTS
from psp.evolve.run import Method, Run
from psp.evolve.space import Budget
from psp.protein.chain import extended
from psp.search.minimising_space import MinimisingSpace
from psp.search.monte_carlo import run_block
from psp.search.moves import Moves, fragment_moves
from psp.search.space import ConformationSpace


class _Block(NamedTuple):
    """A stretch of Monte Carlo with one score function and one kind of move."""

    function: str
    moves: Literal["large", "small", "smooth"]  # 9-mers, 3-mers, or 3-mers that disturb the chain little
    trials: int


# The four stages of ClassicAbinitio, and how many of each window's best fragments it draws from.
_SCRAMBLING = _Block("score0", "large", 2000)
_STAGE_3_FUNCTIONS = ("score5", "score2") * 4 + ("score2", "score2")
_BLOCKS = (
    _SCRAMBLING,
    _Block("score1", "large", 2000),
    *(_Block(function, "large", 2000) for function in _STAGE_3_FUNCTIONS),
    _Block("score3", "small", 4000),
    _Block("score3", "smooth", 4000),
    _Block("score3", "smooth", 4000),
)
_TRIALS_PER_DECOY = sum(block.trials for block in _BLOCKS)
_LARGE_FRAGMENTS = 25
_SMALL_FRAGMENTS = 200

_KEPT_DECOYS = 50


class Restarts(Method):
    """Independent decoys, one to a generation, the best of which are kept as the population."""

    def decoy(self, run: Run) -> Floats:
        """A new conformation (1, L, 4), not yet evaluated."""
        return run.space.sample(1, run.rng)

    def start(self, run: Run) -> None:
        run.members = self.decoy(run)
        run.values = run.evaluate(run.members)
        run.failures = np.zeros(1, dtype=int)

    def step(self, run: Run) -> None:
        decoy = self.decoy(run)
        run.values = np.append(run.values, run.evaluate(decoy))
        run.members = np.concatenate([run.members, decoy])
        run.failures = np.append(run.failures, 0)
        run.keep_best(_KEPT_DECOYS)


def lbfgsfold() -> Method:
    """Random starts, for a space that minimises each of them."""
    return Restarts()


class ClassicAbinitio(Restarts):
    """Decoys by Rosetta's staged Monte Carlo, each from an extended chain.

    Parameters
    ----------
    cycles : float
        Rosetta's increase_cycles, a factor on the trials of every block. It is stretched so that whole decoys fill
        the budget, and cut so that the last decoy passes through all its stages before a deadline.
    """

    def __init__(self, cycles: float = 1.0):
        super().__init__()
        self.cycles = cycles
        self._moves: dict[str, Moves] = {}

    def decoy(self, run: Run) -> Floats:
        space = cast(ConformationSpace, run.space)
        conformation = extended(space.dimension)
        allowance = self._allowance(space)
        planned = _TRIALS_PER_DECOY  # the trials of the blocks still to come, at one cycle

        for block in _BLOCKS:
            allowance = min(allowance, _affordable(space.budget))
            trials = allowance * block.trials // planned
            if trials > 0:
                allowance -= self._run_block(space, block, conformation, trials=trials, rng=run.rng)
            planned -= block.trials
        return conformation[None]

    def _allowance(self, space: ConformationSpace) -> int:
        """The trials for the next decoy."""
        decoys_left = max(round(space.budget.left / (_TRIALS_PER_DECOY * self.cycles)), 1)
        for_evaluation = space.recipe.hard.evaluations if isinstance(space, MinimisingSpace) else 1
        return space.budget.left // decoys_left - for_evaluation

    def _run_block(
        self, space: ConformationSpace, block: _Block, conformation: Floats, trials: int, rng: np.random.Generator
    ) -> int:
        """Change the conformation in place, and return the evaluations spent."""
        if not self._moves:
            self._moves = _classic_moves(space)

        scramble = block is _SCRAMBLING
        restraint_weight = 0 if scramble else space.function[RESTRAINTS]
        function = space.landscape.tables.function(block.function, restraints=restraint_weight)
        moves = self._moves[block.moves]
        _, spent = run_block(space.model, function, moves, conformation, evaluations=trials, rng=rng, scramble=scramble)
        return space.budget.take(spent)


def _classic_moves(space: ConformationSpace) -> dict[str, Moves]:
    evidence = space.landscape.evidence
    return {
        "large": fragment_moves(evidence.large, _LARGE_FRAGMENTS),
        "small": fragment_moves(evidence.small, _SMALL_FRAGMENTS),
        "smooth": fragment_moves(evidence.small, _SMALL_FRAGMENTS, smooth=True),
    }


def _affordable(budget: Budget) -> int:
    """The evaluations that are left, or those that fit before the deadline at the pace so far, if they are fewer."""
    if budget.spent == 0:  # there is no pace yet
        return budget.left
    return int(budget.expected_total) - budget.spent
