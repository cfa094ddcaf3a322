"""Copies of psp, each with caches of its own, whose whole commands are timed. It needs Linux or macOS, and git."""

import compileall
import io
import os
import shutil
import subprocess
import sys
import tarfile
import time
import venv
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from psp.networks.trrosetta_weights import ensure_weights

ROOT = Path(__file__).parents[1]
CORES = 2

_PROJECT_FILES = ("pyproject.toml", "README.md", "LICENSE", "THIRD_PARTY.md")
_SETTINGS_TO_DROP = ("NUMBA_", "PSP_", "PYTHONPATH", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")
_MAXRSS_BYTES = 1 if sys.platform == "darwin" else 1024  # the unit of ru_maxrss


class Usage(NamedTuple):
    """What one command took."""

    seconds: float  # by the clock
    cpu_seconds: float
    megabytes: float  # the peak resident memory of its largest process


@dataclass(frozen=True)
class Installation:
    """A psp in a folder, which also holds its caches and its output."""

    folder: Path
    reuses_packages: bool  # of the running Python, in place of an environment of its own

    @property
    def source(self) -> Path:
        return self.folder / "source"

    @property
    def python(self) -> Path:
        return Path(sys.executable) if self.reuses_packages else self.folder / "environment" / "bin" / "python"

    def install_commit(self, commit: str, extras: str) -> None:
        archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(self.source, filter="data")
        self._install(extras)

    def install_checkout(self) -> None:
        shutil.copytree(ROOT / "psp", self.source / "psp", ignore=shutil.ignore_patterns("__pycache__"))
        for name in _PROJECT_FILES:
            shutil.copy(ROOT / name, self.source)
        self._install(extras="")

    def _install(self, extras: str) -> None:
        if self.reuses_packages:
            compileall.compile_dir(self.source / "psp", quiet=1)  # as pip does
        else:
            venv.create(self.folder / "environment", with_pip=True)
            subprocess.run([self.python, "-m", "pip", "install", "--quiet", f"{self.source}{extras}"], check=True)

    def empty_caches(self) -> None:
        """Make the next command a first run."""
        shutil.rmtree(self.folder / "caches", ignore_errors=True)

    def fold(self, arguments: Sequence[str | Path]) -> Usage:
        """Time `psp fold`, with no prediction cached, and check that it made whole atoms and reports."""
        output = self.folder / "output"
        cache = self.folder / "caches" / "psp"
        for stale in (output, cache / "predictions"):
            shutil.rmtree(stale, ignore_errors=True)
        if "--msa" in arguments and not (cache / "trrosetta").exists():
            cache.mkdir(parents=True, exist_ok=True)
            (cache / "trrosetta").symlink_to(ensure_weights()[0].parent.resolve())

        predictor = "trrosetta" if "--msa" in arguments else "builtin"  # the networks that both versions have
        usage = self._timed(
            ["fold", *arguments, "--predictor", predictor, "--workers", str(CORES), "--offline", "-o", output]
        )
        _check_output(output)
        return usage

    def _timed(self, arguments: Sequence[str | Path]) -> Usage:
        command = [self.python, "-m", "psp", *arguments]
        log = self.folder / "log.txt"
        with log.open("w") as stream:
            started = time.perf_counter()
            process = subprocess.Popen(command, cwd=self.folder, env=self._variables(), stdout=stream, stderr=stream)
            _, status, used = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - started

        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            sys.exit(f"The {self.folder.name} psp failed:\n{log.read_text()}")
        return Usage(seconds, cpu_seconds=used.ru_utime + used.ru_stime, megabytes=used.ru_maxrss * _MAXRSS_BYTES / 1e6)

    def _variables(self) -> dict[str, str]:
        variables = {name: value for name, value in os.environ.items() if not name.startswith(_SETTINGS_TO_DROP)}
        caches = self.folder / "caches"
        variables["PSP_CACHE"] = str(caches / "psp")
        variables["NUMBA_CACHE_DIR"] = str(caches / "numba")
        variables["MPLCONFIGDIR"] = str(caches / "matplotlib")
        if self.reuses_packages:
            variables["PYTHONPATH"] = str(self.source)
        return variables


def keep_to_cores() -> None:
    """Hold this process and its children to CORES cores, where the system can."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:CORES])


def _check_output(output: Path) -> None:
    """Without its `atoms` extra, the release writes backbones only, and would seem quicker than it is."""
    models = list(output.glob("*/model_1.pdb"))
    has_side_chains = all(" CG " in model.read_text() for model in models)
    has_reports = all(model.with_name("report.html").is_file() for model in models)
    if not (models and has_side_chains and has_reports):
        sys.exit(f"The {output.parent.name} psp wrote no side chains or no report. The release needs pyfaspr for them.")
