"""The pipelines that come with psp, as a reader of the README runs them."""

import io
import json
import tarfile
from dataclasses import replace
from pathlib import Path

import pytest

from pipelines.count_relatives import count_relatives
from psp._support.progress import duration_text
from psp.experiments import experiment
from psp.experiments.duration import announcement, job_seconds
from psp.experiments.peers import read_peers
from psp.experiments.pipeline_file import read_pipeline
from psp.experiments.planning import Resources, plan_tasks, target_records
from psp.experiments.protein_tables import protein_tables
from psp.experiments.shipped import find_pipeline, shipped_pipelines
from psp.jobs.executor import Failure
from psp.networks.trrosetta import TrRosetta
from psp.networks.trunk import Trunk
from tests.helpers import SEQUENCE, write


@pytest.fixture
def planned(monkeypatch):
    """The jobs that would be run. None is."""
    jobs = []

    def run_none(waiting, **_):
        jobs.extend(waiting.values())
        return [(key, Failure("not run", is_bad_input=False)) for key in waiting]

    monkeypatch.setattr(experiment, "run_jobs", run_none)
    return jobs


def shipped(name):
    return read_pipeline(find_pipeline(Path(name)))


@pytest.mark.parametrize(("name", "jobs"), [("table10", 51), ("table50-templates", 21)])
def test_a_table_is_found_by_name_from_any_folder_and_says_how_long_it_takes(name, jobs, psp_command, planned):
    Path(name).mkdir()  # as `-o table10` leaves it
    result = psp_command("reproduce", name, "--quick", "--offline", "--workers", 1)
    assert len(planned) == jobs
    assert f"{jobs} of {jobs} jobs to run: about " in result.err


@pytest.mark.parametrize(
    ("given", "remedy"), [("tabel10", "Did you mean table10?"), ("pipelines/table10.toml", "give just table10")]
)
def test_a_near_miss_gets_the_name(given, remedy, psp_command):
    result = psp_command("reproduce", given)
    assert result.status == 2 and remedy in result.err


def test_a_timed_tables_estimate_follows_its_clock():
    table = replace(shipped("table10").tables[1], only=["1ENH_A"], time=150, runs=4)
    jobs = [task.job for task in plan_tasks(replace(shipped("table10"), tables=[table]), Resources(offline=True))]
    assert [job_seconds(job) for job in jobs] == pytest.approx([600] * 9, abs=5)
    assert (
        announcement(jobs[:7], total=9, workers=2)
        == "7 of 9 jobs to run: about 70 min on one core, or 35 min on these 2"
    )


def test_a_row_with_other_evidence_than_its_tables_says_so():
    table = shipped("table10").tables[1]
    rows = [{"method": "psp default", "item": "a", "run": run, "energy": 1.0} for run in (0, 1)]
    (note,) = protein_tables(table, rows)[0].notes
    assert "no templates, no network's distances. The row" in note
    assert '"psp default" differs: it has templates and distances from the predictor builtin' in note
    assert note.count("differs") == 1


def server_replies(sequence):
    content = f">101\n{sequence}\n>relative\nA{sequence[1:]}\n".encode()
    member = tarfile.TarInfo("uniref.a3m")
    member.size = len(content)
    archive = io.BytesIO()
    with tarfile.open(fileobj=archive, mode="w:gz") as files:
        files.addfile(member, io.BytesIO(content))
    return [(200, json.dumps({"id": "job", "status": "COMPLETE"}).encode()), (200, archive.getvalue())]


def test_the_server_gives_the_missing_alignments_in_turn_and_only_once(psp_command, server, planned, monkeypatch):
    monkeypatch.delenv("PSP_OFFLINE", raising=False)
    monkeypatch.setenv("PSP_CACHE", str(Path("cache").resolve()))
    sequences = {"a": SEQUENCE, "b": SEQUENCE[1:], "c": SEQUENCE[2:]}
    write("list.fasta", "".join(f">{name}\n{sequence}\n" for name, sequence in sequences.items()))
    write("a.a3m", f">a\n{SEQUENCE}\n")
    settings = 'restraints = "."\nrestraints_from_alignments = true\npredictor = "builtin"'
    write("mine.toml", f'targets = "list.fasta"\n{settings}\nmethods = ["deie"]')
    server.replies = server_replies(sequences["b"]) + server_replies(sequences["c"])

    for more in ([], ["--offline"]):
        planned.clear()
        psp_command("reproduce", "mine.toml", "--msa-server", "--alignments", ".", "--workers", 1, *more)
        assert [method for method, _, _ in server.requests] == ["POST", "GET"] * 2
        assert [[record.role for record in job.target.inputs] for job in planned] == [["msa"]] * 3
    assert Path("psp-results/mine-msa-server").is_dir()


def test_only_a_table_with_a_use_for_alignments_takes_the_server(psp_command):
    tables = shipped("table50").from_fresh_alignments().tables
    assert {(table.evidence, table.restraints, table.predictor) for table in tables} == {
        ("alignment", None, "trrosetta")
    }
    result = psp_command("reproduce", "table10", "--msa-server", "--offline")
    assert result.status == 2 and "Leave out --msa-server" in result.err


def test_only_accuracy_and_the_trunks_variants_leave_the_predictor_to_esm2():
    with_esm2 = {
        name
        for name in shipped_pipelines()
        for table in shipped(name).tables
        for column in table.runnable
        if table.targets and (column.predictor or table.predictor) in ("auto", "trunk", "esm2")
    }
    assert with_esm2 == {"accuracy", "table10-trunk", "table6-trunk", "table50-trunk"}


def test_table50_runs_without_weights_and_offers_the_trunks_variant_which_stops_without_them(psp_command, planned):
    result = psp_command("reproduce", "table50-trunk", "--quick", "--offline", "--workers", 1)
    assert result.status == 2 and "ESM-2" in result.err and planned == []

    result = psp_command("reproduce", "table50", "--quick", "--offline", "--workers", 1)
    assert "psp reproduce table50-trunk" in result.out
    assert {job.predictor for job in planned} == {None}


@pytest.mark.parametrize(("evidence", "needed"), [("sequence", [Trunk]), ("alignment", [Trunk, TrRosetta])])
def test_weights_are_fetched_once_for_all_jobs(evidence, needed, psp_command, planned, monkeypatch):
    fetched = []
    for predictor in (Trunk, TrRosetta):
        monkeypatch.setattr(predictor, "prepare", lambda self, offline: fetched.append(type(self)))
    write("a.a3m", f">a\n{SEQUENCE}\n")
    write("mine.toml", f'targets = "a.a3m"\nevidence = "{evidence}"\nmethods = ["deie", "hybrid"]')
    psp_command("reproduce", "mine.toml", "--alignments", ".", "--workers", 1)
    assert len(planned) == 2 and fetched == needed


def test_the_estimate_has_the_trunk_once_for_each_target():
    write("long.fasta", f">1AAA_A\n{'AEKL' * 250}\n")

    def estimate(predictor):
        write("mine.toml", f'targets = "long.fasta"\npredictor = "{predictor}"\ntime = 59\nruns = 1\n' + methods)
        with pytest.warns(match="not scored"):
            jobs = [task.job for task in plan_tasks(read_pipeline(Path("mine.toml")), Resources(offline=True))]
        return announcement(jobs, total=3, workers=1)

    methods = 'methods = ["deie", "glcea", "hybrid"]'
    assert estimate("builtin").endswith(f"about {duration_text(3 * 60)} on one core")
    assert estimate("auto").endswith(f"about {duration_text(3 * 60 + 20 + 250)} on one core")


def test_every_recent_target_has_a_peer_and_the_librarys_number_of_relatives():
    table = next(table for table in shipped("accuracy").tables if table.peers)
    peers = read_peers(table.peers)
    sequences = {record.name: record.sequence for record in target_records(table)}
    assert set(sequences) == {target for figures in peers.scores.values() for target in figures}
    for target in ("7Y4N_A", "7UAV_A"):  # one with relatives, and one without
        assert int(peers.labels[target]["relatives"]) == count_relatives(sequences[target])
