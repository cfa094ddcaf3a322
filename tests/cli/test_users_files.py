"""No command replaces or deletes a file that psp did not write, and only a whole and right result is reused."""

import json
import shutil
from pathlib import Path

import pytest

import psp
from psp._support import output_folder
from psp.jobs.fold import FoldJob
from tests.helpers import native, pdb_text, write

SEQUENCE = "GEWTYDDATKTFTVTE"
QUICK = ("--evaluations", 200, "--runs", 1, "--models", 2, "--no-templates", "--workers", 1)
LINKS = "residue1,residue2,upper\n2,15,7\n"
LIMITS = "  3 TRP CA   14 VAL CA   9.0\n  5 TYR CA   12 PHE CA   9.0\n"
BENCHMARK = ("benchmark", "classical", "--method", "jde", "--functions", 1, "--runs", 2, "--evaluations", 300)


@pytest.fixture(autouse=True)
def inputs():
    write("t.fasta", f">t\n{SEQUENCE}\n")
    write("two.fasta", f">a\n{SEQUENCE}\n>b\n{SEQUENCE[1:]}\n")


@pytest.fixture
def fold(psp_command):
    return lambda *more: psp_command("fold", "t.fasta", "-o", ".", *QUICK, *more)


def contents(folder="."):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("command", "name"),
    [
        (("fold", "two.fasta", *QUICK), "summary.csv"),
        (("fold", "two.fasta", *QUICK), "index.html"),
        (("fold", "t.fasta", *QUICK), "t/model_2.cif"),
        (("fold", "t.fasta", *QUICK), "t/result.json"),
        (("fold", "t.fasta", "--decoys", *QUICK), "t/decoys.pdb"),
        (("fragments", "t.fasta", "--no-templates"), "t/fragments.9mers"),
        (("restraints", "t.fasta", "--no-templates"), "t/restraints.npz"),
        (BENCHMARK, "runs.csv"),
        (BENCHMARK, "manifest.json"),
        (BENCHMARK, "convergence-1.png"),
    ],
    ids=lambda value: value if isinstance(value, str) else value[0],
)
def test_a_users_file_in_the_way_is_named_and_kept_even_with_overwrite(psp_command, command, name):
    Path("t").mkdir()
    mine = write(name, '{"format_version": 1, "files": ["t.fasta"]}')
    before = contents()

    refused = psp_command(*command, "-o", ".", "--overwrite")
    assert refused.status == 2 and f"{mine.name} was not written by psp" in refused.err
    assert contents().items() >= before.items()

    mine.unlink()
    assert psp_command(*command, "-o", ".").status == 0 and mine.is_file()


def test_overwrite_deletes_only_what_psp_wrote(fold):
    fold("--decoys")
    for name in ("model_7.pdb", "model_2.pdb", "decoys.pdb"):
        write(f"t/{name}", "mine")

    assert fold("--models", 1, "--overwrite").status == 0
    assert [Path("t", name).read_text() for name in ("model_7.pdb", "model_2.pdb", "decoys.pdb")] == ["mine"] * 3
    assert not Path("t/model_2.cif").exists() and not Path("t/decoys.out").exists()


def test_a_link_is_not_replaced(fold):
    Path("t").mkdir()
    Path("t/report.html").symlink_to("elsewhere.html")
    assert fold("--overwrite").status == 2 and Path("t/report.html").is_symlink()


def test_an_experiment_keeps_a_table_that_was_edited(psp_command):
    psp_command(*BENCHMARK, "-o", "out")
    (table,) = Path("out").glob("1-*.csv")
    write(table, "with my notes")
    assert psp_command(*BENCHMARK, "-o", "out", "--dimension", 5, "--overwrite").status == 0
    assert table.read_text() == "with my notes" and not list(Path("out").glob("2-*-30-*.csv"))


def test_evaluate_replaces_only_its_own_page(psp_command):
    model = write("model.pdb", pdb_text(*native()))
    command = ("evaluate", model, "--native", model, "--overwrite", "--report")
    for mine in (model, write("mine.html", "<title>Comparison with my notes</title>")):
        before = mine.read_bytes()
        assert psp_command(*command, mine).status == 2 and mine.read_bytes() == before
    assert psp_command(*command, "page.html").status == psp_command(*command, "page.html").status == 0


def test_an_input_is_never_an_output(fold, psp_command):
    Path("t").mkdir()
    write("t/restraints.csv", LINKS)
    assert fold("--restraints", "t/restraints.csv", "--overwrite").status == 2
    assert Path("t/restraints.csv").read_text() == LINKS

    Path("t/restraints.csv").unlink()
    fold()
    psp_command("fragments", "t.fasta", "--no-templates", "-o", ".")
    before = contents("t")
    for refused in (
        fold("--template", Path("t/model_1.pdb").absolute(), "--overwrite"),
        fold("--native", "t/model_2.cif", "--overwrite"),
        psp_command("fragments", "t.fasta", "--ss", "t/secondary.ss2", "-o", ".", "--overwrite"),
    ):
        assert refused.status == 2 and "this input would be replaced" in refused.err
    with pytest.raises(psp.InputError, match="this input would be replaced"):
        psp.fold("t.fasta", ".", template="t/model_1.pdb", overwrite=True)
    assert contents("t") == before

    shutil.copy("t/model_1.pdb", ".")
    assert fold("--native", "model_1.pdb", "--ss", "t/secondary.ss2", "--overwrite").status == 0


def test_a_folds_report_of_its_predictions_is_not_taken_for_measurements(fold):
    fold()
    for separator in ",;":
        copy = write("copy.csv", Path("t/restraints.csv").read_text().replace(",", separator))
        refused = fold("--restraints", copy, "--overwrite")
        assert refused.status == 2 and "copy.csv, line 1: this is psp's own report" in refused.err


def test_a_second_fold_into_a_folder_is_refused(fold, monkeypatch):
    run = FoldJob.run
    refusals = []

    def run_beside_another(job, *arguments, **named):
        monkeypatch.setattr(FoldJob, "run", run)
        with pytest.raises(psp.InputError, match="another psp is writing here") as refusal:
            psp.fold("t.fasta", ".", evaluations=200, runs=1, templates=False, seed=5, overwrite=True)
        refusals.append(refusal)
        return run(job, *arguments, **named)

    monkeypatch.setattr(FoldJob, "run", run_beside_another)
    assert fold().status == 0 and len(refusals) == 1
    assert json.loads(Path("t/result.json").read_text())["seed"] == 0


def test_a_result_that_came_while_a_batch_waited_is_kept(psp_command, monkeypatch):
    run = FoldJob.run

    def run_after_another(job, *arguments, **named):
        monkeypatch.setattr(FoldJob, "run", run)
        psp.fold(f">b\n{SEQUENCE}", "out", evaluations=200, runs=1, templates=False)
        return run(job, *arguments, **named)

    monkeypatch.setattr(FoldJob, "run", run_after_another)
    result = psp_command("fold", "two.fasta", "-o", "out", *QUICK)
    assert result.status == 2 and "other inputs or settings" in result.err
    assert json.loads(Path("out/b/result.json").read_text())["sequence"] == SEQUENCE


def test_a_second_experiment_in_a_folder_is_refused(psp_command):
    with output_folder.OutputFolder(Path("out"), "experiment").held():
        result = psp_command(*BENCHMARK, "-o", "out")
    assert result.status == 2 and "another psp is writing here" in result.err


def test_the_same_numbers_as_lower_limits_are_another_input(fold):
    assert fold("--restraints", write("r.upl", LIMITS)).status == 0
    assert "already folded" in fold("--restraints", write("renamed.upl", LIMITS)).err
    refused = fold("--restraints", write("r.lol", LIMITS))
    assert refused.status == 2 and "other inputs or settings" in refused.err


def test_so_they_are_for_another_versions_result(fold, monkeypatch):
    fold("--restraints", write("r.upl", LIMITS))
    monkeypatch.setattr("psp.jobs.folder.__version__", "9.0")
    assert "already folded by" in fold("--restraints", "r.upl").err
    assert "other inputs or settings" in fold("--restraints", write("r.lol", LIMITS)).err


def test_nor_do_they_share_checkpoints(fold, monkeypatch):
    seen = []

    def fail(job, workers, progress, checkpoints):
        seen.append(checkpoints)
        raise OSError("the disk is full")

    monkeypatch.setattr(FoldJob, "run", fail)
    for name in ("r.upl", "r.lol", "r.upl"):
        fold("--restraints", write(name, LIMITS))
    assert seen[0] == seen[2] != seen[1]


@pytest.mark.parametrize(
    ("default", "value"),
    [("psp.networks.pairs.ShippedNetwork.name", "a better network"), ("psp.search.plan.DEFAULT_RUNS", 2)],
)
def test_a_result_of_other_defaults_is_not_taken_for_this_one(psp_command, monkeypatch, default, value):
    command = ("fold", "t.fasta", "--evaluations", 200, "--no-templates", "--workers", 1)
    psp_command(*command)
    used = json.loads(Path("psp-results/t/result.json").read_text())["used"]
    assert (used["predictor"], used["runs"], used["method"]) == ("psp network", 4, "hybrid")

    monkeypatch.setattr(default, value)
    assert "other inputs or settings" in psp_command(*command).err


@pytest.mark.parametrize("name", ["report.html", "model_2.cif", "pae.json"])
@pytest.mark.parametrize("lose", [Path.unlink, lambda path: path.write_text("")], ids=["deleted", "emptied"])
def test_a_lost_file_is_made_again(fold, name, lose):
    fold()
    model = Path("t/model_1.pdb").read_text()
    lose(Path("t", name))
    result = fold()
    assert result.status == 0 and f"has lost {name}" in result.err and "already folded" not in result.err
    assert Path("t", name).stat().st_size > 100 and Path("t/model_1.pdb").read_text() == model


@pytest.mark.parametrize("has_record", [True, False])
@pytest.mark.parametrize("name", ["model_1.pdb", "report.html", "result.json"])
def test_a_cut_file_is_named(fold, name, has_record):
    fold()
    write(f"t/{name}", Path("t", name).read_bytes()[:500])
    Path("t/model_2.cif").unlink()
    if not has_record:
        shutil.rmtree("t/.psp")
    refused = fold()
    assert refused.status == 2 and not refused.out and name in refused.err
    if name != "result.json":
        assert f"{name} is cut short or edited; model_2.cif is missing" in refused.err
        Path("t", name).unlink()
        assert fold().status == 0 and Path("t/model_2.cif").is_file()


@pytest.mark.parametrize("failing", [1, 2, 5, 12])
def test_a_fold_that_was_stopped_among_its_files_goes_on(fold, monkeypatch, failing):
    fold("--seed", 1)
    write_atomically, written = output_folder.write_atomically, []

    def fill_the_disk(path, content):
        written.append(path)
        if len(written) == failing:
            raise OSError("the disk is full")
        write_atomically(path, content)

    monkeypatch.setattr(output_folder, "write_atomically", fill_the_disk)
    assert fold("--overwrite").status == 1
    assert fold(*(["--overwrite"] if failing == 1 else [])).status == 0
    assert json.loads(Path("t/result.json").read_text())["seed"] == 0 and "already folded" in fold().err


def test_a_copy_without_hidden_files_is_still_psps(psp_command):
    psp_command("fold", "two.fasta", "-o", "out", *QUICK)
    shutil.copytree("out", "copy", ignore=shutil.ignore_patterns(".*"))
    before = contents("copy/a")
    assert psp_command("fold", "two.fasta", "-o", "copy", *QUICK).status == 0 and contents("copy/a") == before

    assert psp_command("fold", "two.fasta", "-o", "copy", *QUICK, "--models", 1, "--overwrite").status == 0
    assert not Path("copy/a/model_2.pdb").exists() and not Path("copy/a/ensemble.pdb").exists()
