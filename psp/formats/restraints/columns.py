"""What the columns of a restraint table mean, by its heading or else by the look of its rows."""

import re
from typing import NamedTuple

from psp.formats.restraints.context import Context

# Each column's place, from 0, by its role: "upper", "weight"... Roles of one end finish in 1 or 2: "number1", "atom2".
Columns = dict[str, int]

NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
RR_BINS = "CASP RR distance bins"

# Headings, in lower case and without spaces, units or punctuation.
# A pattern with groups names one end of a pair: the first if any group matches, and else the second.
_END = r"(?:(1|i|a)|2|j|b)"
_HEADINGS = {
    "number": rf"(?:res|residue|resi|resid|resnum|pos|position|abspos|site|linkpos|residuenumber|){_END}|(from)|to",
    "name": rf"(?:a|aa|resname|residuename){_END}",
    "label": r"(?:(i)|j)id",
    "atom": rf"(?:atom|atomname){_END}",
    "chain": rf"(?:chain|protein|segment){_END}",
    "lower": r"(?:lower|min|minimum)(?:bound|limit|distance|dist)?|lb|d1|dmin|low",
    "upper": r"(?:upper|max|maximum)(?:bound|limit|distance|dist)?|ub|d2|dmax|high|distance|dist|cutoff",
    "weight": r"weight",
    "probability": r"probability|prob|p|confidence",
    "score": r"cn|score|ssco|ec|di",
    "group": r"group",
}
_PAIR = {"number1": 0, "number2": 1}
_SHORTEST_BOUND = 3  # Å; a third column with any figure below this holds probabilities or scores


class Row(NamedTuple):
    """One line of a table."""

    line: int  # from 1
    cells: list[str]


class Layout(NamedTuple):
    """The columns of a table, and what its source's description calls it."""

    name: str
    columns: Columns

    @property
    def bounds(self) -> set[str]:
        """Which of "lower" and "upper" it has."""
        return self.columns.keys() & {"lower", "upper"}

    @property
    def is_measured(self) -> bool:
        """Does it give plain bounds? With a probability or score, its rows are predictions."""
        return bool(self.bounds) and "probability" not in self.columns and "score" not in self.columns


# Programs' layouts, by the cells that follow the two residue numbers: n for a number and w for a word.
_PROGRAM_LAYOUTS = {
    "wwnnn": Layout("GREMLIN contacts", _PAIR | {"label1": 2, "label2": 3, "probability": 6}),
    "nnnnnnnnww": Layout("EVfold", _PAIR | {"score": 2, "name1": 10, "name2": 11}),
    "nnnnnnnnnnn": Layout(RR_BINS, _PAIR),
    "nnn": Layout("CASP RR", _PAIR | {"lower": 2, "upper": 3, "probability": 4}),
}
_PLMC_CELLS = "nwnwnn"
_PLMC = Layout("plmc", {"number1": 0, "name1": 1, "number2": 2, "name2": 3, "score": 5})


def read_heading(cells: list[str]) -> Columns | None:
    """The columns that a row of headings names; None if it does not name both residue numbers."""
    columns: Columns = {}
    for place, cell in enumerate(cells):
        if role := _role(cell):
            columns.setdefault(role, place)
    if "number1" in columns and "number2" in columns:
        return columns
    return None


def _role(heading: str) -> str | None:
    plain = re.sub(r"[(\[].*|[^a-z0-9]", "", heading.lower())
    if plain.isdigit():
        return None

    for role, pattern in _HEADINGS.items():
        found = re.fullmatch(pattern, plain)
        if not found:
            continue
        if not found.groups():
            return role
        return f"{role}1" if any(found.groups()) else f"{role}2"
    return None


def guess_layout(context: Context, rows: list[Row]) -> Layout:
    """The layout of a table without a heading, by which cells of its first row are numbers."""
    cell_types = "".join("n" if NUMBER.fullmatch(cell) else "w" for cell in rows[0].cells)
    after_pair = cell_types[2:]

    if cell_types == _PLMC_CELLS:
        return _PLMC
    if after_pair in _PROGRAM_LAYOUTS:
        return _PROGRAM_LAYOUTS[after_pair]
    if len(cell_types) == 2:
        return Layout("contact list", _PAIR)

    # One or two figures after the pair: the range of the last tells a distance from a probability.
    if after_pair == "n":
        if min(_last_figures(context, rows)) >= _SHORTEST_BOUND:
            return Layout("table", _PAIR | {"upper": 2})
        return Layout("contact list", _PAIR | {"probability": 2})
    if after_pair == "nn":
        if max(_last_figures(context, rows)) <= 1:
            return Layout("distance list", _PAIR | {"peak": 2, "probability": 3})
        return Layout("table", _PAIR | {"lower": 2, "upper": 3})

    raise context.file.error(
        "these columns fit no known layout. Add a heading, such as residue1,residue2,lower,upper.", rows[0].line
    )


def _last_figures(context: Context, rows: list[Row]) -> list[float]:
    """Each row's last figure, among as many columns as the first row has."""
    width = len(rows[0].cells)
    return [context.number(row.cells[:width][-1], row.line) for row in rows]
