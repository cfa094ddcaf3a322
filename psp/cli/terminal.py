"""Results go to standard output, and progress to standard error."""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

import typer

if TYPE_CHECKING:
    from psp.formats.table import Table
    from psp.jobs.executor import Failure

# Exit statuses.
FAILED = 1
BAD_INPUT = 2


def printable(text: object) -> str:
    """Without the control characters by which a file's content could steer the terminal."""
    return "".join(character if character.isprintable() or character == "\n" else " " for character in str(text))


def say(text: object) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def print_columns(rows: Sequence[Sequence[str]]) -> None:
    """Aligned, and never cut short or wrapped, so that the output can be searched and piped."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print(printable("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()))


def print_table(table: "Table") -> None:
    print(printable(table.title))
    print_columns([table.columns, *table.rows])
    print(*map(printable, table.notes), sep="\n", end="\n\n")


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """A bar on a terminal; in a log, a line for each quarter."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    bar = Progress(*columns, console=console, transient=True, disable=not console.is_terminal, redirect_stdout=False)
    task = bar.add_task(label, total=1)
    logged_quarters = 0

    def update(share: float) -> None:
        nonlocal logged_quarters
        bar.update(task, completed=share)
        quarters = int(4 * share)
        if not console.is_terminal and quarters > logged_quarters:
            logged_quarters = quarters
            say(f"{label}: {share:.0%}")

    with bar:
        yield update


def exit_if_failed(failures: Mapping[str, "Failure"]) -> None:
    for name, failure in failures.items():
        say(f"error: {name}: {failure.message}")
    if failures:
        only_bad_input = all(failure.is_bad_input for failure in failures.values())
        raise typer.Exit(BAD_INPUT if only_bad_input else FAILED)
