"""Fold every record of a FASTA file, each into its own folder."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

from psp._support.storage import write_atomically
from psp.evidence.gather import chosen_predictor
from psp.formats.fasta import Record
from psp.formats.table import format_csv
from psp.jobs.executor import Failure, Job, attempt, run_jobs
from psp.jobs.fold import FoldJob
from psp.jobs.folder import ResultFolder, read_summary
from psp.report.pages import BATCH_COLUMNS, batch_row, index_page
from psp.report.summary import Json


def fold_records(
    records: Sequence[Record],
    make_job: Callable[[Record], FoldJob],
    output: Path,
    overwrite: bool,
    workers: int,
    scheduler: str | None,
) -> Iterator[tuple[str, Json | Failure]]:
    """Each record's summary or failure. Records that are already done are not folded again."""
    jobs, folders = dict[str, Job](), dict[str, ResultFolder]()
    threads = 1 if scheduler else max(workers // len(records), 1)

    def prepare(record: Record) -> Json | None:
        job = make_job(record)
        folder = folders[record.name] = ResultFolder(output / record.name, job.key, overwrite)
        if folder.finished is None:
            folder.open()
            predictor = chosen_predictor(job.target, job.gathering)
            if predictor and not scheduler and job.searching.method != "rosetta":
                predictor.prepare(job.offline)  # once, not in every worker
            jobs[record.name] = partial(job.run, threads, None, None if scheduler else folder.checkpoints)
        return folder.finished

    for record in records:
        if (known := attempt(partial(prepare, record))) is not None:
            yield record.name, known
    for name, result in run_jobs(jobs, workers, scheduler):
        if not isinstance(result, Failure):
            folders[name].write(result.files)
        yield name, result if isinstance(result, Failure) else result.summary


def write_index(output: Path, records: Sequence[Record], failures: dict[str, Failure]) -> list[list[str]]:
    """index.html and summary.csv, for all that the folder holds. Returns the rows of these records."""
    rows = {}
    for name in [*(record.name for record in records), *sorted(path.name for path in output.glob("*/"))]:
        if name in failures:
            rows[name] = [name, failures[name].message, "", "failed", "", "", "", ""]
        elif summary := read_summary(output / name):
            rows[name] = batch_row(summary | {"id": name})
    write_atomically(output / "summary.csv", format_csv([BATCH_COLUMNS, *rows.values()]))
    write_atomically(output / "index.html", index_page(list(rows.values())))
    return [rows[record.name] for record in records]
