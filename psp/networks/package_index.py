"""Fetch a wheel through the user's own installer, which knows their package index, proxy and certificates."""

import hashlib
import importlib.util
import os
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path
from typing import NamedTuple

_PIP_OPTIONS = (
    "--no-deps",
    "--only-binary=:all:",  # a source package would run its own code
    "--no-input",
    "--retries=2",
    "--disable-pip-version-check",
    "-vv",  # with less, pip reports an index that it cannot reach as one that lacks the release
)
_UV_OPTIONS = ("--no-deps", "--only-binary=:all:", "--require-hashes", "--color=never")


class FetchError(Exception):
    """An installer did not get the wheel. The message gives the cause and its remedy."""


class _Failure(NamedTuple):
    symptom: str  # a pattern in what pip or uv prints
    message: str  # with fields for the installer, the requirement, and the variable that names an index

    def error(self, installer: str, requirement: str) -> FetchError:
        variable = _INDEX_VARIABLES[installer]
        return FetchError(self.message.format(installer=installer, requirement=requirement, variable=variable))


_INDEX_VARIABLES = {"pip": "PIP_INDEX_URL", "uv": "UV_DEFAULT_INDEX"}
_WRONG_WHEEL = _Failure(
    symptom=r"Hash mismatch|DO NOT MATCH THE HASHES",
    message="the wheel that {installer} got is not the published one of {requirement}. "
    "Try again, or name another index in {variable}.",
)
# The first that matches is reported. Both installers end most failures by saying that there is no such release,
# so that comes last.
_FAILURES = (
    _WRONG_WHEEL,
    _Failure(
        symptom=r"\b40[13] (Client Error|Unauthorized|Forbidden)",
        message="your package index refused {installer} access. Check the credentials in {installer}'s configuration.",
    ),
    _Failure(
        symptom=r"CERTIFICATE_VERIFY_FAILED|invalid peer certificate",
        message="{installer} does not trust your package index's certificate. "
        "Add your organisation's certificates to {installer}'s configuration.",
    ),
    _Failure(
        # Any failed request but "not found", which is an answer.
        symptom=r"Could not fetch URL \S+ (?!404|410)|HTTP error 5\d\d|Max retries exceeded|timed out"
        r"|error sending request|HTTP status server error|429 Too Many Requests",
        message="{installer} could not reach your package index. "
        "Check your connection and proxy and try again, or name another index in {variable}.",
    ),
    _Failure(
        symptom=r"Ignoring indexes|network was disabled|index lookups were disabled",
        message="{installer} is set to work offline or without an index. Lift that setting.",
    ),
    _Failure(
        symptom=r"No matching distribution|No solution found|\b(404|410) (Client Error|Not Found|Gone)",
        message="your package index answered, but it has no wheel of {requirement}: the release was withdrawn, or "
        "a mirror lacks it. Name an index that has it in {variable}, or ask someone for their copy of the wheel.",
    ),
)


def pip_command() -> list[str] | None:
    """How to run an installed pip: this Python's, or else one on PATH. None if there is neither."""
    if importlib.util.find_spec("pip") is not None:
        return [sys.executable, "-m", "pip"]
    program = shutil.which("pip3") or shutil.which("pip")
    return None if program is None else [program]


def bundled_pip_command() -> list[str] | None:
    """How to run the pip that Python carries for `ensurepip`, straight from its wheel. None if it was left out."""
    folders = []
    system_folder = sysconfig.get_config_var("WHEEL_PKG_DIR")  # where Linux distributions move it
    if system_folder:
        folders.append(Path(system_folder))
    ensurepip = importlib.util.find_spec("ensurepip")
    if ensurepip is not None and ensurepip.origin is not None:
        folders.append(Path(ensurepip.origin).with_name("_bundled"))

    for folder in folders:
        wheels = sorted(folder.glob("pip-*.whl"))
        if wheels:
            return [sys.executable, str(wheels[-1] / "pip")]
    return None


def uv_program() -> str | None:
    """The uv that started this process, or else one on PATH. None if there is neither."""
    return shutil.which(os.environ.get("UV") or "uv")


def download_with_pip(pip: list[str], requirement: str, sha256: str, folder: Path) -> Path:
    """Download a release's wheel into an empty folder, check its hash, and return its path.

    Raises
    ------
    FetchError
    """
    command = [*pip, "download", *_PIP_OPTIONS, "--dest", str(folder), requirement]
    _run(command, installer="pip", requirement=requirement)
    for wheel in folder.glob("*.whl"):
        if hashlib.sha256(wheel.read_bytes()).hexdigest() == sha256:
            return wheel
    raise _WRONG_WHEEL.error("pip", requirement)


def unpack_with_uv(uv: str, requirement: str, sha256: str, folder: Path) -> Path:
    """Unpack a release's wheel inside an empty folder, and return where. uv keeps no wheel, so it checks the hash.

    Raises
    ------
    FetchError
    """
    pinned = folder / "requirements.txt"
    pinned.write_text(f"{requirement} --hash=sha256:{sha256}\n")
    unpacked = folder / "unpacked"
    places = ["--python", sys.executable, "--target", str(unpacked), "--requirement", str(pinned)]
    command = [uv, "pip", "install", *_UV_OPTIONS, *places]
    _run(command, installer="uv", requirement=requirement)
    return unpacked


def _run(command: list[str], installer: str, requirement: str) -> None:
    try:
        finished = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace")
    except OSError as error:
        raise FetchError(f"{command[0]} does not start ({error.strerror}). Install {installer} again.") from None
    if finished.returncode == 0:
        return

    output = " ".join(f"{finished.stdout} {finished.stderr}".split())  # uv wraps its lines
    for failure in _FAILURES:
        if re.search(failure.symptom, output):
            raise failure.error(installer, requirement)
    last_line = finished.stderr.strip().rpartition("\n")[2].strip()
    raise FetchError(f"{installer} failed ({last_line}). Mend that and try again.")
