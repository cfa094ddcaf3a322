"""Fragment assembly by Monte Carlo, one block of trials at a time."""

import math

import numpy as np

from psp._kernels.jit import inner, kernel
from psp._kernels.randomness import kernel_state, uniform
from psp._support.arrays import Floats, Ints
from psp.energy.score3.centroid import CentroidModel, score_built
from psp.protein.chain import build
from psp.search.moves import NO_MOVE, Moves, choose_move

TEMPERATURE = 2.0
_REHEAT_AFTER, _HOTTEST = 150, 20.0  # rejections in a row; kT


def run_block(
    model: CentroidModel,
    function: Floats,
    moves: Moves,
    conformation: Floats,
    evaluations: int,
    rng: np.random.Generator,
    scramble: bool = False,
) -> tuple[float, int]:
    """Leave the block's lowest conformation in place; returns its energy and the evaluations spent.

    With `scramble` it is Rosetta's first stage, which ends where it is once every residue has changed.
    """
    untouched = np.full(len(conformation), scramble)
    return _run_block(
        model,
        function,
        moves,
        conformation.copy(),
        conformation.copy(),
        conformation,
        untouched,
        evaluations,
        kernel_state(rng),
    )


@inner
def _copy(source: Floats, target: Floats) -> None:
    for i in range(len(source)):
        for k in range(4):
            target[i, k] = source[i, k]


@kernel
def _run_block(
    model: CentroidModel,
    function: Floats,
    moves: Moves,
    current: Floats,
    trial: Floats,
    kept: Floats,
    untouched: np.ndarray,
    evaluations: int,
    state: Ints,
) -> tuple[float, int]:
    size, scramble, left = moves.fragments.shape[2], untouched[0], len(current)
    build(model.chain, current)
    energy = lowest = score_built(model, function, current, math.inf)
    rejections = 0
    for spent in range(2, evaluations + 1):
        start, fragment = choose_move(moves, current, state)
        if start == NO_MOVE:
            continue
        window = slice(start, start + size)
        _copy(moves.fragments[start, fragment], trial[window])
        temperature = TEMPERATURE if scramble else min(TEMPERATURE + rejections // _REHEAT_AFTER, _HOTTEST)
        # Drawing the Metropolis threshold first lets the scorer stop as soon as the trial has lost.
        limit = energy - temperature * math.log(1 - uniform(state))
        build(model.chain, trial)
        proposed = score_built(model, function, trial, limit)
        if proposed > limit:
            _copy(current[window], trial[window])
            rejections += 1
            continue
        _copy(trial[window], current[window])
        energy, rejections = proposed, 0
        if energy < lowest or scramble:
            _copy(current, kept)
            lowest = energy
        for i in range(start, start + size):
            left -= untouched[i]
            untouched[i] = False
        if left == 0:
            return lowest, spent
    return lowest, evaluations
