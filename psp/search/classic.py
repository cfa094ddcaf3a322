"""The two protein methods that are no evolution: Rosetta's ClassicAbinitio, and independent minimisations."""

from typing import cast

import numpy as np

from psp._support.arrays import Floats
from psp.evolve.run import Method, Run
from psp.protein.chain import extended
from psp.search.minimising_space import MinimisingSpace
from psp.search.monte_carlo import run_block
from psp.search.moves import Moves, fragment_moves
from psp.search.space import ConformationSpace

# Score function, moves (9-mers, 3-mers or smooth 3-mers) and trials of each block.
_STAGE_3 = [(name, 0, 2000) for name in ("score5", "score2") * 4 + ("score2",) * 2]
_BLOCKS = [
    ("score0", 0, 2000),
    ("score1", 0, 2000),
    *_STAGE_3,
    ("score3", 1, 4000),
    ("score3", 2, 4000),
    ("score3", 2, 4000),
]
_TRIALS = sum(trials for *_, trials in _BLOCKS)
_KEPT = 50  # decoys


class Restarts(Method):
    """Independent decoys, the best of which are kept as the population."""

    def decoy(self, run: Run) -> Floats:
        """(1, L, 4), not yet evaluated."""
        return run.space.sample(1, run.rng)

    def start(self, run: Run) -> None:
        run.members = self.decoy(run)
        run.values, run.failures = run.evaluate(run.members), np.zeros(1, dtype=int)

    def step(self, run: Run) -> None:
        decoy = self.decoy(run)
        run.values = np.append(run.values, run.evaluate(decoy))
        run.members = np.concatenate([run.members, decoy])
        run.failures = np.append(run.failures, 0)
        run.keep_best(_KEPT)


class ClassicAbinitio(Restarts):
    """`cycles` is Rosetta's increase_cycles. It is stretched so that whole decoys fill the budget."""

    def __init__(self, cycles: float = 1.0):
        super().__init__()
        self.cycles = cycles
        self._moves: list[Moves] = []

    def decoy(self, run: Run) -> Floats:
        space = cast(ConformationSpace, run.space)
        evidence, budget = space.landscape.evidence, space.budget
        if not self._moves:
            self._moves = [
                fragment_moves(evidence.large, 25),
                fragment_moves(evidence.small, 200),
                fragment_moves(evidence.small, 200, smooth=True),
            ]
        reserve = space.recipe.hard.evaluations if isinstance(space, MinimisingSpace) else 1
        allowance = budget.left // max(round(budget.left / (_TRIALS * self.cycles)), 1) - reserve
        conformation, planned = extended(space.dimension), _TRIALS
        for name, kind, trials in _BLOCKS:
            if (granted := allowance * trials // planned) > 0:
                function = space.landscape.tables.function(name, restraints=name != "score0")
                allowance -= budget.take(
                    run_block(
                        space.model,
                        function,
                        self._moves[kind],
                        conformation,
                        granted,
                        run.rng,
                        scramble=name == "score0",
                    )[1]
                )
            planned -= trials
        return conformation[None]


def lbfgsfold() -> Method:
    return Restarts()
