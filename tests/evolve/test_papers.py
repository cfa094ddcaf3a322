"""The papers' own small examples and equations, worked by hand."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import entropy

import psp
from psp.continuous.classical import sphere
from psp.continuous.space import VectorSpace
from psp.evolve import strategies
from psp.evolve.archives import SuccessArchive, crowding_entropies, priorities
from psp.evolve.breeding import Breeder
from psp.evolve.control import Parameters
from psp.evolve.entropy import MarkovStates, cluster_centres, entropy_ratio, normalised_entropy, transition_matrix
from psp.evolve.methods.deie import crowd
from psp.evolve.methods.glcde import Roulette
from psp.evolve.parents import Pool, pick_mutation
from psp.evolve.registry import create_method
from psp.evolve.run import Method, Run
from psp.evolve.trials import Trials
from psp.evolve.underestimate import Underestimation, around_centres, lowest_underestimates, nearest_two, steepest_slope


def run_with(members, values, function=lambda x: x[:, 0]):
    members = np.array(members, dtype=float).reshape(len(values), -1)
    bound = np.full(members.shape[1], 1e3)
    run = Run(Method(), VectorSpace(function, -bound, bound, 10_000), np.random.default_rng(0))
    run.members = members
    run.values = np.array(values, dtype=float)
    run.failures = np.zeros(len(values), dtype=int)
    return run


def trials_of(candidates, values, targets=None):
    zeros = np.zeros(len(values))
    targets = np.arange(len(values)) if targets is None else np.array(targets)
    return Trials(
        targets,
        zeros.astype(int),
        zeros,
        zeros,
        np.array(candidates, dtype=float)[:, None],
        np.array(values, dtype=float),
        zeros.copy(),
    )


def underestimates(points, members, values, supports, slope):
    """Each point is the one trial of its own target."""
    return lowest_underestimates(points, len(points), members, values, supports, slope)[1]


def test_deie_figure_1():
    """Archives {1, 2', 5'}, {2, 4'}, {3}, {4, 1', 3'}, {5, 6'}, {6} give 5', 2, 3, 4, 6', 6, and three states."""
    run = run_with([0, 3, 9, 10, 20, 21], [5, 4, 6, 1, 7, 3])
    radii = crowd(run, Breeder(), trials_of([11.5, -2, 9.6, 3.5, 1.2, 18.5], [8, 9, 2, 6, 0, 2]), with_radii=True)
    assert run.members[:, 0].tolist() == [1.2, 3, 9, 10, 18.5, 21]
    assert radii == pytest.approx([3.2, 0.5, 0, 1.5, 1.5, 0])
    distances = run.space.distances(run.members, run.members)
    assert cluster_centres(distances, run.values, radii).tolist() == [0, 3, 4, 5]
    radii[4] = 3  # as drawn in the paper, where 6 lies within the radius of 6'
    assert cluster_centres(distances, run.values, radii).tolist() == [0, 3, 4]


def test_deie_transitions_and_entropy():
    matrix = transition_matrix(np.array([0, 1, 1, 1]), np.array([0, 0, 0, 1]), 2)
    assert matrix == pytest.approx(np.array([[1, 0], [2 / 3, 1 / 3]]))  # t21 = 2/3
    assert normalised_entropy(matrix) == pytest.approx((np.log(2) / 2 + np.log(3) / 3 + np.log(6) / 6) / np.log(4))
    assert normalised_entropy(np.full((3, 3), 1 / 3)) == pytest.approx(1)
    assert normalised_entropy(np.eye(4)) == pytest.approx(0.5)
    assert normalised_entropy(np.eye(4), moves_only=True) == normalised_entropy(np.eye(1)) == 0


def test_deie_ratio_is_the_entropy_of_moves_over_that_of_stays():
    """Of eight members, four stay in state 0, two in state 1, and one moves each way: 6/8 bit over 1 bit."""
    before = np.array([0, 0, 0, 0, 1, 1, 0, 1])
    assert entropy_ratio(before, np.array([0, 0, 0, 0, 1, 1, 1, 0]), 2) == pytest.approx(0.75)
    assert entropy_ratio(before, before, 2) == entropy_ratio(0 * before, 0 * before, 1) == 0
    assert entropy_ratio(before, 1 - before, 2) == np.inf


def test_deie_switch_is_relative_to_the_first_ratio_that_is_of_use():
    run = run_with([0, 0, 0, 0, 9, 9, 0, 9], [1] * 8)
    states = MarkovStates("ratio")
    states.fix(run, np.array([0, 4]))

    def after_moving(*members):
        moved = np.array(members, dtype=int)
        run.members[moved] = 9 - run.members[moved]
        return states.follow(run, moved)

    assert [after_moving(), after_moving(*range(8)), after_moving(6, 7)] == [0, 1, 1]
    of_stays = -(5 / 8 * np.log2(5 / 8) + 2 / 8 * np.log2(2 / 8))
    assert after_moving(4) == pytest.approx(3 / 8 / of_stays / 0.75)


def test_deie_cumulative_entropy_remembers_a_state_that_has_emptied():
    run = run_with([0, 0, 0, 9], [1] * 4)
    states = MarkovStates("cumulative")
    states.fix(run, np.array([0, 3]))
    nobody = np.array([], dtype=int)
    assert states.follow(run, nobody) == pytest.approx(0.5)  # two of four cells, alike: 1 bit of 2

    run.members[3] = 0
    with_one_move = 1.5 / 2  # the rows are (1, 0) and (1/2, 1/2), so p is 1/2, 1/4 and 1/4
    assert [states.follow(run, np.array([3])), states.follow(run, nobody)] == pytest.approx([with_one_move] * 2)


def test_deie_solves_an_ill_conditioned_function_by_the_ratio_but_not_as_printed():
    """The paper has an error of 0 on the rotated bent cigar."""
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(30, 30))).Q

    def bent_cigar(x):
        return np.square(x @ rotation) @ np.r_[1, np.full(29, 1e6)]

    default, printed = (
        psp.minimize(bent_cigar, [(-100, 100)] * 30, name, 150_000, 0, True).fun
        for name in ("deie", "deie:entropy=all")
    )
    assert default < 1e-3 < 1 < printed


def test_code_converges_on_the_sphere_only_if_parents_may_repeat():
    """An independent program, at D = 30, gives 4e-10 with replacement and 0.10 without."""
    repeating, distinct = (
        psp.minimize(sphere, [(-100, 100)] * 30, name, 60_000, 0, True).fun
        for name in ("code:distinct=false", "code:distinct=true")
    )
    assert repeating < 1e-4 and distinct > 1e3 * repeating


def test_codes_current_to_rand_draws_each_parent_on_its_own():
    targets, mutation = picks(create_method("code:distinct=false").strategies[2], Pool(np.arange(5.0)))
    towards, random = mutation.differences
    for first, second in ((targets, towards.heads), (towards.heads, random.heads), (random.heads, random.tails)):
        assert np.mean(first == second) == pytest.approx(1 / 5, abs=0.03)


def test_glcdes_current_to_rand_has_f_in_both_terms_and_is_crossed():
    """Eq. 6 of the supplement. On unit vectors, a trial's coordinates are its parents' weights."""
    run = run_with(np.eye(6), [1] * 6)
    method = create_method("glcde")

    def trials(cr):
        parameters = Parameters(np.full(6, 0.3), np.full(6, cr))
        return method.breeder.breed(run, np.arange(6), method.strategies, np.full(6, 2), parameters).candidates

    assert np.sort(trials(cr=1.0)) == pytest.approx(np.tile([-0.3, 0, 0, 0.3, 0.3, 0.7], (6, 1)))
    assert (trials(cr=0.0) != np.eye(6)).sum(axis=1).max() == 1


def test_esm_entropies_and_replacement():
    ranks = 1 - np.arange(1, 6) / 6
    entropies = crowding_entropies(np.array([0.0, 3, 4, 5, 5]), np.arange(5))
    assert priorities(entropies) / ranks == pytest.approx([0.811, 0.811, 1, 0, 0], abs=1e-3)
    run, archive = run_with([10, 11, 12, 13], [0, 2, 2.01, 5]), SuccessArchive()
    archive.start(run)
    archive.add(run, np.array([[99.0]]), np.array([1.0]))
    assert archive.members[:, 0].tolist() == [10, 11, 12, 99]


@pytest.mark.parametrize("size", [3, 4, 30])
@pytest.mark.parametrize("levels", [8, 10**9])  # few levels give many ties
def test_esm_admits_many_winners_as_if_it_sorted_anew_for_each(size, levels):
    rng = np.random.default_rng(size)
    values = rng.integers(levels, size=size).astype(float)
    newcomers = rng.integers(levels, size=200).astype(float)
    run, archive = run_with(-np.ones(size), values), SuccessArchive()
    archive.start(run)
    archive.add(run, np.arange(200.0)[:, None], newcomers)

    holders = -np.ones(size)
    for number, newcomer in enumerate(newcomers):
        order = values.argsort(kind="stable")
        gaps = np.diff(values[order])
        entropies = [entropy(pair, base=2) if min(pair) > 0 else 0 for pair in pairwise(gaps)]
        place = order[np.argmin((size - np.arange(size)) * np.pad(entropies, 1, mode="edge"))]
        values[place] = newcomer
        holders[place] = number
    assert archive.members[:, 0].tolist() == holders.tolist() and archive.values.tolist() == values.tolist()


def test_esm_gives_archived_parents_to_stagnant_members_only():
    run, breeder = run_with([1] * 5, [1] * 5), create_method("esm-de-rand-1").breeder
    breeder.start(run)
    breeder.successes.members[:], run.failures[:] = 7, [119, 120, 0, 500, 0]
    trials = breeder.breed(run, np.arange(5), [strategies.RAND_1], np.zeros(5, int), Parameters(np.ones(5), np.ones(5)))
    assert trials.candidates[:, 0].tolist() == [1, 7, 1, 7, 1]


@pytest.mark.parametrize(("stand_in", "kept"), [("false", 1), ("true", 7)])
def test_esm_crosses_with_the_archived_stand_in_only_if_asked(stand_in, kept):
    run, breeder = run_with(np.ones((5, 3)), [1] * 5), create_method(f"esm-de-rand-1:stand_in={stand_in}").breeder
    breeder.start(run)
    breeder.successes.members[:], run.failures[:] = 7, [0, 120, 0, 0, 0]
    without_crossover = Parameters(np.ones(5), np.zeros(5))  # one coordinate is the mutant's even so
    trials = breeder.breed(run, np.arange(5), [strategies.RAND_1], np.zeros(5, int), without_crossover)
    assert np.sort(trials.candidates[:2]).tolist() == [[1, 1, 1], [kept, kept, 7]]


def test_ies_weights_each_member_by_the_others_rank():
    values, rng = np.array([30.0, 10, 50, 20, 40, 60]), np.random.default_rng(0)
    mutation = pick_mutation(
        strategies.RAND_1,
        Pool(values, ends="blended"),
        np.arange(6),
        scales=[np.full(6, 0.7)],
        top_shares=np.ones(6),
        rng=rng,
    )
    (difference,), x = mutation.differences, rng.random((6, 1))
    own, other = values[difference.heads, None] / 10, values[difference.partners, None] / 10  # their ranks
    blend = (other * x[difference.heads] + own * x[difference.partners]) / (own + other)
    mutants = run_with(x, values).space.combine(x, mutation, rng)
    assert mutants == pytest.approx(x[mutation.bases] + 0.7 * (blend - x[difference.tails]))


def picks(strategy, pool, repeats=400):
    targets = np.tile(np.arange(len(pool.values)), repeats)
    scales = [np.ones(len(targets))] * len(strategy.differences)
    return targets, pick_mutation(
        strategy, pool, targets, scales=scales, top_shares=np.full(len(targets), 0.3), rng=np.random.default_rng(0)
    )


def test_parents_are_distinct_and_play_their_parts():
    values = np.array([5.0, 0, 9, 3, 1, 7, 2, 8, 4, 6])
    targets, mutation = picks(strategies.RAND_2, Pool(values))
    parents = np.stack(
        [targets, mutation.bases, *(end for difference in mutation.differences for end in difference[:2])]
    )
    assert (np.diff(np.sort(parents, axis=0), axis=0) > 0).all()
    targets, mutation = picks(strategies.BETTER_1, Pool(values))
    assert set(mutation.bases[targets == 3]) == {1, 4, 6} and len(set(mutation.bases[targets == 1])) == 10
    _, mutation = picks(strategies.CURRENT_TO_PBEST_1, Pool(values, archived=5))
    assert set(mutation.differences[0].heads) == {1, 4, 6}
    assert (mutation.differences[1].heads.max(), mutation.differences[1].tails.max()) == (9, 14)
    _, mutation = picks(strategies.RAND_1, Pool(values, ends="ranked"))
    assert 2 not in mutation.bases and 2 in mutation.differences[0].tails  # the worst is never a base


def test_glcde_underestimate_and_slope_by_hand():
    members = np.array([[0.0, 0], [3, 1], [50, 50]])
    values = np.array([10.0, 20, 900])
    point = np.array([[1.0, 2]])
    supports = nearest_two(point, members)
    assert supports.tolist() == [[0, 1]]
    # Member 0 exceeds the point most in the slack variable, by 3; member 1 in its first, by 2.
    assert underestimates(point, members, values, supports, 2.0) == pytest.approx([max(10 - 2 * 3, 20 - 2 * 2)])
    assert steepest_slope(point, np.array([0]), np.array([13.0]), members, values, supports) == max(3 / 3, 7 / 2)


def test_the_lowest_underestimate_of_each_target_is_that_of_the_plain_formula():
    rng = np.random.default_rng(0)
    points = rng.normal(size=(30, 4))
    members = rng.normal(size=(20, 4))
    values = rng.normal(size=20)

    nearest = np.linalg.norm(points[:, None] - members, axis=2).argsort(axis=1)[:, :2]
    gaps = members[nearest] - points[:, None]
    excess = np.maximum(gaps.max(axis=2), -gaps.sum(axis=2))
    expected = (values[nearest] - 0.7 * excess).max(axis=1).reshape(3, 10)

    rows, lowest = lowest_underestimates(points, 10, members, values, nearest_two(points, members), 0.7)
    assert (rows // 10).tolist() == expected.argmin(axis=0).tolist()
    assert lowest == pytest.approx(expected.min(axis=0))


@given(st.integers(0, 10_000), st.integers(1, 6))
def test_underestimates_are_never_above_a_lipschitz_function(seed, dimension):
    def function(x):
        return np.sin(x).sum(axis=1)

    points, members = np.random.default_rng(seed).normal(0, 2, (2, 12, dimension))
    slope = 2.0 * dimension  # the 1-norm is at most this times the largest excess, slack included
    everyone = np.arange(12)[None]
    assert (underestimates(points, members, function(members), everyone, slope) <= function(points) + 1e-9).all()
    assert underestimates(members, members, function(members), everyone, slope) == pytest.approx(function(members))


def test_ums_supports_lie_within_the_farthest_trial():
    members, rng = np.array([[0.0], [2.9], [3.1], [9], [-2]]), np.random.default_rng(0)
    supports = around_centres(np.array([[-1.0], [100], [3], [101]]), 2, members, rng)
    assert supports[0][supports[0] >= 0].tolist() == [0, 1]
    assert np.sum(supports[1] >= 0) == 2  # none is near, so as many random ones as there are strategies


def test_the_gate_spares_evaluations_and_the_audit_counts_right_picks():
    for audit, spent in ((False, 1), (True, 4)):
        run = run_with([0, 10, 20], [0, 10, 20])
        chosen = Underestimation("nearest", 1.0, audit).choose(
            run, trials_of([9, 12, 8, 5], [np.inf] * 4, [0, 1, 0, 1]), run.values[:2]
        )
        assert chosen.candidates[:, 0].tolist() == [8, 5] and chosen.values.tolist() == [np.inf, 5]
        assert (run.budget.spent, run.tally.discarded, run.tally.picked_best) == (spent, 1, 2 * audit)


def test_glcde_roulette_follows_success_after_its_learning_period():
    wheel = Roulette(0.1, 0.4, learning=2)
    for generation in range(2):
        assert wheel.edges == pytest.approx([1 / 3, 2 / 3]), generation
        wheel.count(np.array([0.15, 0.15, 0.35]), np.array([1.0, 0, 0]))
        wheel.end_generation()
    assert wheel.edges == pytest.approx(np.cumsum([0.51, 0.01]) / 0.53)
    assert np.mean(wheel.draw(2000, np.random.default_rng(0)) < 0.2) == pytest.approx(0.96, abs=0.02)


def test_l_srtde_in_batches_is_the_same_as_one_trial_after_another():
    members = np.random.default_rng(1).normal(size=(60, 4))
    run = run_with(members, sphere(members), sphere)
    run.best_value = -np.inf
    method = create_method("l-srtde:population=60")
    method.newest = members.copy()
    method.newest_values = sphere(members)
    method.cursor = cursor = 55
    draws = method._draw(run)._replace(cr=np.ones(60))
    method._draw = lambda run: draws

    parents = np.concatenate([members, members])
    for target, pbest, head, tail, f, _ in zip(*draws, strict=True):
        trial = parents[target] + f * (parents[pbest] - parents[target] + parents[head] - parents[tail])
        if trial @ trial <= parents[target] @ parents[target]:
            parents[cursor] = trial
            cursor = (cursor + 1) % 60

    method.step(run)
    assert method.cursor == cursor != 55
    assert all(np.isclose(parents[:60], member).all(axis=1).any() for member in method.newest)


def test_llude_leaves_hopeless_trials_unevaluated_and_is_otherwise_rand_1():
    def solve(method):
        run = Run(
            create_method(method),
            VectorSpace(sphere, np.full(3, -5.0), np.full(3, 5.0), 3000),
            np.random.default_rng(0),
        )
        for _ in run.generations():
            pass
        return run

    gated, ungated = solve("llude:slope=10"), solve("llude:slope=1e200")
    assert gated.tally.discarded > 0 == ungated.tally.discarded
    assert gated.generation > ungated.generation == 3000 // 50


def test_umde_passes_through_its_three_stages_as_the_members_gather():
    space = VectorSpace(sphere, np.full(5, -100.0), np.full(5, 100.0), 5000)
    run = Run(create_method("umde"), space, np.random.default_rng(0))
    stages = [run.method.stage for _ in run.generations()]
    assert list(dict.fromkeys(stages)) == [0, 1, 2]
    assert stages[-1] == 2 and run.best_value < 1e-6
