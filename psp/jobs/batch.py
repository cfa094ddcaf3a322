"""Fold every record of a FASTA file, each into its own folder."""

import warnings
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial
from pathlib import Path

from psp._support.output_folder import Checksums, OutputFolder, checksums
from psp.errors import InputWarning
from psp.evidence.fallback import Supply
from psp.formats.fasta import Record
from psp.formats.table import format_csv
from psp.jobs.executor import Failure, Job, attempt, run_jobs
from psp.jobs.fold import FoldJob
from psp.jobs.folder import ResultFolder, other_maker, read_summary
from psp.jobs.own_pages import is_own_page
from psp.jobs.prediction import Prediction
from psp.library.folder import UserLibrary
from psp.library.joined import searched_library
from psp.library.matching import library_codes
from psp.report.pages import BATCH_COLUMNS, BatchRow, batch_row, index_page
from psp.report.summary import Json

_TABLE, _PAGE = "summary.csv", "index.html"


def fold_records(
    records: Sequence[Record],
    make_job: Callable[[Record], FoldJob],
    *,
    output: Path,
    overwrite: bool,
    inputs: Collection[Path],
    workers: int,
    scheduler: str | None,
) -> Iterator[tuple[str, Json | Failure]]:
    """Each record's id, with its summary or failure. Records that are already done are not folded again.

    A record's folder is held only while that record is folded, so batches of other records can share `output`.
    What `auto` means is settled here, for a cluster's workers too. A predictor that is named is theirs to get.
    """
    _index_files(output).check_free([_TABLE, _PAGE])
    jobs: dict[str, Job] = {}
    folders: dict[str, ResultFolder] = {}
    other_makers: Counter[str] = Counter()
    supply = Supply()
    threads = max(workers // len(records), 1)

    def enlist(record: Record) -> Json | None:
        """The record's summary if it is done, or else None, with its job added to `jobs`."""
        job = make_job(record)
        is_left_to_workers = scheduler and job.evidence_settings.predictor != "auto"
        folder = ResultFolder(output / record.name, job, overwrite, inputs, None if is_left_to_workers else supply)
        folders[record.name] = folder
        if folder.finished:
            if maker := other_maker(folder.finished):
                other_makers[maker] += 1
            return folder.finished
        if scheduler:
            folder.check_writable()
            jobs[record.name] = folder.job.run  # a cluster's workers may share no disk, so they keep no checkpoints
        else:
            folder.job.prepare(workers)
            _unpack(job.evidence_settings.library)
            jobs[record.name] = partial(_fold_locally, folder, threads)
        return None

    for record in records:
        known = attempt(partial(enlist, record))
        if known is not None:
            yield record.name, known
    for maker, count in other_makers.items():
        message = f"{count} of {len(records)} records were already folded by {maker}; --overwrite folds them again"
        warnings.warn(message, InputWarning, stacklevel=2)

    if workers > 1:  # the longest first, so that no worker is left alone with one at the end
        longest_first = sorted(records, key=lambda record: -len(record.sequence))
        jobs = {record.name: jobs[record.name] for record in longest_first if record.name in jobs}
    for name, result in run_jobs(jobs, workers, scheduler):
        yield name, attempt(partial(_store, folders[name], result)) if isinstance(result, Prediction) else result


def _fold_locally(folder: ResultFolder, threads: int) -> Json:
    return folder.fold(threads).summary


def _store(folder: ResultFolder, prediction: Prediction) -> Json:
    folder.store(prediction)
    return prediction.summary


def _unpack(library: UserLibrary | None) -> None:
    """Put a user's library into the cache, from which all workers then map it."""
    if library is not None:
        library_codes(searched_library(library))


def write_index(output: Path, records: Sequence[Record], failures: dict[str, Failure]) -> list[BatchRow]:
    """index.html and summary.csv, for all that the folder holds. Returns the rows of these records."""
    files = _index_files(output)
    rows = {}
    with files.held(wait=True):
        for name in [*(record.name for record in records), *sorted(path.name for path in output.glob("*/"))]:
            if name in failures:
                rows[name] = BatchRow(id=name, description=failures[name].message)
            elif summary := read_summary(output / name):
                rows[name] = batch_row(summary | {"id": name})
        files.write({_TABLE: format_csv([BATCH_COLUMNS, *rows.values()]), _PAGE: index_page(list(rows.values()))})
    return [rows[record.name] for record in records]


def _index_files(output: Path) -> OutputFolder:
    return OutputFolder(output, "batch", unrecorded=_index_files_by_heading)


def _index_files_by_heading(output: Path) -> Checksums:
    if not is_own_page(output / _PAGE, title="psp predictions"):
        return set()
    table = output / _TABLE
    has_own_heading = table.is_file() and table.read_bytes().startswith(format_csv([BATCH_COLUMNS]).encode())
    return checksums(output, [_PAGE, _TABLE] if has_own_heading else [_PAGE])
