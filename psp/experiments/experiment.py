"""Run a pipeline: do the jobs that are not yet stored, then make the tables and figures."""

import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from psp._support.storage import fingerprint
from psp._support.version import __version__
from psp.errors import InputWarning
from psp.experiments.files import figure_files, make_tables, table_files
from psp.experiments.jobs import Result
from psp.experiments.pipeline import Pipeline
from psp.experiments.planning import Resources, Task, plan_tasks
from psp.experiments.release_keys import release_job_key
from psp.experiments.rows import Row
from psp.experiments.store import Keys, Store
from psp.formats.table import Table
from psp.jobs.executor import Failure, Job, run_jobs


@dataclass(frozen=True)
class Findings:
    """An experiment's tables, and why any job is missing from them."""

    tables: list[Table]
    failures: dict[str, Failure]  # by what failed, as "METHOD on ITEM"


class _Ledger:
    """What is known of each job, by key. Tasks that ask for the same share one job."""

    def __init__(self, tasks: Sequence[Task], keys: Sequence[Keys], store: Store):
        self.results: dict[str, Result | Failure] = {}
        self.waiting: dict[str, Job] = {}
        self.stored_versions: dict[str, str] = {}

        for task, job_keys in zip(tasks, keys, strict=True):
            key = job_keys.current
            if isinstance(task.job, Failure):
                self.results[key] = task.job
            elif stored := store.load(job_keys):
                self.results[key] = stored.result
                self.stored_versions[key] = stored.version
            else:
                self.waiting[key] = task.job

        # Of two tasks that share a job, 0.1.0 may have stored only one.
        self.waiting = {key: job for key, job in self.waiting.items() if key not in self.results}
        self.total = len(self.results) + len(self.waiting)

    def version_note(self) -> str:
        """Says how many stored jobs another psp ran. Empty if none."""
        counts = Counter(version for version in self.stored_versions.values() if version != __version__)
        if not counts:
            return ""
        shares = " and ".join(f"psp {version} ran {count}" for version, count in sorted(counts.items()))
        return f"Of this experiment's {self.total} jobs, {shares}; psp {__version__} reused the results."


def run_pipeline(
    pipeline: Pipeline,
    resources: Resources,
    folder: Path,
    *,
    overwrite: bool = False,
    workers: int = 1,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Findings:
    """Run the jobs that `folder` does not hold yet, and write runs.csv, the tables and the figures there.

    Parameters
    ----------
    overwrite
        Whether another experiment's tables in `folder` may be replaced.
    workers, scheduler
        As for `run_jobs`.
    progress
        Is told how many jobs are done, and how many there are.

    Warns
    -----
    InputWarning
        If jobs that another version of psp ran are reused.
    """
    tasks = plan_tasks(pipeline, resources)
    keys = [_job_keys(task, place) for place, task in enumerate(tasks)]
    store = Store(folder, _experiment_keys(tasks, keys), overwrite=overwrite)

    ledger = _Ledger(tasks, keys, store)
    version_note = ledger.version_note()
    if version_note:
        remedy = f"To run them afresh, choose another folder with -o, or delete {store.jobs_folder}"
        warnings.warn(f"{version_note} {remedy}", InputWarning, stacklevel=2)

    progress(len(ledger.results), ledger.total)
    for key, result in run_jobs(ledger.waiting, workers=workers, scheduler=scheduler):
        if not isinstance(result, Failure):
            store.save(key, result)
        ledger.results[key] = result
        progress(len(ledger.results), ledger.total)

    outcomes = [(task, ledger.results[job_keys.current]) for task, job_keys in zip(tasks, keys, strict=True)]
    return _publish(pipeline, outcomes, store, version_note)


def _job_keys(task: Task, place: int) -> Keys:
    """A task that has no job is known by its place."""
    if isinstance(task.job, Failure):
        return Keys(current=str(place), release=str(place))
    return Keys(current=task.job.key, release=release_job_key(task.job))


def _experiment_keys(tasks: Sequence[Task], keys: Sequence[Keys]) -> Keys:
    """An experiment is its jobs, each in its place in the tables."""
    current = []
    release = []
    for task, job_keys in zip(tasks, keys, strict=True):
        current.append([task.table, task.method, task.item, job_keys.current])
        release.append([task.table, task.method, task.item, job_keys.release])
    return Keys(current=fingerprint(current), release=fingerprint(release))


def _publish(
    pipeline: Pipeline, outcomes: Sequence[tuple[Task, Result | Failure]], store: Store, version_note: str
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

    tables = make_tables(pipeline, rows)
    if version_note:
        tables = [replace(table, notes=[*table.notes, version_note]) for table in tables]

    files = table_files(pipeline, tables, rows) | figure_files(pipeline, finished, rows)
    store.publish(files, complete=not failures)
    return Findings(tables=tables, failures=failures)
