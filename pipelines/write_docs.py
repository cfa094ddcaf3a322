"""Make docs/results/NAME.md from results/NAME.csv.gz: `python -m pipelines.write_docs [RUNS.csv NAME]`.

With arguments, a finished experiment's runs.csv is first taken into results/.
"""

import gzip
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from psp._support.storage import write_atomically
from psp.experiments.files import make_tables, markdown_page
from psp.experiments.pipeline import Comparison
from psp.experiments.pipeline_file import read_pipeline
from psp.experiments.rows import Row, read_rows, rows_with
from psp.formats.text import read_input

ROOT = Path(__file__).parents[1]


def result_names() -> list[str]:
    """The pipelines whose runs are in results/."""
    return sorted(path.name.removesuffix(".csv.gz") for path in (ROOT / "results").glob("*.csv.gz"))


def committed_rows(name: str) -> list[Row]:
    return read_rows(read_input(ROOT / "results" / f"{name}.csv.gz").text())


def commit_runs(name: str, runs_csv: bytes) -> None:
    """Take the text of a runs.csv into results/, and make its page."""
    packed = gzip.compress(runs_csv, mtime=0)  # the same runs give the same bytes
    write_atomically(ROOT / "results" / f"{name}.csv.gz", packed)
    write_atomically(ROOT / "docs" / "results" / f"{name}.md", result_page(name))


def result_page(name: str) -> str:
    """The Markdown of one pipeline's tables, from its committed runs."""
    rows = committed_rows(name)
    pipeline = read_pipeline(ROOT / "pipelines" / f"{name}.toml")

    tables = [_with_runs_done(table, rows) for table in pipeline.tables]
    origin = f"Generated from `results/{name}.csv.gz`, a run of `psp reproduce pipelines/{name}.toml`."
    pipeline = replace(pipeline, tables=tables, note=f"{origin} {pipeline.note}".strip())
    return markdown_page(pipeline, make_tables(pipeline, rows))


def _with_runs_done(table: Comparison, rows: Sequence[Row]) -> Comparison:
    """The committed runs may be fewer than the pipeline asks for, and the page must say so."""
    runs = max((row["run"] for row in rows_with(rows, table=table.title)), default=0)
    return table.with_runs(runs) if runs and table.runs else table


def main(arguments: list[str]) -> None:
    if arguments:
        runs_csv, name = arguments
        commit_runs(name, Path(runs_csv).read_bytes())
    for name in result_names():
        write_atomically(ROOT / "docs" / "results" / f"{name}.md", result_page(name))


if __name__ == "__main__":
    main(sys.argv[1:])
