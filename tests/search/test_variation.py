"""Mutation and crossover on conformations. Each parent is filled with its own number, which shows in its offspring."""

import numpy as np
import pytest

from psp.evolve.space import Difference, Mutation
from psp.search.minimising_space import MinimisingSpace
from psp.search.space import ConformationSpace
from psp.search.variation import FRAGMENT_SHARE
from tests.helpers import SEQUENCE

COUNT = 1000
LENGTH = len(SEQUENCE)


def filled(*numbers):
    return np.array(numbers, dtype=np.float32)[:, None, None] * np.ones((LENGTH, 4), np.float32)


def mutants_of(landscape, combination, f, parents=(0, 1, 2)):
    each = np.ones(COUNT, dtype=int)
    mutation = Mutation(0 * each, [Difference(each, 2 * each, each * f)])
    return ConformationSpace(landscape, 0, combination).combine(filled(*parents), mutation, np.random.default_rng(0))


def trials_of(landscape, combination, cr, target=10, mutant=20):
    space = ConformationSpace(landscape, 0, combination)
    targets, mutants = filled(*[target] * COUNT), filled(*[mutant] * COUNT)
    return space.cross(targets, mutants, np.full(COUNT, cr), "clip", np.random.default_rng(0))


@pytest.mark.parametrize(
    ("combination", "f", "size"),
    [("printed", 0.1, 9), ("printed", 1.0, 9), ("windows", 0.5, 9), ("windows", 0.1, 2), ("windows", 1.0, 18)],
)
def test_a_mutant_is_its_base_with_one_window_from_each_donor(landscape, combination, f, size):
    origins = mutants_of(landscape, combination, f)[..., 0]
    assert ((origins == 2).sum(axis=1) == size).all()
    assert (origins == 1).sum(axis=1).max() == min(size, LENGTH - size)  # the second window may cover part of it
    assert origins[:, [0, -1]].any(axis=0).all()


def test_as_printed_every_trial_takes_a_window_of_its_target_and_a_fragment(landscape):
    omegas = trials_of(landscape, "printed", cr=0)[..., 2]
    assert ((omegas < 10).sum(axis=1) == 9).all()
    assert (omegas == 10).sum(axis=1).max() == 9


@pytest.mark.parametrize("cr", [0, 0.5, 1])
def test_cr_sets_the_chance_of_a_fragment_in_place_of_a_small_move(landscape, cr):
    trials = trials_of(landscape, "windows", cr, target=20)
    has_fragment = (trials[..., 2] != 20).any(axis=1)
    assert has_fragment.mean() == pytest.approx(FRAGMENT_SHARE * cr, abs=0.04)

    turns = np.degrees(trials[~has_fragment] - 20)
    assert (turns.any(axis=2).sum(axis=1) == 1).all() and not turns[..., 2:].any()
    assert 0 < np.abs(turns).max() < 60


def test_torsions_are_added_the_short_way_round_and_crossed_residue_by_residue(landscape):
    mutants = mutants_of(landscape, "torsions", 0.5, parents=(0, 3, -3))
    assert np.allclose(mutants[..., :2], 0.5 * (6 - 2 * np.pi), atol=1e-5) and not mutants[..., 2:].any()

    assert ((trials_of(landscape, "torsions", cr=0) == 20).all(axis=2).sum(axis=1) == 1).all()
    trials = trials_of(landscape, "torsions", cr=0.5)
    assert np.isin(trials, [10, 20]).all()
    assert (trials == 20).mean() == pytest.approx(0.5 + 0.5 / LENGTH, abs=0.02)


@pytest.mark.parametrize("kind", [ConformationSpace, MinimisingSpace])
def test_an_estimate_costs_no_evaluation_and_moves_nothing(landscape, kind):
    space = kind(landscape, 1000)
    candidates = space.sample(5, np.random.default_rng(0))
    before, spent = candidates.copy(), space.budget.spent
    assert np.isfinite(space.estimate(candidates)).all()
    assert space.budget.spent == spent and np.allclose(candidates, before)


def test_the_estimate_of_score3_is_some_of_its_terms(landscape):
    space = ConformationSpace(landscape, 0)
    candidates = space.sample(5, np.random.default_rng(0))
    terms = [space.terms(candidate) for candidate in candidates]
    assert space.estimate(candidates) == pytest.approx([each["vdw"] + each["restraints"] for each in terms], rel=1e-4)
