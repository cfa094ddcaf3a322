"""Jobs on a Dask cluster whose processes have other software than the client. All of it runs on 127.0.0.1."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import pytest

from psp import __version__
from psp.jobs.executor import Failure, run_jobs
from tests.helpers import ROOT

pytest.importorskip("distributed", reason="Dask is not installed. Run: pip install '.[cluster]'")

LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
BENCHMARK = ["benchmark", "classical", "--method", "jde", "--functions", 1, "--runs", 2, "--evaluations", 500]

# What `import psp` runs in a process of the cluster.
NO_PSP = "raise ModuleNotFoundError(\"No module named 'psp'\")"
THIS_PSP = f"__path__ = [{str(ROOT / 'psp')!r}]\n__version__ = {__version__!r}"
OTHER_VERSION = f"__path__ = [{str(ROOT / 'psp')!r}]\n__version__ = '0.0.7'"  # it could run the job
OTHER_LAYOUT = "__version__ = '0.0.7'"
DAMAGED = f"__version__ = {__version__!r}"


@contextmanager
def dask_process(program, arguments, folder, psp_source):
    (folder / "psp").mkdir(parents=True)
    (folder / "psp" / "__init__.py").write_text(psp_source)
    command = [sys.executable, "-m", f"distributed.cli.{program}", *LOCAL, *arguments]
    with subprocess.Popen(command, cwd=folder, env=os.environ | {"PYTHONPATH": str(folder)}) as process:
        try:
            yield process
        finally:
            process.terminate()


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    """The address of a scheduler that has no psp."""
    folder = tmp_path_factory.mktemp("scheduler")
    file = folder / "scheduler.json"
    with dask_process("dask_scheduler", ["--port", "0", "--scheduler-file", str(file)], folder, NO_PSP) as process:
        while not (file.is_file() and file.read_text().rstrip().endswith("}")):
            assert process.poll() is None
            time.sleep(0.05)
        yield json.loads(file.read_text())["address"]


@pytest.fixture
def worker(scheduler, tmp_path):
    return partial(dask_process, "dask_worker", [scheduler, "--no-nanny", "--nthreads", "1"], tmp_path / "worker")


def test_the_scheduler_needs_no_psp(scheduler, worker):
    with worker(THIS_PSP):
        results = dict(run_jobs({"good": partial(pow, 2, 5), "bad": partial(divmod, 1, 0)}, 1, scheduler))
    assert results["good"] == 32
    assert isinstance(results["bad"], Failure) and results["bad"].message.startswith("ZeroDivisionError")


@pytest.mark.parametrize(
    ("psp_source", "reason"),
    [
        (OTHER_VERSION, "has psp 0.0.7"),
        (OTHER_LAYOUT, "has psp 0.0.7"),
        (NO_PSP, "has no psp"),
        (DAMAGED, "cannot load the job (ModuleNotFoundError"),
    ],
    ids=["another version", "another version that cannot load the job", "no psp", "a damaged psp"],
)
def test_nothing_is_taken_from_a_worker_without_this_psp(scheduler, worker, psp_command, psp_source, reason):
    with worker(psp_source):
        result = psp_command(*BENCHMARK, "-o", "out", "--scheduler", scheduler)

    assert result.status == 1
    assert reason in result.err
    assert f"this is psp {__version__}. Install this same psp on every worker" in result.err
    assert list(Path("out/jobs").iterdir()) == []
