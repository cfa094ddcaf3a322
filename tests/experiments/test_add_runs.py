"""The stored tables grow by what they lack, and end as a whole run of their pipeline would."""

from pathlib import Path

import pytest

from pipelines import add_runs, write_docs

PIPELINE = """
suite = "classical"
functions = [9]
dimension = 3
runs = 3
evaluations = 600
title = "{title}"
methods = {methods}
"""


@pytest.fixture
def started(monkeypatch, psp_command):
    """The methods of the jobs that are run, in a project with one stored run of each of two pipelines."""
    for module in (add_runs, write_docs):
        monkeypatch.setattr(module, "ROOT", Path.cwd())
    for folder in ("pipelines", "results", "docs/results"):
        Path(folder).mkdir(parents=True)
    for name, methods in (("first", '["jde", "shade"]'), ("second", '[{ name = "its name here", method = "jde" }]')):
        Path(f"pipelines/{name}.toml").write_text(PIPELINE.format(title=name, methods=methods))
        psp_command("reproduce", f"pipelines/{name}.toml", "--runs", 1, "-o", name, "--workers", 1)
        write_docs.commit_runs(name, Path(name, "runs.csv").read_bytes())

    methods = []
    run_jobs = add_runs.run_jobs

    def recording(jobs, workers):
        methods.extend(job.method for job in jobs.values())
        return run_jobs(jobs, workers)

    monkeypatch.setattr(add_runs, "run_jobs", recording)
    return methods


def test_only_the_missing_runs_are_made_and_a_shared_method_once(started, psp_command):
    add_runs.main(["first", "second", "--runs", "10"])
    assert sorted(started) == ["jde", "jde", "shade", "shade"]

    for name in ("first", "second"):
        psp_command("reproduce", f"pipelines/{name}.toml", "-o", f"whole-{name}", "--workers", 1)
        assert write_docs.committed_rows(name) == write_docs.read_rows(Path(f"whole-{name}/runs.csv").read_text())


def test_a_pipeline_without_stored_runs_gets_them_and_a_page(started):
    Path("pipelines/third.toml").write_text(PIPELINE.format(title="third", methods='["jade"]'))
    add_runs.main(["third"])
    assert started == ["jade"] and "jade" in Path("docs/results/third.md").read_text()


def test_an_outdated_method_is_run_again_and_the_same_command_resumes(started):
    for _ in range(2):
        add_runs.main(["first", "--again", "sh.*"])
    assert started == ["shade"]
