"""The rows of runs.csv, from which every table is made."""

import csv
import io
from collections.abc import Sequence
from typing import Any

from psp.formats.table import format_csv

Row = dict[str, Any]  # one run's figures, by column
MODEL_1 = 0  # in the column `run` of a protein: not a run, but the model chosen from all of them
_TEXT_COLUMNS = ("table", "method", "item")
# These come last, so that the other columns keep the places at which programs read them.
_LAST_COLUMNS = ("coarse_tm_score", "clashes", "d_residues", "ramachandran_allowed", "lddt_correlation")


def rows_with(rows: Sequence[Row], **wanted: object) -> list[Row]:
    """The rows that have these values in these columns."""
    return [row for row in rows if all(row[column] == value for column, value in wanted.items())]


def distinct(rows: Sequence[Row], column: str) -> list[Any]:
    """A column's values, in the order in which they first appear."""
    return list(dict.fromkeys(row[column] for row in rows))


def format_rows(rows: Sequence[Row]) -> str:
    """The text of runs.csv. A figure that a row lacks is left blank."""
    columns = list(dict.fromkeys(column for row in rows for column in row))
    last_columns = [column for column in _LAST_COLUMNS if column in columns]
    columns = [column for column in columns if column not in last_columns] + last_columns
    cells = [[row.get(column, "") for column in columns] for row in rows]
    return format_csv([columns, *cells])


def read_rows(text: str) -> list[Row]:
    """The inverse of `format_rows`."""
    rows = []
    for cells in csv.DictReader(io.StringIO(text)):
        rows.append({column: _typed(column, cell) for column, cell in cells.items() if cell})
    return rows


def _typed(column: str, cell: str) -> str | float:
    if column in _TEXT_COLUMNS:
        return cell
    return int(cell) if cell.isdecimal() else float(cell)
