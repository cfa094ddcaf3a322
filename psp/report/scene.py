"""What templates/viewer.js draws: Cα traces that are centred, turned to face the reader, and smoothed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from psp._support.arrays import Floats, Ints
from psp.protein.residues import STRAND

_DECIMALS = 2  # of coordinates in Å


@dataclass(frozen=True)
class ViewerModel:
    """One model in the viewer."""

    label: str  # of its button
    ca: Floats  # (L, 3) in Å
    secondary: Ints  # (L,): HELIX, STRAND or LOOP
    colours: Sequence[str]  # a CSS colour for each residue
    native_ca: Floats | None  # (L, 3), superposed on the model; NaN where the native lacks a residue


def build_scene(models: Sequence[ViewerModel]) -> dict[str, object]:
    """The viewer's data, ready for JSON. All models are turned alike, so that the first shows its broad side."""
    axes = _principal_axes(models[0].ca)
    entries = [
        {
            "label": model.label,
            "ca": _points(model.ca, model, axes),
            "secondary": model.secondary.tolist(),
            "colours": list(model.colours),
            "native": None if model.native_ca is None else _points(model.native_ca, model, axes),
        }
        for model in models
    ]
    return {"models": entries}


def _principal_axes(ca: Floats) -> Floats:
    """A rotation (3, 3) whose rows are the chain's axes, the longest first."""
    axes = np.linalg.svd(ca - ca.mean(axis=0), full_matrices=False).Vh.astype(float)
    axes[2] *= np.sign(np.linalg.det(axes))  # a reflection would show the mirror image
    return axes


def _points(ca: Floats, model: ViewerModel, axes: Floats) -> list[list[float] | None]:
    """The model's own trace or its native's, in the viewer's frame. A missing residue is None."""
    centred = _without_pleats(ca, model.secondary) - model.ca.mean(axis=0)
    turned = np.round(centred.astype(float) @ axes.T, _DECIMALS)
    return [None if np.isnan(point).any() else point.tolist() for point in turned]


def _without_pleats(ca: Floats, secondary: Ints) -> Floats:
    """Average each strand residue with its neighbours, so that strands do not zigzag."""
    pleated = np.flatnonzero(secondary[1:-1] == STRAND) + 1
    smoothed = ca.copy()
    smoothed[pleated] = (ca[pleated - 1] + 2 * ca[pleated] + ca[pleated + 1]) / 4
    return smoothed
