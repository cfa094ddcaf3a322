"""Run a pipeline: do the jobs that are not yet stored, then make the tables and figures."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from matplotlib.figure import Figure

from psp._support.storage import fingerprint
from psp.experiments import plots
from psp.experiments.function_tables import function_tables
from psp.experiments.jobs import Result, Row
from psp.experiments.pipeline import Comparison, Pipeline
from psp.experiments.planning import Resources, Task, function_tasks, protein_tasks
from psp.experiments.protein_tables import by_target, confidence_table, protein_tables
from psp.experiments.store import Store
from psp.formats.table import Table, format_csv
from psp.jobs.executor import Failure, run_jobs
from psp.report.html import png

_LABELS = ("table", "method", "item")


@dataclass(frozen=True)
class Findings:
    tables: list[Table]
    failures: dict[str, Failure]  # by what failed


def run_pipeline(
    pipeline: Pipeline, resources: Resources, folder: Path, overwrite: bool = False, workers: int = 1,
    scheduler: str | None = None, progress: Callable[[int, int], None] | None = None,
) -> Findings:  # fmt: skip
    """`progress` is told how many jobs are done, and how many there are."""
    tasks = [
        task
        for table in pipeline.tables
        for task in (
            function_tasks(table, pipeline.is_quick)
            if table.suite
            else protein_tasks(table, resources, pipeline.is_quick)
        )
    ]
    keys = [str(number) if isinstance(task.job, Failure) else task.job.key for number, task in enumerate(tasks)]
    store = Store(folder, fingerprint([[*task[:3], key] for task, key in zip(tasks, keys, strict=True)]), overwrite)
    results = {
        key: task.job if isinstance(task.job, Failure) else store.load(key)
        for task, key in zip(tasks, keys, strict=True)
    }
    waiting = {
        key: task.job
        for task, key in zip(tasks, keys, strict=True)
        if results[key] is None and not isinstance(task.job, Failure)
    }
    progress = progress or (lambda *_: None)
    progress(len(results) - len(waiting), len(results))
    for done, (key, result) in enumerate(run_jobs(waiting, workers, scheduler), start=len(results) - len(waiting) + 1):
        results[key] = result
        if not isinstance(result, Failure):
            store.save(key, result)
        progress(done, len(results))
    outcomes = [(task, results[key]) for task, key in zip(tasks, keys, strict=True)]
    failures = {f"{task.method} on {task.item}": result for task, result in outcomes if isinstance(result, Failure)}
    finished = [(task, result) for task, result in outcomes if isinstance(result, dict)]
    rows = [dict(zip(_LABELS, task, strict=False)) | row for task, result in finished for row in result["rows"]]
    tables = make_tables(pipeline, rows)
    store.publish(_files(pipeline, tables, rows, finished), complete=not failures)
    return Findings(tables, failures)


def make_tables(pipeline: Pipeline, rows: Sequence[Row]) -> list[Table]:
    tables = []
    for table in pipeline.tables:
        tables += (function_tables if table.suite else protein_tables)(
            table, [row for row in rows if row["table"] == table.title]
        )
    calibrated = [table.title for table in pipeline.tables if "confidence" in table.views]
    return tables + confidence_table([row for row in rows if row["table"] in calibrated])


def markdown_page(pipeline: Pipeline, tables: Sequence[Table]) -> str:
    return "\n".join(
        [
            f"# {pipeline.title}\n",
            *([f"{pipeline.note}\n"] if pipeline.note else []),
            *(table.markdown() for table in tables),
        ]
    )


def format_rows(rows: Sequence[Row]) -> str:
    columns = list(dict.fromkeys(name for row in rows for name in row))
    return format_csv([columns, *([row.get(name, "") for name in columns] for row in rows)])


def read_rows(text: str) -> list[Row]:
    def typed(name: str, cell: str) -> str | float:
        return cell if name in _LABELS else int(cell) if cell.isdecimal() else float(cell)

    return [
        {name: typed(name, cell) for name, cell in row.items() if cell} for row in csv.DictReader(io.StringIO(text))
    ]


def _file_stem(title: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", title.lower()).strip("-")[:100]


def _files(
    pipeline: Pipeline, tables: list[Table], rows: list[Row], finished: list[tuple[Task, Result]]
) -> dict[str, str | bytes]:
    files: dict[str, str | bytes] = {
        "runs.csv": format_rows(rows),
        "tables.md": markdown_page(pipeline, tables),
        "tables.tex": "\n".join(table.latex() for table in tables),
    }
    files |= {f"{number}-{_file_stem(table.title)}.csv": table.csv() for number, table in enumerate(tables, start=1)}
    for number, table in enumerate(pipeline.tables, start=1):
        own = [plots.Finished(task.method, task.item, result) for task, result in finished if task.table == table.title]
        for name, figure in _figures(table, own, [row for row in rows if row["table"] == table.title]) if own else ():
            if figure:
                files[f"{name}-{number}.png"] = png(figure)
    return files


def _figures(table: Comparison, finished: list[plots.Finished], rows: list[Row]) -> Iterator[tuple[str, Figure | None]]:
    if table.suite:
        yield "convergence", plots.convergence(finished, table.suite != "classical")
        yield "entropy", plots.entropy(finished)
    if "funnel" in table.views:
        yield "funnels", plots.funnels(finished)
    if "box" in table.views:
        yield (
            "boxes",
            plots.boxes(
                {column.name: list(by_target(rows, column.name, "tm_score").values()) for column in table.runnable}
            ),
        )
