"""What users meet when they compose a method: the public names, and the errors for their mistakes."""

import doctest
import inspect
import re

import numpy as np
import pytest

import psp
import psp.methods
from psp import InputError, InputWarning
from psp.continuous.classical import sphere
from psp.methods import Breeder, Control, DifferentialEvolution, Method, Parameters, Strategy

RAND_1 = Strategy("r1", (("r2", "r3"),))
PUBLIC = {name: getattr(psp.methods, name) for name in psp.methods.__all__} | {"minimize": psp.minimize}


def solve(method):
    return psp.minimize(sphere, [(-1, 2)] * 3, method, evaluations=1000, seed=0, vectorized=True)


def test_the_types_that_a_method_is_handed_are_public():
    handed = {}

    class Watcher(Control):
        def learn(self, run, trials):
            handed.update(Run=run, Trials=trials, Budget=run.budget)

    solve(DifferentialEvolution([RAND_1], Watcher()))
    assert {name: type(value) for name, value in handed.items()} == {
        name: getattr(psp.methods, name) for name in ("Run", "Trials", "Budget")
    }


@pytest.mark.parametrize("name", PUBLIC)
def test_each_public_name_has_an_example_that_runs(name):
    docstring = inspect.getdoc(PUBLIC[name])
    test = doctest.DocTestParser().get_doctest(docstring, {"psp": psp, "np": np}, name, None, None)
    results = doctest.DocTestRunner().run(test)
    assert results.attempted > 0 and results.failed == 0


@pytest.mark.parametrize(
    ("base", "differences", "message"),
    [
        ("bets", [("r1", "r2")], "no role 'bets'. Did you mean best?"),
        ("Target", [("r1", "r2")], "Did you mean target?"),
        ("current", [("r1", "r2")], "Did you mean target?"),
        ("rand", [("r1", "r2")], "Did you mean r1?"),
        ("target", [("p-best", "target")], "Did you mean pbest?"),
        ("target", [("r1", "r2"), ("better", "tagret")], "Did you mean target?"),
        ("", [("r1", "r2")], "no role ''. The roles are"),
        (None, [("r1", "r2")], "no role None"),
        ("r1", [(2, 3)], "no role 2"),
        ("r1", [(["r2"], "r3")], "no role ['r2']"),
        ("r1", ("r2", "r3"), "pairs, even for one"),
        ("r1", "r2-r3", "pairs, even for one"),
        ("r1", None, "pairs, even for one"),
        ("r1", [("r2", "r3", "r4")], "a difference cannot be ('r2', 'r3', 'r4')"),
    ],
)
def test_a_misspelt_strategy_is_refused_at_once_with_the_nearest_spelling(base, differences, message):
    with pytest.raises(InputError, match=re.escape(message)):
        Strategy(base, differences)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Strategy("r1", [("r2", "r3")], ordered=True), "sorts pbest, r1 and r2"),
        (lambda: Breeder("midpiont"), "Did you mean midpoint?"),
        (lambda: Breeder(2.6), "Choose from redraw"),
        (lambda: Breeder(archive_rate="1"), "archive_rate cannot be '1'"),
        (lambda: Breeder(archive_rate=-1), "archive_rate cannot be -1"),
        (lambda: Control(f="0.5"), "f cannot be '0.5'"),
        (lambda: Control(f=(0.5, 1)), "subclass Control"),
        (lambda: Control(cr=None), "cr cannot be None"),
        (lambda: Control(f=np.nan), "f cannot be nan"),
        (lambda: DifferentialEvolution(RAND_1, Control()), "list of Strategy objects, even for one"),
        (lambda: DifferentialEvolution("rand1bin", Control()), "strategies cannot be 'rand1bin'"),
        (lambda: DifferentialEvolution(["rand1"], Control()), "a strategy cannot be 'rand1'"),
        (lambda: DifferentialEvolution([], Control()), "at least one Strategy"),
        (lambda: DifferentialEvolution([RAND_1], Control), "Call it, as in Control()"),
        (lambda: DifferentialEvolution([RAND_1], 0.5), "control cannot be 0.5"),
        (lambda: DifferentialEvolution([RAND_1], Breeder()), "control cannot be an object of class Breeder"),
        (lambda: DifferentialEvolution([RAND_1], Control(), Breeder), "Call it, as in Breeder()"),
        (lambda: DifferentialEvolution([RAND_1], Control(), 40), "population="),
        (lambda: DifferentialEvolution([RAND_1], Control(), population=40.5), "population cannot be 40.5"),
        (lambda: DifferentialEvolution([RAND_1], Control(), selection="best"), "selection cannot be 'best'"),
        (lambda: Method(population=-3), "population cannot be -3"),
    ],
)
def test_a_bad_argument_to_a_part_is_refused_at_once(make, message):
    with pytest.raises(InputError, match=re.escape(message)):
        make()


@pytest.mark.parametrize(
    ("method", "remedy"),
    [
        (DifferentialEvolution, "not the class DifferentialEvolution. Call it"),
        (solve, "not the function solve. If it makes a Method, call it"),
        (Control(), "not an object of class Control"),
        (None, "`psp methods` lists the names"),
        (5000, "not 5000"),
    ],
)
def test_a_method_that_is_neither_a_name_nor_a_method_is_refused(method, remedy):
    with pytest.raises(InputError, match=re.escape(remedy)):
        solve(method)


def test_legal_arguments_that_hardly_mean_what_they_say_are_warned_of():
    with pytest.warns(InputWarning, match="random member plays it. Did you mean best"):
        Strategy("best1", [("r1", "r2")])
    with pytest.warns(InputWarning, match="cr is a probability"):
        Control(cr=90)


@pytest.mark.filterwarnings("error")
def test_unusual_spellings_of_a_method_give_the_usual_result():
    class Unrelated:
        """A control that does not inherit from Control."""

        start = learn = staticmethod(lambda *_: None)

        def choose(self, run, targets, strategies):
            return np.zeros(len(targets), dtype=int)

        def draw(self, run, targets, kinds):
            return Parameters(np.full(len(targets), 0.5), np.full(len(targets), 0.5))

    class WithRange(Control):
        def draw(self, run, targets, kinds):
            return Parameters(np.full(len(targets), np.mean(self.f)), np.full(len(targets), 0.5))

    usual = solve(DifferentialEvolution([RAND_1], Control(), population=10))
    for strategy, control, breeder in [
        (Strategy("x1", [["x2", "x30"]]), Control(), None),
        (RAND_1, Control(f=np.full(10, 0.5), cr=np.float64(0.5)), Breeder(archive_rate=None)),
        (RAND_1, Unrelated(), None),
        (RAND_1, WithRange(f=(0.25, 0.75), cr=None), None),
    ]:
        method = DifferentialEvolution(iter([strategy]), control, breeder, population=np.int64(10))
        assert np.array_equal(solve(method).population, usual.population)


def test_a_strategy_without_differences_copies_its_base():
    result = solve(DifferentialEvolution([Strategy("best", [], crossed=False)], Control(), population=10))
    assert (result.population == result.x).all()
