"""Split a table's text into a heading and rows of cells, however a program or a spreadsheet saved it."""

import csv
import re
from unicodedata import normalize

from psp._support.limits import MAX_RESTRAINT_LINES
from psp.formats.restraints.columns import NUMBER, Columns, Row, read_heading
from psp.formats.restraints.context import Context

_RR_KEYWORDS = ("PFRMAT", "TARGET", "AUTHOR", "METHOD", "REMARK", "RMODE", "MODEL", "END")
_RESIDUE = re.compile(r"(\w+:)?([A-Za-z]{1,3}[ -]?)?-?\d+(\.0*)?(_?[A-Z])?")
_SEQUENCE_START = re.compile(r"[A-Z]{15,}")  # a shorter word in capitals may be a title
_SEQUENCE_LINE = re.compile(r"[A-Z]+")
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d)")
_NOTHING_RECOGNISED = (
    "no restraints were recognised. Give a table with a heading such as residue1,residue2,lower,upper, "
    "a list of contacts, a trRosetta .npz, or a file in the format of CASP RR, Rosetta, CYANA, XPLOR or NEF."
)


def split_rows(context: Context) -> tuple[Columns | None, list[Row]]:
    """The columns that a heading names, if there is one, and the rows of data, of which there is at least one.

    Titles, comments and CASP's keywords are passed over. A sequence above the rows must be the target's.
    """
    lines = _clean_lines(context)
    delimiter = _delimiter([text for _, text in lines])

    heading = None
    rows: list[Row] = []
    sequence = ""
    for line, text in lines:
        cells = _cells(text.lstrip("# "), delimiter)
        if not any(cells) or cells[0] in _RR_KEYWORDS:
            continue
        if not rows and (columns := read_heading(cells)):
            heading = columns  # even in a comment
            continue

        is_units = heading is not None and not rows and not re.search(r"\d", text)
        if text.startswith("#") or is_units:
            continue
        if rows or heading or _is_data(cells):
            rows.append(Row(line, cells))
        elif _SEQUENCE_START.fullmatch(text) or (sequence and _SEQUENCE_LINE.fullmatch(text)):
            sequence += text

    first_line = lines[0][0] if lines else 1
    if not rows:
        raise context.file.error(_NOTHING_RECOGNISED, first_line)
    if sequence and not _is_same_sequence(sequence, context.sequence):
        raise context.file.error(
            "the sequence at its top is not the target's. Give this target's restraints.", first_line
        )
    return heading, rows


def _clean_lines(context: Context) -> list[tuple[int, str]]:
    """The numbered lines, without Markdown's fences, and with full-width digits and their like made plain."""
    lines = [(line, normalize("NFKC", text)) for line, text in context.file.lines() if not text.startswith("```")]
    if len(lines) > MAX_RESTRAINT_LINES:
        raise context.file.error(f"it has over {MAX_RESTRAINT_LINES:,} lines. Keep the most reliable restraints.")
    return lines


def _delimiter(lines: list[str]) -> str | None:
    """What parts the cells of the last row, which unlike the first is surely data; None for white space."""
    last = next((text for text in reversed(lines) if not text.startswith(("#", *_RR_KEYWORDS))), "")
    if ";" in last:
        return ";"
    if "\t" in last:
        has_spaced_figures = re.search(r"\d +\d", last)
        return None if has_spaced_figures else "\t"
    if "," in last:
        # In "2 11 24,5" the comma is a decimal one.
        has_spaced_cells = re.match(r"\S*\d +\w", last.partition(",")[0])
        return None if has_spaced_cells else ","
    return None


def _cells(text: str, delimiter: str | None) -> list[str]:
    """One line's cells, with decimal points, and without the empty ones at its end."""
    if delimiter is None:
        cells = text.split()
    elif '"' in text and len(text) < csv.field_size_limit():
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = text.split(delimiter)

    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return [_DECIMAL_COMMA.sub(".", cell) if "," in cell else cell for cell in cells]


def _is_data(cells: list[str]) -> bool:
    """Is the first cell, and at least one more, a number or a residue?"""
    figures = [cell for cell in cells if NUMBER.fullmatch(cell) or _RESIDUE.fullmatch(cell)]
    return len(figures) >= 2 and figures[0] == cells[0]


def _is_same_sequence(first: str, second: str) -> bool:
    if len(first) != len(second):
        return False
    return all(own == other or "X" in (own, other) for own, other in zip(first, second, strict=True))
