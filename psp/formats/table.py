"""Tables of results, as CSV, Markdown and LaTeX. Text stays text in each."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

_MARKDOWN_MARK = re.compile(r"([|<\[\\*`])")
_FORMULA_STARTS = ("=", "+", "-", "@")  # a spreadsheet evaluates a cell that begins so
_NEGATIVE_NUMBER = re.compile(r"-[\d.]+(e[-+]\d+)?")
_LATEX = {
    **{mark: f"\\{mark}" for mark in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    "≈": r"$\approx$",
    "−": "$-$",
    "±": r"$\pm$",
    "×": r"$\times$",
    "Å": r"\AA{}",
}


@dataclass(frozen=True)
class Table:
    """A table whose cells are already text.

    Attributes
    ----------
    title
        Its heading or caption.
    columns
        The heading of each column.
    rows
        The cells, row by row.
    notes
        Paragraphs that explain it.
    """

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()

    def markdown(self, level: int = 2) -> str:
        """The title as a heading of `level`, then the table, then the notes."""
        heading = f"{'#' * level} {self.title}"
        rule = ["---"] * len(self.columns)
        grid = "\n".join(_markdown_row(cells) for cells in [self.columns, rule, *self.rows])
        return "\n\n".join([heading, grid, *self.notes]) + "\n"

    def latex(self) -> str:
        """A `table` environment that needs no package, with the title and the notes as its caption."""
        caption = " ".join([f"{self.title}.", *self.notes])
        alignment = "l" + "r" * (len(self.columns) - 1)
        lines = [
            r"\begin{table}",
            r"\centering",
            rf"\caption{{{_latex_text(caption)}}}",
            rf"\begin{{tabular}}{{{alignment}}}",
            r"\hline",
            _latex_row(self.columns),
            r"\hline",
            *(_latex_row(cells) for cells in self.rows),
            r"\hline",
            r"\end{tabular}",
            r"\end{table}",
        ]
        return "\n".join(lines) + "\n"

    def csv(self) -> str:
        """The columns' headings and the rows, without the title and the notes."""
        return format_csv([self.columns, *self.rows])


def format_csv(rows: Iterable[Sequence[object]]) -> str:
    """CSV with Unix line ends. Text that a spreadsheet would take for a formula gets an apostrophe in front."""
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    for row in rows:
        writer.writerow([_never_a_formula(cell) for cell in row])
    return stream.getvalue()


def _never_a_formula(cell: object) -> object:
    if not isinstance(cell, str) or _NEGATIVE_NUMBER.fullmatch(cell):
        return cell
    return f"'{cell}" if cell.lstrip().startswith(_FORMULA_STARTS) else cell


def _markdown_row(cells: Sequence[str]) -> str:
    escaped = [_MARKDOWN_MARK.sub(r"\\\1", cell) for cell in cells]
    return "| " + " | ".join(escaped) + " |"


def _latex_row(cells: Sequence[str]) -> str:
    # The empty group keeps the previous row's \\ from taking a leading [ or * as its own option.
    return "{}" + " & ".join(_latex_text(cell) for cell in cells) + r" \\"


def _latex_text(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in text)
