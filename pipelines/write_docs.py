"""Make docs/results/NAME.md from results/NAME.csv.gz: `python -m pipelines.write_docs [RUNS.csv NAME]`.

With arguments, a finished experiment's runs.csv is first taken into results/.
"""

import gzip
import sys
from dataclasses import replace
from pathlib import Path

from psp._support.storage import write_atomically
from psp.experiments.experiment import make_tables, markdown_page, read_rows
from psp.experiments.pipeline_file import read_pipeline
from psp.formats.text import read_input

ROOT = Path(__file__).parents[1]


def result_page(name: str) -> str:
    rows = read_rows(read_input(ROOT / "results" / f"{name}.csv.gz").text())
    pipeline = read_pipeline(ROOT / "pipelines" / f"{name}.toml")
    tables = []
    for table in pipeline.tables:
        runs = max((row["run"] for row in rows if row["table"] == table.title), default=None)
        tables.append(table.with_runs(runs) if runs and table.runs else table)
    origin = f"Generated from `results/{name}.csv.gz`, a run of `psp reproduce pipelines/{name}.toml`."
    pipeline = replace(pipeline, tables=tables, note=f"{origin} {pipeline.note}".strip())
    return markdown_page(pipeline, make_tables(pipeline, rows))


def result_names() -> list[str]:
    return sorted(path.name.removesuffix(".csv.gz") for path in (ROOT / "results").glob("*.csv.gz"))


if __name__ == "__main__":
    if len(sys.argv) == 3:
        write_atomically(
            ROOT / "results" / f"{sys.argv[2]}.csv.gz", gzip.compress(Path(sys.argv[1]).read_bytes(), mtime=0)
        )
    for name in result_names():
        write_atomically(ROOT / "docs" / "results" / f"{name}.md", result_page(name))
