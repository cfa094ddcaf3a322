"""A fold without the trunk's weights says so, and its result is never taken for the trunk's."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import psp
from psp.evidence import fallback
from psp.jobs.executor import attempt
from psp.jobs.fold import FoldJob
from psp.networks.registry import MissingWeights
from tests.helpers import QUICK, SEQUENCE, write

FOLDER = Path("psp-results/t")
OPTIONS = {"evaluations": 400, "runs": 2, "templates": False, "models": 1}


@pytest.fixture
def has_esm2(stand_in_trunk, monkeypatch):
    """Bring the weights, or take them away. At first there are none."""
    write("t.fasta", f">t\n{SEQUENCE}\n")

    def switch(is_there):
        monkeypatch.setenv("PSP_ESM2", str(stand_in_trunk.parent) if is_there else "")

    switch(False)
    return switch


@pytest.fixture
def has_trrosetta(monkeypatch):
    """The same for a trRosetta that knows nothing."""

    def predict(alignment, **_):
        length = alignment.rows.shape[1]
        return psp.PairMaps(*(np.full((length, length, bins), 1 / bins, np.float32) for bins in (37, 25, 25, 13)))

    def switch(is_there):
        def fetch(offline):
            if not is_there:
                raise MissingWeights("there is no index.")

        monkeypatch.setitem(fallback._FETCH, "trRosetta", fetch)

    monkeypatch.setattr("psp.networks.trrosetta.predict_with_trrosetta", predict)
    write("t.a3m", f">t\n{SEQUENCE}\n>h\nA{SEQUENCE[1:]}\n")
    return switch


@pytest.fixture
def fold(has_esm2, psp_command):
    return lambda *options: psp_command("fold", "t.fasta", *QUICK, "--models", 1, "--workers", 1, *options)


def stored():
    """The predictor as result.json's `used` and its evidence name it, and the weights that were missing."""
    summary = json.loads((FOLDER / "result.json").read_text())
    assert summary["used"]["predictor"] == summary["evidence"]["restraints"][-1]["source"]
    return summary["used"]["predictor"], *summary["used"]["missing_weights"]


def test_the_small_network_stands_in_until_the_weights_come(fold, has_esm2):
    first = fold()
    assert first.status == 0 and first.err.count("goes on without ESM-2") == 1
    assert "about 0.4, against 0.9" in first.out and "psp weights" in first.out and "--predictor" not in first.out
    assert stored() == ("psp network", "ESM-2")
    assert "already folded" in fold().err

    has_esm2(True)
    second = fold()
    assert second.status == 0 and "psp weights" not in second.out + second.err and stored() == ("trunk",)


def test_the_small_network_by_choice_is_no_fallback(fold):
    result = fold("--predictor", "builtin")
    assert "psp weights" not in result.out + result.err and "--predictor trunk" in result.out


def test_folding_again_spares_other_results_and_edited_files(fold, has_esm2):
    fold()
    has_esm2(True)
    assert "other inputs or settings" in fold("--seed", 1).err
    write(FOLDER / "model_1.pdb", "mine")
    assert "model_1.pdb is cut short or edited" in fold().err and stored() == ("psp network", "ESM-2")


def test_the_trunks_result_outlives_the_weights(fold, has_esm2):
    has_esm2(True)
    fold()
    has_esm2(False)
    again = fold()
    assert "already folded" in again.err and "ESM-2" not in again.err

    with pytest.warns(psp.InputWarning) as caught:
        assert psp.fold("t.fasta", "psp-results", **OPTIONS).summary["used"]["predictor"] == "trunk"
    assert "weights that are now missing" in str(caught[-1].message)
    (FOLDER / "report.html").unlink()
    assert "has lost report.html; --overwrite" in fold().err
    (FOLDER / "model_1.pdb").unlink()
    assert fold().status == 2 and stored() == ("trunk",)
    assert fold("--overwrite").status == 0 and stored() == ("psp network", "ESM-2")


def test_with_an_alignment_each_better_predictor_replaces_the_last_and_no_worse_one(fold, has_esm2, has_trrosetta):
    ladder = [
        (False, False, ("psp network", "ESM-2", "trRosetta"), "small network"),
        (False, True, ("trRosetta", "ESM-2"), "about 0.8"),
        (True, False, ("trunk", "trRosetta"), "no prior"),
        (True, True, ("trunk",), "trunk"),
    ]
    for step, (*_, expected, words) in enumerate(ladder):
        for esm2, trrosetta, *_ in ladder[step::-1]:
            has_esm2(esm2)
            has_trrosetta(trrosetta)
            result = fold("--msa", "t.a3m")
            assert result.status == 0 and stored() == expected and words in result.out


def test_the_trunk_goes_on_with_no_other_predictors_search_even_after_an_upgrade(fold, has_esm2, monkeypatch):
    seen = []

    def fail(job, workers, progress, checkpoints):
        seen.append(checkpoints)
        raise OSError("the disk is full")

    monkeypatch.setattr(FoldJob, "run", fail)
    for version, is_there in [("7.0", False), ("8.0", True), ("9.0", False), ("9.0", True)]:
        monkeypatch.setattr("psp.jobs.folder.__version__", version)
        has_esm2(is_there)
        fold()
    assert seen[0] == seen[2] != seen[1] == seen[3]


def test_a_program_is_warned_and_gets_the_small_networks_models(has_esm2):
    with pytest.warns(psp.InputWarning, match="goes on without ESM-2"):
        prediction = psp.fold(SEQUENCE, **OPTIONS)
    assert np.array_equal(prediction.models[0].ca, psp.fold(SEQUENCE, predictor="builtin", **OPTIONS).models[0].ca)


@pytest.mark.parametrize(
    ("predictor", "here", "there", "expected"),
    [("auto", False, True, ("psp network", "ESM-2")), ("auto", True, False, None), ("trunk", False, True, ("trunk",))],
)
def test_a_clusters_workers_use_what_was_settled_or_fail(fold, has_esm2, monkeypatch, predictor, here, there, expected):
    def run_elsewhere(jobs, scheduler):
        has_esm2(there)
        return ((name, attempt(pickle.loads(pickle.dumps(job)))) for name, job in jobs.items())

    monkeypatch.setattr("psp.jobs.executor._on_cluster", run_elsewhere)
    has_esm2(here)
    result = fold("--scheduler", "cluster", "--predictor", predictor)
    if expected:
        assert stored() == expected
    else:
        assert result.status == 2 and "ESM-2's weights" in result.err and not (FOLDER / "result.json").exists()


@pytest.mark.parametrize(("command", "file"), [("restraints", "restraints.rr"), ("fragments", "secondary.ss2")])
def test_the_evidence_is_what_a_fold_would_use(has_esm2, psp_command, command, file):
    def written(*options):
        assert psp_command(command, "t.fasta", "--no-templates", "--overwrite", *options).status == 0
        return (FOLDER / file).read_text()

    without = written()
    has_esm2(True)
    assert written("--predictor", "builtin") == without != written() == written("--predictor", "esm2")
