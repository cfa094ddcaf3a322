"""Figures about one prediction. Their axes count residues from 1."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter
from scipy.spatial.distance import cdist

from psp._support.arrays import Floats, Ints
from psp.protein.residues import CB, HELIX, STRAND
from psp.report.colours import DARK_BLUE, lddt_colours
from psp.restraints.checks import probability_within

# Sizes in inches.
_PAGE_WIDTH = 10.5
_COLUMN_WIDTH = 5.4
_COLUMN_HEIGHT = 4.5

_SECONDARY_STYLES = ((HELIX, "helix", "#c2255c"), (STRAND, "strand", "#2b8a3e"))
_DECOY_COLOUR = "#9aa5b4"
_CONTACT_CUTOFF = 8.0  # Å between Cβ atoms
_CONTACT_SHADE = 0.8  # from white at 0 to black at 1
_LEAST_FUNNEL_WIDTH = 2  # Å, so that decoys that agree do not look scattered
_FEWEST_UNMARKED_POINTS = 3  # a curve with fewer gets dots, since one point draws no line

# The columns of a run's trace.
_EVALUATIONS, _ENERGY, _ENTROPY = range(3)


def _new_figure(width: float, height: float, panel_heights: Sequence[float] = (1,)) -> tuple[Figure, list[Axes]]:
    """A figure, and its panels from top to bottom. They share the x axis, and their heights are relative."""
    figure = Figure((width, height), layout="constrained")
    grid = figure.subplots(len(panel_heights), sharex=True, squeeze=False, height_ratios=panel_heights)
    panels = grid[:, 0].tolist()
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
    return figure, panels


def _legend_on_the_right(axes: Axes) -> None:
    axes.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))


def residue_tracks(lddt: Floats, secondary: Ints, predicted: Floats) -> Figure:
    """Model 1's confidence along the chain, above its secondary structure and the predicted one.

    Parameters
    ----------
    lddt
        The estimated lDDT (L,), from 0 to 100.
    secondary
        The model's secondary structure (L,), as HELIX, STRAND or LOOP.
    predicted
        The predicted probabilities (L, 3) of those three states.
    """
    figure, (upper, lower) = _new_figure(_PAGE_WIDTH, height=3.2, panel_heights=(3, 2))
    positions = np.arange(1, len(lddt) + 1)

    upper.bar(positions, lddt, width=1.0, color=lddt_colours(lddt))
    upper.set(ylim=(0, 100), ylabel="estimated lDDT")

    # The probabilities take the axis up to 1, and the model's helices and strands are a band above them.
    for state, name, colour in _SECONDARY_STYLES:
        lower.plot(positions, predicted[:, state], color=colour, label=name)
        lower.bar(positions[secondary == state], height=0.2, width=1.0, bottom=1.1, color=colour)
    lower.set(xlim=(0.5, len(lddt) + 0.5), ylim=(0, 1.35), xlabel="residue")
    lower.set_yticks([0, 0.5, 1.2], ["0", "predicted 0.5", "in model 1"])
    _legend_on_the_right(lower)
    return figure


def deviation_track(deviations: dict[str, Floats]) -> Figure:
    """One curve for each model's name, from its Cα deviations (L,) in Å. NaN leaves a gap."""
    figure, (axes,) = _new_figure(_PAGE_WIDTH, height=2.2)
    for name, values in deviations.items():
        axes.plot(np.arange(1, len(values) + 1), values, label=_plain_label(name))
    axes.set(xlabel="residue", ylabel="Cα deviation (Å)", ylim=(0, None))
    _legend_on_the_right(axes)
    return figure


def _plain_label(text: str) -> str:
    """matplotlib reads text between dollar signs as a formula, and hides a label that starts with an underscore."""
    return text.replace("$", r"\$").lstrip("_")


def contact_map(distances: Floats, atoms: Floats | None = None) -> Figure:
    """The restraints' contact probabilities, with a model's contacts below the diagonal if there is one.

    Parameters
    ----------
    distances
        The distribution (L, L, 37) of each pair's Cβ distance.
    atoms
        The model's coordinates (L, 6, 3) in Å.
    """
    figure, (axes,) = _new_figure(_COLUMN_WIDTH, _COLUMN_HEIGHT)
    length = len(distances)
    extent = (0.5, length + 0.5, length + 0.5, 0.5)

    probabilities = probability_within(distances, _CONTACT_CUTOFF)
    np.fill_diagonal(probabilities, 0)
    if atoms is not None:
        probabilities = np.triu(probabilities)
    image = axes.imshow(probabilities, cmap="Blues", vmin=0, vmax=1, extent=extent)

    if atoms is not None:
        is_contact = np.tril(cdist(atoms[:, CB], atoms[:, CB]) < _CONTACT_CUTOFF, -1)
        axes.imshow(np.where(is_contact, _CONTACT_SHADE, np.nan), cmap="Greys", vmin=0, vmax=1, extent=extent)

    axes.spines[:].set_visible(True)
    axes.set(xlabel="residue", ylabel="residue")
    figure.colorbar(image, label=f"probability of Cβ within {_CONTACT_CUTOFF:g} Å", shrink=0.8)
    return figure


def funnel(rmsds: Floats, energies: Floats, models: Sequence[int], reference: str) -> Figure:
    """The decoys' energy against their RMSD, with the models picked out.

    Parameters
    ----------
    rmsds
        Each decoy's Cα RMSD (n,) to the reference, in Å.
    energies
        Each decoy's energy (n,).
    models
        The indices of the decoys that became models, best first.
    reference
        What the axis calls the reference, such as "the native".
    """
    figure, (axes,) = _new_figure(_COLUMN_WIDTH, _COLUMN_HEIGHT)
    axes.scatter(rmsds, energies, s=16, c=_DECOY_COLOUR, linewidths=0)
    axes.scatter(rmsds[models], energies[models], s=36, c=DARK_BLUE, linewidths=0)
    best = models[0]
    axes.annotate("model 1", xy=(rmsds[best], energies[best]), xytext=(6, -4), textcoords="offset points")

    width = max(rmsds.max(), _LEAST_FUNNEL_WIDTH)
    axes.set(xlabel=f"Cα RMSD to {reference} (Å)", ylabel="energy", xlim=(-0.03 * width, 1.05 * width))
    axes.ticklabel_format(axis="y", useOffset=False)
    return figure


def progress_curves(traces: Sequence[Floats]) -> Figure:
    """Each run's lowest energy against the evaluations spent, and its entropy if the method measures that.

    Parameters
    ----------
    traces
        For each run, rows (n, 3) of evaluations, lowest energy and entropy. An unmeasured entropy is NaN.
    """
    has_entropy = any(np.isfinite(trace[:, _ENTROPY]).any() for trace in traces)
    if has_entropy:
        figure, panels = _new_figure(_PAGE_WIDTH, height=3.5, panel_heights=(2, 1))
        _plot_runs(panels[1], traces, column=_ENTROPY, label="entropy")
    else:
        figure, panels = _new_figure(_PAGE_WIDTH, height=2.3)
    _plot_runs(panels[0], traces, column=_ENERGY, label="lowest energy")

    panels[-1].set_xlabel("evaluations")
    panels[-1].xaxis.set_major_formatter(EngFormatter(sep=""))
    return figure


def _plot_runs(axes: Axes, traces: Sequence[Floats], column: int, label: str) -> None:
    for trace in traces:
        marker = "." if len(trace) < _FEWEST_UNMARKED_POINTS else None
        axes.plot(trace[:, _EVALUATIONS], trace[:, column], marker=marker, linewidth=1.2)
    axes.set_ylabel(label)
    axes.ticklabel_format(axis="y", useOffset=False)
