"""Least-squares superposition (Kabsch 1976), for any number of point sets at once."""

import numpy as np

from psp._support.arrays import Floats


def best_fit(mobile: Floats, fixed: Floats, weights: Floats | None = None) -> tuple[Floats, Floats]:
    """The rotation (..., 3, 3) and shift (..., 1, 3) for which `mobile @ rotation + shift` is nearest `fixed`.

    Points are (..., n, 3) and weights (..., n).
    """
    weights = np.ones(mobile.shape[-2]) if weights is None else weights
    shares = (weights / weights.sum(axis=-1, keepdims=True))[..., None, :]
    mobile_centre, fixed_centre = shares @ mobile, shares @ fixed
    left, _, right = np.linalg.svd(((mobile - mobile_centre).mT * shares) @ (fixed - fixed_centre))
    left[..., 2] *= np.sign(np.linalg.det(left @ right))[..., None]  # never a reflection
    rotation = left @ right
    return rotation, fixed_centre - mobile_centre @ rotation


def superposed(mobile: Floats, fixed: Floats, weights: Floats | None = None) -> Floats:
    rotation, shift = best_fit(mobile, fixed, weights)
    return mobile @ rotation + shift


def rmsd(mobile: Floats, fixed: Floats) -> Floats:
    """Root-mean-square deviation (...) after superposition."""
    return np.sqrt(np.square(superposed(mobile, fixed) - fixed).sum(axis=-1).mean(axis=-1))
