"""Figures that compare methods."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from psp.continuous.suites import CEC_ACCURACY
from psp.experiments.jobs import CURVE_SHARES, Result

# Sizes are in inches.
_PANEL_WIDTH = 2.9
_PANEL_HEIGHT = 2.3
_LEAST_WIDTH = 6
_LEGEND_HEIGHT = 0.9
_BOX_PLOT_WIDTH = 7
_BOX_HEIGHT = 0.45
_BOX_PLOT_MARGIN = 1.2

_MOST_LEGEND_COLUMNS = 5
_LEAST_CLASSICAL_ERROR = 1e-100  # stands in for 0 on a logarithmic axis


class Finished(NamedTuple):
    """One job's result, with the method and the target or function that it belongs to."""

    method: str
    item: str
    result: Result


class _Series(NamedTuple):
    """One method's results in one panel."""

    axes: Axes
    colour: str
    results: list[Result]


def convergence(finished: Sequence[Finished], is_cec: bool) -> Figure:
    """Each method's median error against the budget spent, with a panel for each function."""
    figure, all_series = _panels(finished, x_label="share of the budget", y_label="median error")
    least_error = CEC_ACCURACY if is_cec else _LEAST_CLASSICAL_ERROR
    for series in all_series:
        medians = np.median([result["errors"] for result in series.results], axis=0)
        series.axes.semilogy(CURVE_SHARES, np.maximum(medians, least_error), color=series.colour)
    return figure


def entropy(finished: Sequence[Finished]) -> Figure | None:
    """The population's entropy against the budget spent, or None if no method measures it."""
    measured = [entry for entry in finished if np.isfinite(entry.result["entropies"]).any()]
    if not measured:
        return None

    figure, all_series = _panels(measured, x_label="share of the budget", y_label="mean normalised entropy")
    for series in all_series:
        means = np.mean([result["entropies"] for result in series.results], axis=0)
        series.axes.plot(CURVE_SHARES, means, color=series.colour)
        series.axes.set_ylim(0, 1)
    return figure


def funnels(finished: Sequence[Finished]) -> Figure | None:
    """The decoys' energy against their RMSD, with a panel for each target, or None if no target has a native."""
    scored = [entry for entry in finished if entry.result["funnel"]]
    if not scored:
        return None

    figure, all_series = _panels(scored, x_label="Cα RMSD to the native (Å)", y_label="energy")
    for series in all_series:
        rmsds, energies = np.concatenate([result["funnel"] for result in series.results]).T
        series.axes.scatter(rmsds, energies, s=7, color=series.colour, alpha=0.6, linewidths=0)
    return figure


def boxes(tm_scores: dict[str, list[float]]) -> Figure:
    """A box plot of each method's TM-scores, with the first method at the top."""
    height = _BOX_PLOT_MARGIN + _BOX_HEIGHT * len(tm_scores)
    figure = Figure((_BOX_PLOT_WIDTH, height), layout="constrained")
    axes = figure.add_subplot(xlabel="TM-score of model 1", xlim=(0, 1))

    bottom_up = list(reversed(tm_scores))
    axes.boxplot(
        [tm_scores[method] for method in bottom_up],
        orientation="horizontal",
        tick_labels=[_literal(method) for method in bottom_up],
        showmeans=True,
        widths=0.6,
    )
    return figure


def _panels(finished: Sequence[Finished], x_label: str, y_label: str) -> tuple[Figure, list[_Series]]:
    """An empty figure with a panel for each item and a colour for each method, and what to draw in it."""
    items = list(dict.fromkeys(entry.item for entry in finished))
    methods = list(dict.fromkeys(entry.method for entry in finished))
    colours = {method: f"C{k}" for k, method in enumerate(methods)}

    columns = _panel_columns(len(items))
    rows = math.ceil(len(items) / columns)
    width = max(_PANEL_WIDTH * columns, _LEAST_WIDTH)
    figure = Figure((width, _PANEL_HEIGHT * rows + _LEGEND_HEIGHT), layout="constrained")

    all_series = []
    for place, item in enumerate(items, start=1):
        axes = figure.add_subplot(rows, columns, place, title=_literal(item))
        for method in methods:
            results = [entry.result for entry in finished if entry.method == method and entry.item == item]
            if results:
                all_series.append(_Series(axes, colours[method], results))

    _add_legend(figure, colours)
    figure.supxlabel(x_label)
    figure.supylabel(y_label)
    return figure, all_series


def _panel_columns(panels: int) -> int:
    """Keeps the grid about square."""
    if panels <= 3 * 3:
        return min(panels, 3)
    return 4 if panels <= 4 * 4 else 6


def _add_legend(figure: Figure, colours: dict[str, str]) -> None:
    handles = [Line2D([], [], color=colour, linewidth=3) for colour in colours.values()]
    labels = [_literal(method) for method in colours]
    columns = min(len(labels), _MOST_LEGEND_COLUMNS)
    figure.legend(handles, labels, loc="outside upper center", ncols=columns, frameon=False)


def _literal(text: str) -> str:
    """Matplotlib would read what stands between dollar signs as a formula."""
    return text.replace("$", r"\$")
