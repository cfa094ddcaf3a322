"""What the tables on functions and on proteins share."""

from collections.abc import Sequence

from psp.experiments.pipeline import Comparison
from psp.experiments.rows import Row
from psp.formats.table import Table

Line = dict[str, str]  # one line of a table: its cells, by heading


def table_of(title: str, lines: Sequence[Line], notes: Sequence[str]) -> Table:
    """The fullest line sets the order of the columns. Those that are empty throughout are left out."""
    fullest_first = sorted(lines, key=len, reverse=True)
    headings = dict.fromkeys(heading for line in fullest_first for heading in line)
    used = [heading for heading in headings if any(line.get(heading) for line in lines)]
    cells = [[line.get(heading, "") for heading in used] for line in lines]
    return Table(title=title, columns=used, rows=cells, notes=notes)


def table_note(table: Comparison, sentences: Sequence[str]) -> str:
    """`sentences`, followed by the source of the published figures and the pipeline's own note."""
    parts = list(sentences)
    if table.source:
        parts.append(f"Published: {table.source}.")
    if table.note:
        parts.append(table.note)
    return " ".join(parts)


def underestimate_shares(rows: Sequence[Row]) -> Line:
    """The share of screened trials that the underestimate discarded, and of audits in which it picked the best."""

    def total(column: str) -> int:
        return sum(row.get(column, 0) for row in rows)

    screened = total("screened")
    audited = total("audited")
    return {
        "discarded": f"{total('discarded') / screened:.2%}" if screened else "",
        "picked the best": f"{total('picked_best') / audited:.1%}" if audited else "",
    }
