"""Run a pipeline: do the jobs that are not yet stored, then make the tables and figures."""

import warnings
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from psp._support.progress import announce
from psp._support.storage import fingerprint
from psp._support.version import __version__
from psp.errors import InputWarning
from psp.experiments.corrections import corrections_of, revision_of
from psp.experiments.duration import announcement
from psp.experiments.files import figure_files, make_tables, table_files
from psp.experiments.jobs import FunctionJob, ProteinJob, Result, prepare_predictors
from psp.experiments.pipeline import Pipeline
from psp.experiments.planning import Resources, Task, plan_tasks
from psp.experiments.release_keys import release_job_key, unpinned
from psp.experiments.rows import Row
from psp.experiments.store import Keys, Store, StoredJob
from psp.formats.table import Table
from psp.jobs.executor import Failure, run_jobs


@dataclass(frozen=True)
class Findings:
    """An experiment's tables, and why any job is missing from them."""

    tables: list[Table]
    failures: dict[str, Failure]  # by what failed, as "METHOD on ITEM"


class _Ledger:
    """What is known of each job, by key. Tasks that ask for the same share one job."""

    def __init__(self, tasks: Sequence[Task], keys: Sequence[Keys], store: Store):
        self.results: dict[str, Result | Failure] = {}
        self.jobs: dict[str, FunctionJob | ProteinJob] = {}
        self.stored: dict[str, StoredJob] = {}

        for task, job_keys in zip(tasks, keys, strict=True):
            key = job_keys.current
            if isinstance(task.job, Failure):
                self.results[key] = task.job
                continue
            self.jobs[key] = task.job
            # Of two tasks that share a job, 0.1.0 may have stored only one.
            if stored := store.load(job_keys, revision_of(task.job), task.job.used):
                self.stored[key] = stored

        self.superseded_methods = self._drop_mixed_revisions()
        self.results |= {key: stored.result for key, stored in self.stored.items()}
        self.waiting = {key: job for key, job in self.jobs.items() if key not in self.stored}
        self.total = len(self.results) + len(self.waiting)

    def _drop_mixed_revisions(self) -> list[str]:
        """Runs from before a correction count only if all the method's are such. Returns the methods that lose some."""
        missed = {key: self._missed_changes(key) for key in self.jobs}
        states = defaultdict(set)
        for key, job in self.jobs.items():
            states[job.method, corrections_of(job)].add(missed[key])

        superseded = {}
        for key, job in self.jobs.items():
            if missed[key] and len(states[job.method, corrections_of(job)]) > 1:
                del self.stored[key]
                superseded[job.method] = True
        return list(superseded)

    def _missed_changes(self, key: str) -> tuple[str, ...]:
        """What a stored job's method has done since, each to follow "it now". None for a job that has yet to run."""
        if key not in self.stored:
            return ()
        job, stored = self.jobs[key], self.stored[key]
        changes = [correction.change for correction in corrections_of(job)[stored.revision :]]
        if names := stored.changed_since(job.used):
            changes.append(f"differs in its {' and '.join(names)}")
        return tuple(changes)

    def notes(self) -> list[str]:
        """What a reader must know of the stored jobs: which another psp ran, and which are of uncorrected methods."""
        notes = []
        counts = Counter(stored.version for stored in self.stored.values() if stored.version != __version__)
        if counts:
            shares = " and ".join(f"psp {version} ran {count}" for version, count in sorted(counts.items()))
            notes.append(f"Of this experiment's {self.total} jobs, {shares}; psp {__version__} reused the results.")

        for method, missed in dict.fromkeys((self.jobs[key].method, self._missed_changes(key)) for key in self.stored):
            if missed:
                notes.append(f"The runs of {method} are from before a correction: it now {', and '.join(missed)}.")
        return notes


def run_pipeline(
    pipeline: Pipeline,
    resources: Resources,
    folder: Path,
    *,
    overwrite: bool = False,
    reuse: Sequence[Path] = (),
    workers: int = 1,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Findings:
    """Run the jobs that `folder` does not hold yet, and write runs.csv, the tables and the figures there.

    Parameters
    ----------
    overwrite
        Whether another experiment's tables in `folder` may be replaced.
    reuse
        Other experiments' folders, whose jobs are taken where they are the same as this one's.
    workers, scheduler
        As for `run_jobs`.
    progress
        Is told how many jobs are done, and how many there are.

    Warns
    -----
    InputWarning
        If jobs that another version of psp ran are reused, or those of a method before its correction are not.
    """
    tasks = plan_tasks(pipeline, resources)
    keys = [_job_keys(task, place) for place, task in enumerate(tasks)]
    store = Store(folder, _experiment_keys(tasks, keys), overwrite=overwrite, lenders=reuse)

    with store.held():
        ledger = _Ledger(tasks, keys, store)
        _warn_of_stored_jobs(ledger, store)
        if not scheduler:  # a cluster's workers have weights of their own
            prepare_predictors(ledger.waiting.values())
        if ledger.waiting:
            announce(announcement(ledger.waiting.values(), total=ledger.total, workers=None if scheduler else workers))

        progress(len(ledger.results), ledger.total)
        for key, result in run_jobs(ledger.waiting, workers=workers, scheduler=scheduler):
            if not isinstance(result, Failure):
                store.save(key, result, revision_of(ledger.jobs[key]), ledger.jobs[key].used)
            ledger.results[key] = result
            progress(len(ledger.results), ledger.total)

        outcomes = [(task, ledger.results[job_keys.current]) for task, job_keys in zip(tasks, keys, strict=True)]
        return _publish(pipeline, outcomes, store, ledger.notes())


def _warn_of_stored_jobs(ledger: _Ledger, store: Store) -> None:
    remedy = f"To run them afresh, choose another folder with -o, or delete {store.jobs_folder}"
    if store.lenders:
        remedy += ", and leave out --reuse"
    messages = [f"{note} {remedy}" for note in ledger.notes()]
    for method in ledger.superseded_methods:
        messages.append(f"Stored runs of {method} from before its correction are left out, so as not to mix the two")
    for message in messages:
        warnings.warn(message, InputWarning, stacklevel=3)


def _job_keys(task: Task, place: int) -> Keys:
    """A task that has no job is known by its place."""
    if isinstance(task.job, Failure):
        return Keys(*[str(place)] * len(Keys._fields))
    own = (task.job.key, release_job_key(task.job))
    earlier = unpinned(task.job)
    return Keys(*own, *((earlier.key, release_job_key(earlier)) if earlier else own))


def _experiment_keys(tasks: Sequence[Task], keys: Sequence[Keys]) -> Keys:
    """An experiment is its jobs, each in its place in the tables."""

    def joined(job_keys: Sequence[str]) -> str:
        return fingerprint(
            [[task.table, task.method, task.item, key] for task, key in zip(tasks, job_keys, strict=True)]
        )

    return Keys(*map(joined, zip(*keys, strict=True)))


def _publish(
    pipeline: Pipeline, outcomes: Sequence[tuple[Task, Result | Failure]], store: Store, notes: Sequence[str]
) -> Findings:
    failures = {}
    finished = []
    rows: list[Row] = []
    for task, result in outcomes:
        if isinstance(result, Failure):
            failures[f"{task.method} on {task.item}"] = result
            continue
        finished.append((task, result))
        labels = {"table": task.table, "method": task.method, "item": task.item}
        rows += [labels | row for row in result["rows"]]

    tables = [replace(table, notes=[*table.notes, *notes]) for table in make_tables(pipeline, rows)]
    files = table_files(pipeline, tables, rows) | figure_files(pipeline, finished, rows)
    store.publish(files, complete=not failures)
    return Findings(tables=tables, failures=failures)
