"""Least-squares superposition (Kabsch 1976), for any number of point sets at once."""

import numpy as np

from psp._support.arrays import Floats


def best_fit(mobile: Floats, fixed: Floats, weights: Floats | None = None) -> tuple[Floats, Floats]:
    """Find the rigid motion for which `mobile @ rotation + shift` is nearest `fixed`.

    Parameters
    ----------
    mobile, fixed : ndarray of shape (..., n, 3)
        Paired points.
    weights : ndarray of shape (..., n), optional
        Of each pair's squared distance. By default all are equal.

    Returns
    -------
    rotation : ndarray of shape (..., 3, 3)
        Never a reflection.
    shift : ndarray of shape (..., 1, 3)
    """
    if weights is None:
        weights = np.ones(mobile.shape[-2])
    shares = (weights / weights.sum(axis=-1, keepdims=True))[..., None, :]
    mobile_centre = shares @ mobile
    fixed_centre = shares @ fixed
    covariance = ((mobile - mobile_centre).mT * shares) @ (fixed - fixed_centre)

    left, _, right = np.linalg.svd(covariance)
    handedness = np.sign(np.linalg.det(left @ right))
    left[..., 2] *= handedness[..., None]
    rotation = left @ right
    return rotation, fixed_centre - mobile_centre @ rotation


def superposed(mobile: Floats, fixed: Floats, weights: Floats | None = None) -> Floats:
    """The points `mobile` (..., n, 3), moved by their `best_fit` onto `fixed`."""
    rotation, shift = best_fit(mobile, fixed, weights)
    return mobile @ rotation + shift


def rmsd(mobile: Floats, fixed: Floats) -> Floats:
    """The root-mean-square deviation (...) of paired points (..., n, 3), after superposition."""
    squared_deviations = np.square(superposed(mobile, fixed) - fixed).sum(axis=-1)
    return np.sqrt(squared_deviations.mean(axis=-1))
