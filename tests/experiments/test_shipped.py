"""The pipelines that come with psp, as a reader of the README runs them."""

import io
import json
import tarfile
from dataclasses import replace
from pathlib import Path

import pytest

from psp.experiments import experiment
from psp.experiments.duration import announcement, job_seconds
from psp.experiments.pipeline_file import read_pipeline
from psp.experiments.planning import Resources, plan_tasks
from psp.experiments.protein_tables import protein_tables
from psp.experiments.shipped import find_pipeline
from psp.jobs.executor import Failure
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
    assert 'no templates, no network\'s distances. The row "psp default" differs: it has templates and a net' in note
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
    write(
        "mine.toml", 'targets = "list.fasta"\nrestraints = "."\nrestraints_from_alignments = true\nmethods = ["deie"]'
    )
    server.replies = server_replies(sequences["b"]) + server_replies(sequences["c"])

    for more in ([], ["--offline"]):
        planned.clear()
        psp_command("reproduce", "mine.toml", "--msa-server", "--alignments", ".", "--workers", 1, *more)
        assert [method for method, _, _ in server.requests] == ["POST", "GET"] * 2
        assert [[record.role for record in job.target.inputs] for job in planned] == [["msa"]] * 3
    assert Path("psp-results/mine-msa-server").is_dir()


def test_only_a_table_with_a_use_for_alignments_takes_the_server(psp_command):
    tables = shipped("table50").from_fresh_alignments().tables
    assert [(table.evidence, table.restraints) for table in tables] == [("alignment", None)] * 2
    result = psp_command("reproduce", "table10", "--msa-server", "--offline")
    assert result.status == 2 and "Leave out --msa-server" in result.err
