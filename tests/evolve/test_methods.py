import inspect
import itertools
import re
import sys
from types import SimpleNamespace

import numpy as np
import pytest

import psp
from psp._support.storage import load_arrays, save_arrays
from psp.continuous.classical import sphere
from psp.continuous.space import VectorSpace
from psp.errors import InputError
from psp.evolve import methods, registry
from psp.evolve.methods.de import jde
from psp.evolve.options import options_of
from psp.evolve.run import Run
from psp.evolve.state import capture, restore
from psp.search.plan import PROTEIN_METHODS, plan_search
from psp.search.settings import SearchSettings

PREFIXED = [
    "ums-shade",
    "ums-jade",
    "ums-code",
    "ums-sade",
    "ies-de-rand-1",
    "ies-jde",
    "ies-shade",
    "ies-deie:learning=3,entropy=cumulative",
    "rank-jde",
    "surrogate-glcde:history=20",
    "surrogate-hybrid:history=10",
]
PREFIXED += [f"esm-{host}:patience=2" for host in ("de-best-1", "deie", "glcde", "ebl-shade", "j2020", "besd", "ejade")]
PREFIXED += [f"esm-{host}:patience=2,stand_in=true" for host in ("j2020", "l-shade")]
EVERYWHERE = [*registry.METHODS, *registry.ALIASES, *PREFIXED, "deie:learning=2", "hybrid:preselection=true"]
CASES = [
    *itertools.product(EVERYWHERE, ["vectors", "conformations"]),
    *itertools.product(PROTEIN_METHODS, ["conformations"]),
]


@pytest.mark.parametrize(("method", "space"), CASES)
def test_a_seed_fixes_the_result_even_across_a_checkpoint(method, space, landscape, tmp_path):
    def new_run(seed):
        rng = np.random.default_rng(seed)
        if space == "vectors":
            return Run(
                registry.create_method(method), VectorSpace(sphere, np.full(5, -5.0), np.full(5, 5.0), 1501), rng
            )
        plan = plan_search(SearchSettings(method + ":cycles=0.01" * method.startswith("rosetta")))
        return Run(plan.new_method(), plan.new_space(landscape, 2501), rng)

    whole, stopped, resumed, other = new_run(1), new_run(1), new_run(99), new_run(2)
    generations = len(list(whole.generations()))
    list(itertools.islice(stopped.generations(), generations // 2))
    save_arrays(tmp_path / "run.npz", capture(stopped), 1)
    restore(resumed, load_arrays(tmp_path / "run.npz", 1))
    for run in (resumed, other):
        list(run.generations())
    assert generations > 1 and whole.budget.spent == whole.budget.limit
    assert np.array_equal(resumed.members, whole.members) and resumed.best_value == whole.best_value
    assert other.best_value != whole.best_value
    assert whole.best_value <= whole.values.min()


@pytest.mark.parametrize("method", EVERYWHERE)
def test_every_method_nears_the_minimum_of_a_shifted_sphere(method):
    result = psp.minimize(lambda x: sphere(x - 1.5), [(-5, 5)] * 3, method, 6000, seed=0, vectorized=True)
    assert result.fun < 0.02  # random search would reach about 0.1


@pytest.mark.parametrize("method", registry.METHODS)
def test_the_smallest_population_and_a_budget_below_it(method):
    for evaluations in (3, 300):
        result = psp.minimize(sphere, [(-1, 1)] * 2, method, evaluations, 0, True, options={"population": 4})
        assert result.nfev <= evaluations and result.fun == pytest.approx(result.x @ result.x)


def test_ies_beats_its_host_as_in_the_papers_table_3():
    """The paper has 23.1 ± 3.8 for rand/1 on the sphere, and 0.27 ± 0.04 with IES."""
    options = {"population": 150, "f": 0.7, "cr": 0.5}
    plain, blended = (
        psp.minimize(sphere, [(-100, 100)] * 30, name, 100_000, 0, True, options=options).fun
        for name in ("de-rand-1", "ies-de-rand-1")
    )
    assert 10 < plain < 45 and 0.1 < blended < 0.7


@pytest.mark.parametrize(
    ("method", "reason"),
    [
        ("ums-jde", "single strategy"),
        ("ums-glcde", "its own way"),
        ("surrogate-jde", "single strategy"),
        ("surrogate-deie", "its own way"),
        ("ums-surrogate-shade", "its own way"),
        ("ies-besd", "no difference of two random members"),
        ("ies-rank-jde", "both decide the head"),
        ("esm-rosetta", "does not draw parents"),
        ("shaed", "Did you mean shade"),
        ("code:f=0.5", "no option 'f'. Its options are: population"),
        ("deie:population=2", "whole number from 4"),
        ("glcde:phases=all", "both or global or local"),
        ("jde:cr", "OPTION=VALUE"),
    ],
)
def test_nonsense_is_refused_with_the_reason(method, reason):
    with pytest.raises(InputError, match=reason):
        plan_search(SearchSettings(method))


def test_a_run_whose_every_trial_is_discarded_still_ends():
    def cliff(x):
        return np.where(np.arange(len(x)) == 0, 0.0, 1.0)

    method = registry.create_method("glcde:slope=1e-9,population=6")
    method.selection.slope = -1e9  # every underestimate is then above its target
    result = psp.minimize(cliff, [(-1, 1)] * 2, method, 10_000, 0, True)
    assert result.nfev < 10_000 and "discards every trial" in result.message and result.discarded >= 6000


def test_a_new_method_is_one_file_and_one_line(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text(
        "from psp.evolve.methods.de import jde\n\ndef mine(size: int = 5):\n    return jde(population=size)\n"
    )
    monkeypatch.setattr(methods, "__path__", [*methods.__path__, str(tmp_path)])
    monkeypatch.setitem(registry.METHODS, "mine", registry._entry("mine:mine", "jDE under another name"))
    del sys.modules["psp.evolve.methods.mine"], methods.mine

    assert len(psp.minimize(sphere, [(-1, 1)] * 2, "ies-mine:size=7", 50, vectorized=True).population) == 7
    assert plan_search(SearchSettings("mine")).new_method().population == 5


@pytest.mark.parametrize("name", registry.METHODS)
def test_every_method_cites_its_paper_and_explains_its_options(name):
    factory = registry.METHODS[name].factory
    docstring = inspect.getdoc(getattr(factory, "func", factory))
    introduction, _, parameters = docstring.partition("\nParameters\n----------\n")
    explained = re.findall(r"\w+", " ".join(re.findall(r"^\w[\w, ]*", parameters, re.MULTILINE)))
    assert re.search(r"\b(19|20)\d\d\)", introduction)
    assert explained == list(options_of(factory))


def test_another_package_can_add_a_method(monkeypatch):
    point = SimpleNamespace(name="mine", load=lambda: jde)
    monkeypatch.setattr(registry, "entry_points", lambda group: [point] * (group == "psp.methods"))
    ours, theirs = (psp.minimize(sphere, [(-1, 1)] * 2, name, 500, 0, True).fun for name in ("ies-jde", "ies-mine"))
    assert ours == theirs
