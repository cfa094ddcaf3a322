"""trRosetta's inputs from an alignment (Yang et al. 2020, PNAS 117:1496), with amino acids in trRosetta's order."""

import numpy as np
from scipy.linalg import blas, lapack

from psp._support.arrays import Floats, Ints
from psp.protein.alignment import Alignment
from psp.protein.residues import encode

_STATES = 21  # the amino acids, and last the gap
_TRROSETTA_CODES = np.argsort(encode("ARNDCQEGHILKMFPSTWYV-"))  # indexed by psp's codes
_FREQUENCY_FLOOR = 1e-9  # keeps the logarithm finite
_SHRINKAGE = 4.5  # the paper's; divided by the root of the effective depth, it is added to the covariance's diagonal
_LEAST_DEGREES_OF_FREEDOM = 1e-3  # for rows that are all alike
_LEAST_TOTAL_NORM = 1e-12  # guards the division if nothing covaries
_ROWS_AT_ONCE = 1000  # limits the memory of the one-hot rows


def residue_features(alignment: Alignment) -> Floats:
    """(L, 42): the target's residue (20), the weighted frequencies with gaps (21), and their entropy (1)."""
    rows = _TRROSETTA_CODES[alignment.rows]
    one_hot = np.eye(_STATES, _STATES - 1)[rows[0]]
    frequencies = _weighted_counts(rows, alignment.weights) / alignment.weights.sum() + _FREQUENCY_FLOOR
    entropy = -(frequencies * np.log(frequencies)).sum(axis=1, keepdims=True)
    return np.hstack([one_hot, frequencies, entropy]).astype(np.float32)


def coupling_features(alignment: Alignment) -> Floats:
    """(L, L, 442): each pair's block of the inverse covariance (21 * 21), and its corrected norm (1).

    A single sequence gives zeros.
    """
    depth, length = alignment.rows.shape
    features = np.zeros((length, length, _STATES**2 + 1), dtype=np.float32)
    if depth == 1:
        return features

    triangle = _inverse_covariance(alignment).reshape(length, _STATES, length, _STATES)
    norms = np.zeros((length, length), dtype=np.float32)
    for i in range(length):
        # Adding the mirror image fills in the empty triangle, and counts the diagonal twice.
        blocks = triangle[i].transpose(1, 0, 2) + triangle[:, :, i].mT  # (L, 21, 21)
        np.fill_diagonal(blocks[i], blocks[i].diagonal() / 2)
        features[i, :, :-1] = blocks.reshape(length, -1)

        without_gaps = blocks[:, :-1, :-1]
        norms[i] = np.sqrt(np.square(without_gaps).sum(axis=(1, 2)))

    np.fill_diagonal(norms, 0)
    features[..., -1] = _average_product_corrected(norms)
    return features


def _weighted_counts(rows: Ints, weights: Floats) -> Floats:
    """(L, 21): the total weight of each state in each column."""
    return np.stack([np.bincount(column, weights=weights, minlength=_STATES) for column in rows.T])


def _average_product_corrected(norms: Floats) -> Floats:
    """Take from each pair's norm what its two positions have with all others. The diagonal is zero."""
    expected = np.outer(norms.sum(axis=1), norms.sum(axis=0)) / max(norms.sum(), _LEAST_TOTAL_NORM)
    return (norms - expected) * (1 - np.eye(len(norms)))


def _inverse_covariance(alignment: Alignment) -> Floats:
    """One triangle of the shrunk covariance's inverse (21 L, 21 L), worked out in place to spare memory."""
    covariance = _covariance(alignment)
    covariance[np.diag_indices(len(covariance))] += _SHRINKAGE / np.sqrt(alignment.weights.sum())
    cholesky, _ = lapack.spotrf(covariance, overwrite_a=True)
    inverse, _ = lapack.spotri(cholesky, overwrite_c=True)
    return inverse.T


def _covariance(alignment: Alignment) -> Floats:
    """The upper triangle of the one-hot rows' weighted covariance, in the Fortran order that LAPACK overwrites."""
    rows = _TRROSETTA_CODES[alignment.rows]
    weights = alignment.weights
    degrees_of_freedom = max(weights.sum() - np.sqrt(weights.mean()), _LEAST_DEGREES_OF_FREEDOM)
    mean = (_weighted_counts(rows, weights).ravel() / degrees_of_freedom).astype(np.float32)

    covariance = np.zeros((len(mean), len(mean)), dtype=np.float32, order="F")
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        part = slice(start, start + _ROWS_AT_ONCE)
        centred = np.eye(_STATES, dtype=np.float32)[rows[part]].reshape(-1, len(mean)) - mean
        centred *= np.sqrt(weights[part, None])
        covariance = blas.ssyrk(1 / degrees_of_freedom, centred.T, beta=1, c=covariance, overwrite_c=True)
    return covariance
