"""Restraints in columns: CASP RR, coupling lists and matrices, and spreadsheets of bounds."""

import math
import re

import numpy as np

from psp._support.arrays import Floats
from psp.formats.restraints import contacts
from psp.formats.restraints.columns import RR_BINS, Layout, Row, guess_layout
from psp.formats.restraints.context import Context
from psp.formats.restraints.entries import Entry, Site
from psp.formats.restraints.listing import listed_source
from psp.formats.restraints.rows import split_rows
from psp.restraints.model import RestraintSource

_NEVER_EMPTY = {"number1", "number2", "probability", "score", "peak"}  # where the table has such a column
_FIGURES = ("lower", "upper", "peak", "probability", "score", "weight")
_PEAK_MARGIN = 1  # Å on each side of a predicted distance
_SMALLEST_MATRIX = 5  # columns
_FIRST_RR_BIN = 3  # the column after the two residues and the probability of a contact


def may_be_table(context: Context) -> bool:
    """Always true. Tables have no signature, so `read_table` itself says when it finds no rows."""
    return True


def read_table(context: Context) -> RestraintSource:
    """Bounds, contacts, distance bins or couplings, by what the table's columns are."""
    heading, rows = split_rows(context)
    if heading is None and _is_matrix(rows[0]):
        return contacts.from_matrix(context, _figures(context, rows), lines=[row.line for row in rows])

    layout = Layout("table", heading) if heading else guess_layout(context, rows)
    entries = [_entry(context, layout, row) for row in rows]
    if layout.name == RR_BINS:
        return contacts.from_bins(context, entries, bins=_figures(context, rows)[:, _FIRST_RR_BIN:])
    if layout.is_measured:
        return listed_source(context, entries, "table of bounds")

    has_only_scores = "score" in layout.columns and "probability" not in layout.columns
    if has_only_scores or not all(0 <= entry.weight <= 1 for entry in entries):
        return contacts.from_scores(context, entries, "coupling scores")
    return contacts.from_probabilities(context, entries, layout.name)


def _is_matrix(first_row: Row) -> bool:
    """A matrix opens with two fractions or zeros, where a list has residue numbers."""
    opens_with_scores = all(re.search(r"[.e]|^0$", cell) for cell in first_row.cells[:2])
    return opens_with_scores and len(first_row.cells) >= _SMALLEST_MATRIX


def _figures(context: Context, rows: list[Row]) -> Floats:
    """(rows, columns): a table that holds only numbers."""
    width = len(rows[0].cells)
    figures = []
    for line, cells in rows:
        if len(cells) != width:
            raise context.file.error(
                f"this row has {len(cells)} columns, and the first has {width}. Check that the file is whole.", line
            )
        figures.append([context.number(cell, line) for cell in cells])
    return np.array(figures)


def _entry(context: Context, layout: Layout, row: Row) -> Entry:
    cells = _cells_by_role(context, layout, row)
    default_atom = "CA" if layout.is_measured else "CB"
    first = _site(context, cells, row.line, end=1, default_atom=default_atom)
    second = _site(context, cells, row.line, end=2, default_atom=default_atom)
    figures = {role: context.number(cells[role], row.line) for role in _FIGURES if role in cells}

    if "peak" in figures:
        lower = figures["peak"] - _PEAK_MARGIN
        upper = figures["peak"] + _PEAK_MARGIN
    elif layout.bounds:
        lower = figures.get("lower", 0)
        upper = figures.get("upper", math.inf)
    else:
        lower = 0
        upper = contacts.CONTACT

    weights = [figures[role] for role in ("probability", "score", "weight") if role in figures]
    weight = weights[0] if weights else 1
    return Entry(row.line, first, second, lower=lower, upper=upper, weight=weight, group=cells.get("group"))


def _cells_by_role(context: Context, layout: Layout, row: Row) -> dict[str, str]:
    """The row's cells that are not empty. Of two bounds, one may be."""
    cells = {}
    for role, place in layout.columns.items():
        if place < len(row.cells) and row.cells[place]:
            cells[role] = row.cells[place]

    missing = (layout.columns.keys() & _NEVER_EMPTY) - cells.keys()
    if not missing and layout.bounds.isdisjoint(cells):
        missing = layout.bounds
    if missing:
        raise context.file.error(f"this row has no {min(missing).rstrip('12')}. Complete or remove it.", row.line)
    return cells


def _site(context: Context, cells: dict[str, str], line: int, end: int, default_atom: str) -> Site:
    labelled_residue = cells.get(f"label{end}", "").partition("_")[2]  # GREMLIN's 4_L
    return context.site(
        cells[f"number{end}"],
        line,
        atom=cells.get(f"atom{end}", default_atom),
        residue=cells.get(f"name{end}", labelled_residue),
        chain=cells.get(f"chain{end}", ""),
    )
