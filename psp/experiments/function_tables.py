"""Tables of errors on benchmark functions, from the rows of runs.csv."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from psp.continuous.suites import CEC_ACCURACY
from psp.experiments.pipeline import Column, Comparison
from psp.experiments.planning import function_numbers
from psp.experiments.rows import Row, rows_with
from psp.experiments.statistics import LEAST_RUNS, deviation, friedman, sign_of_comparison, sign_test
from psp.experiments.table_parts import Line, table_note, table_of, underestimate_shares
from psp.formats.table import Table

_PUBLISHED_ROUNDING = 0.005  # the most by which a mean of three digits can be off, as a share of it


@dataclass(frozen=True)
class _Errors:
    """The final errors of a table's runs."""

    functions: list[str]  # those that every method has finished, as "F1"
    runs: dict[tuple[str, str], list[float]]  # by method and function, in order of seed and run
    verdicts: dict[tuple[str, str], str]  # +, ≈ or − against the reference; empty if there are too few runs

    def means(self, method: str) -> list[float]:
        return [float(np.mean(self.runs[method, function])) for function in self.functions]


def function_tables(table: Comparison, rows: Sequence[Row]) -> list[Table]:
    """The errors by function and their summary, or nothing if no function has been run by every method."""
    errors = _collect_errors(table, rows)
    if not errors.functions:
        return []
    return [_error_table(table, errors), _summary_table(table, rows, errors)]


def _collect_errors(table: Comparison, rows: Sequence[Row]) -> _Errors:
    runs = defaultdict(list)
    for row in sorted(rows, key=lambda row: (row["seed"], row["run"])):
        runs[row["method"], row["item"]].append(row["error"])

    methods = [column.name for column in table.runnable]
    functions = [function for function in _function_names(table) if all(runs[method, function] for method in methods)]

    reference = table.reference_name
    verdicts = {}
    if functions and len(runs[reference, functions[0]]) >= LEAST_RUNS[table.test]:
        methods.remove(reference)
        for method in methods:
            for function in functions:
                verdict = sign_of_comparison(runs[reference, function], runs[method, function], table.test)
                verdicts[method, function] = verdict
    return _Errors(functions=functions, runs=runs, verdicts=verdicts)


def _function_names(table: Comparison) -> list[str]:
    return [f"F{number}" for number in function_numbers(table)]


def _published(table: Comparison, column: Column, measure: str) -> dict[str, float]:
    """A published list of figures, by function."""
    figures = column.published.get(measure)
    if not isinstance(figures, list):
        return {}
    return dict(zip(_function_names(table), figures, strict=False))


def _error_table(table: Comparison, errors: _Errors) -> Table:
    cells = {"function": errors.functions}
    for column in table.methods:
        if column.method:
            cells[column.name] = [_error_cell(errors, column.name, function) for function in errors.functions]
        if published := _published(table, column, "errors"):
            means = [published.get(function, math.nan) for function in errors.functions]
            cells[f"{column.name}, published"] = ["" if math.isnan(mean) else f"{mean:.2e}" for mean in means]

    lines = list(zip(*cells.values(), strict=True))
    return Table(title=table.title, columns=list(cells), rows=lines, notes=[_error_note(table, errors)])


def _error_cell(errors: _Errors, method: str, function: str) -> str:
    runs = errors.runs[method, function]
    cell = f"{np.mean(runs):.2e}"
    if len(runs) > 1:
        cell += f" ± {deviation(runs):.1e}"
    if verdict := errors.verdicts.get((method, function)):
        cell += f" {verdict}"
    return cell


def _error_note(table: Comparison, errors: _Errors) -> str:
    reference = table.reference_name
    runs = len(errors.runs[reference, errors.functions[0]])
    figure = f"Mean error ± deviation over {runs} runs" if runs > 1 else "The error of one run"
    sentences = [f"{figure} of {table.function_evaluations:,} evaluations on {table.suite} at D = {table.dimension}."]

    if errors.verdicts:
        sentences.append(
            f"+ means that {reference} is better by Wilcoxon's {table.test} test at 5%, and − that it is worse."
        )
    elif len(table.runnable) > 1:
        sentences.append(f"A test on each function needs {LEAST_RUNS[table.test]} runs.")
    return table_note(table, sentences)


def _summary_table(table: Comparison, rows: Sequence[Row], errors: _Errors) -> Table:
    methods = [column.name for column in table.runnable]
    ranks, p_value = friedman(np.column_stack([errors.means(method) for method in methods]))

    lines = []
    for column in table.methods:
        line = {"method": column.label}
        if column.method and column.name != table.reference_name:
            line |= _against_reference(errors, column.name, table.reference_name)
        line["published +/≈/−"] = str(column.published.get("counts", ""))
        if column.method:
            line["Friedman rank"] = f"{ranks[methods.index(column.name)]:.2f}"
            line |= _against_published(table, errors, column)
            line |= underestimate_shares(rows_with(rows, method=column.name))
        lines.append(line)

    note = (
        f"Counts are of functions on which {table.reference_name} is better, alike and worse; p is a sign test on "
        "those by mean."
    )
    if not math.isnan(p_value):
        note += f" Friedman's p = {p_value:.1g}."
    return table_of(f"{table.title}: summary", lines, notes=[note] if len(methods) > 1 else [])


def _against_reference(errors: _Errors, method: str, reference: str) -> Line:
    """On how many functions the reference is better, alike and worse: by Wilcoxon's test, and by the means alone."""
    by_test = ""
    if errors.verdicts:
        verdicts = [errors.verdicts[method, function] for function in errors.functions]
        by_test = "/".join(str(verdicts.count(verdict)) for verdict in "+≈−")

    excess = np.subtract(errors.means(method), errors.means(reference))
    wins = int(np.sum(excess > 0))
    ties = int(np.sum(excess == 0))
    losses = int(np.sum(excess < 0))
    return {"+/≈/−": by_test, "by mean": f"{wins}/{ties}/{losses}", "p": f"{sign_test(wins, losses):.1g}"}


def _against_published(table: Comparison, errors: _Errors, column: Column) -> Line:
    """On how many functions our mean lies within two published deviations of the published one."""
    published_means = _published(table, column, "errors")
    deviations = _published(table, column, "deviations")
    if not deviations:
        return {}

    within = 0
    for function, mean in zip(errors.functions, errors.means(column.name), strict=True):
        published = published_means.get(function, math.nan)
        gap = abs(mean - published) - _PUBLISHED_ROUNDING * published
        if gap <= 2 * deviations.get(function, math.nan) + CEC_ACCURACY:
            within += 1
    return {"within 2 published deviations": f"{within} of {len(errors.functions)}"}
