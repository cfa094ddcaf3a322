"""Figures about one prediction."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter
from scipy.spatial.distance import cdist

from psp._support.arrays import Floats, Ints
from psp.protein.residues import CB, HELIX, STRAND
from psp.report.html import lddt_colours
from psp.restraints.checks import probability_within

_HELIX_COLOUR, _STRAND_COLOUR, _INK = "#c2255c", "#2b8a3e", "#1c2430"


def new_figure(
    width: float, height: float, rows: int = 1, ratios: Sequence[float] | None = None
) -> tuple[Figure, list[Axes]]:
    figure = Figure((width, height), layout="constrained")
    panels = figure.subplots(rows, sharex=True, squeeze=False, height_ratios=ratios)[:, 0].tolist()
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
    return figure, panels


def residue_tracks(lddt: Floats, letters: Ints, predicted: Floats) -> Figure:
    figure, (confidence, secondary) = new_figure(10.5, 3.2, 2, (3, 2))
    positions = np.arange(1, len(lddt) + 1)
    confidence.bar(positions, lddt, 1.0, color=lddt_colours(lddt))
    confidence.set(ylim=(0, 100), ylabel="estimated lDDT")
    for letter, colour, name in ((HELIX, _HELIX_COLOUR, "helix"), (STRAND, _STRAND_COLOUR, "strand")):
        secondary.plot(positions, predicted[:, letter], color=colour, label=name)
        secondary.bar(positions[letters == letter], 0.2, 1.0, bottom=1.1, color=colour)
    secondary.set(xlim=(0.5, len(lddt) + 0.5), ylim=(0, 1.35), xlabel="residue")
    secondary.set_yticks([0, 0.5, 1.2], ["0", "predicted 0.5", "in model 1"])
    secondary.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def deviation_track(deviations: dict[str, Floats]) -> Figure:
    figure, (axes,) = new_figure(10.5, 2.2)
    for label, values in deviations.items():
        axes.plot(np.arange(1, len(values) + 1), values, label=label.replace("$", r"\$").lstrip("_"))
    axes.set(xlabel="residue", ylabel="Cα deviation (Å)", ylim=(0, None))
    axes.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def contact_map(distances: Floats, atoms: Floats | None = None) -> Figure:
    """The restraints' contact probabilities, with a model's contacts below the diagonal if there is one."""
    figure, (axes,) = new_figure(5.4, 4.5)
    length, shown = len(distances), probability_within(distances)
    extent = (0.5, length + 0.5, length + 0.5, 0.5)
    np.fill_diagonal(shown, 0)
    image = axes.imshow(shown if atoms is None else np.triu(shown), cmap="Blues", vmin=0, vmax=1, extent=extent)
    if atoms is not None:
        contacts = np.tril(cdist(atoms[:, CB], atoms[:, CB]) < 8, -1)
        axes.imshow(np.where(contacts, 0.8, np.nan), cmap="Greys", vmin=0, vmax=1, extent=extent)
    axes.spines[:].set_visible(True)
    axes.set(xlabel="residue", ylabel="residue")
    figure.colorbar(image, label="probability of Cβ within 8 Å", shrink=0.8)
    return figure


def funnel(rmsds: Floats, energies: Floats, chosen: Sequence[int], reference: str) -> Figure:
    figure, (axes,) = new_figure(5.4, 4.5)
    axes.scatter(rmsds, energies, 16, "#9aa5b4", linewidths=0)
    axes.scatter(rmsds[chosen], energies[chosen], 36, "#0053d6", linewidths=0)
    axes.annotate("model 1", (rmsds[chosen[0]], energies[chosen[0]]), (6, -4), textcoords="offset points")
    widest = max(rmsds.max(), 2)
    axes.set(xlabel=f"Cα RMSD to {reference} (Å)", ylabel="energy", xlim=(-0.03 * widest, 1.05 * widest))
    axes.ticklabel_format(axis="y", useOffset=False)
    return figure


def progress_curves(traces: Sequence[Floats]) -> Figure:
    has_entropy = any(np.isfinite(trace[:, 2]).any() for trace in traces)
    figure, panels = new_figure(10.5, 2.3 + 1.2 * has_entropy, 1 + has_entropy, (2, 1) if has_entropy else None)
    for column, (axes, label) in enumerate(zip(panels, ("lowest energy", "entropy"), strict=False), start=1):
        for trace in traces:
            axes.plot(trace[:, 0], trace[:, column], marker="." if len(trace) < 3 else None, linewidth=1.2)
        axes.set_ylabel(label)
        axes.ticklabel_format(axis="y", useOffset=False)
    panels[-1].set_xlabel("evaluations")
    panels[-1].xaxis.set_major_formatter(EngFormatter(sep=""))
    return figure
