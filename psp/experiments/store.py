"""An experiment's folder: each finished job under the hash of its inputs, and the tables made from them."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from psp._support.output_folder import Checksums, OutputFolder, checksums
from psp._support.storage import fingerprint, write_atomically
from psp._support.version import FIRST_RELEASE, __version__
from psp.errors import InputError
from psp.experiments.jobs import Result, Used

STORE_VERSION = 1
_MANIFEST = "manifest.json"
_ALWAYS_PUBLISHED = ("runs.csv", "tables.md", "tables.tex", _MANIFEST)  # other names depend on the results
_JOBS = "jobs"


class Keys(NamedTuple):
    """The names of a job or an experiment. It is written under the first, and found under any."""

    current: str
    release: str = ""  # the one that psp 0.1.0 used
    # The same two with the predictor left at `auto`, where that used to mean the one that is named.
    unpinned: str = ""
    unpinned_release: str = ""


class StoredJob(NamedTuple):
    result: Result
    version: str  # of the psp that ran it
    revision: int  # of its method
    used: Used  # empty before psp 0.6.0

    def changed_since(self, used: Used) -> list[str]:
        """The names of what the job would now have otherwise. What only one of the two records is no change."""
        return [name for name, value in used.items() if self.used.get(name, value) != value]

    def is_current(self, revision: int, used: Used) -> bool:
        """Was it run as this psp would run it?"""
        return self.revision == revision and not self.changed_since(used)


class Store:
    """An experiment's folder.

    Parameters
    ----------
    keys
        Of the experiment as a whole.
    overwrite
        Whether another experiment's finished tables may be replaced. Jobs and the user's files never are.
    lenders
        Other experiments' folders, from which jobs are copied instead of being run again.
    """

    def __init__(self, folder: Path, keys: Keys, overwrite: bool, lenders: Sequence[Path] = ()):
        self.folder = folder
        self.jobs_folder = folder / _JOBS
        self.keys = keys
        self.overwrite = overwrite
        self.lenders = lenders
        self._files = OutputFolder(folder, "experiment", unrecorded=_files_in_manifest)

    @contextmanager
    def held(self) -> Iterator[None]:
        """Make the folder and keep other experiments out of it, or refuse it if something there would be lost."""
        self._check()  # first without the lock, so that a refusal leaves nothing behind
        with self._files.held():
            self._check()
            self.jobs_folder.mkdir(exist_ok=True)
            yield

    def _check(self) -> None:
        manifest = _read(self.folder / _MANIFEST, "key")
        if manifest.get("complete") and manifest["key"] not in self.keys and not self.overwrite:
            raise InputError(
                "it holds the tables of another experiment. "
                "Choose another folder with -o, or add --overwrite; finished jobs are kept.",
                self.folder,
            )
        self._files.check_free(_ALWAYS_PUBLISHED)

    def load(self, keys: Keys, revision: int, used: Used) -> StoredJob | None:
        """A finished job, or None if it has yet to be run.

        If there is none as this psp would run it, the folder's own of the latest revision is returned.
        """
        found = (_find_job(self.jobs_folder, keys, earlier) for earlier in reversed(range(revision + 1)))
        own = next(filter(None, found), None)
        if own and own.is_current(revision, used):
            return own
        for lender in self.lenders:
            lent = _find_job(lender / _JOBS, keys, revision)
            if lent and lent.is_current(revision, used):
                self._write_job(keys.current, lent)
                return lent
        return own

    def save(self, key: str, result: Result, revision: int, used: Used) -> None:
        """Store a job that this psp has just run."""
        self._write_job(key, StoredJob(result, version=__version__, revision=revision, used=used))

    def _write_job(self, key: str, job: StoredJob) -> None:
        path = self.jobs_folder / _job_file(key, job.revision)
        if superseded := _read(path, "result"):
            path.replace(path.with_stem(f"{path.stem}-superseded-{fingerprint(superseded)[:8]}"))
        content = {"format_version": STORE_VERSION, "version": job.version, "used": job.used, "result": job.result}
        write_atomically(path, json.dumps(content))

    def publish(self, files: Mapping[str, str | bytes], complete: bool) -> None:
        """Write tables and figures, by name, in place of the earlier ones. Only `complete` ones are protected."""
        manifest = {
            "format_version": STORE_VERSION,
            "key": self.keys.current,
            "complete": complete,
            "files": list(files),
        }
        self._files.write({**files, _MANIFEST: json.dumps(manifest)})


def _files_in_manifest(folder: Path) -> Checksums:
    manifest = _read(folder / _MANIFEST, "key")
    if "complete" not in manifest:
        return set()
    return checksums(folder, [_MANIFEST, *(Path(name).name for name in manifest["files"])])


def _job_file(key: str, revision: int) -> str:
    return f"{key}-{revision}.json" if revision else f"{key}.json"


def _find_job(jobs_folder: Path, keys: Keys, revision: int) -> StoredJob | None:
    for key in filter(None, dict.fromkeys(keys)):
        if stored := _read(jobs_folder / _job_file(key, revision), "result"):
            # 0.1.0 is the only version that did not record itself.
            version = str(stored.get("version", FIRST_RELEASE))
            return StoredJob(stored["result"], version=version, revision=revision, used=stored.get("used", {}))
    return None


def _read(path: Path, required: str) -> dict[str, Any]:
    """Empty for a file that is missing, damaged or not psp's, by the `required` key. A job is then done again."""
    try:
        stored = json.loads(path.read_bytes())
        version, _ = stored["format_version"], stored[required]
    except (OSError, ValueError, KeyError, TypeError):
        return {}
    if version != STORE_VERSION:
        raise InputError(f"this file has format {version!r}, and this psp reads {STORE_VERSION}. Upgrade psp.", path)
    return stored
