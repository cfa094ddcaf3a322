"""trRosetta (Yang et al. 2020, PNAS 117:1496) in NumPy: distances and orientations from an alignment."""

import hashlib
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from scipy.linalg import blas, lapack
from scipy.special import softmax

from psp._support.arrays import Floats
from psp._support.progress import announce
from psp._support.storage import cache_folder, load_arrays, save_arrays
from psp.networks.layers import WEIGHTS_VERSION, Weights, convolve
from psp.networks.predictor import Predictor, Query
from psp.networks.trrosetta_weights import ensure_weights
from psp.protein.alignment import Alignment
from psp.protein.residues import encode
from psp.restraints.model import PairMaps

_STATES = 21
_THEIR_CODES = np.argsort(encode("ARNDCQEGHILKMFPSTWYV-"))
_BLOCKS = 61
_HEADS = {"distance": "to_distance", "omega": "to_prob_omega", "theta": "to_prob_theta", "phi": "to_prob_phi"}
_CACHE_VERSION = 1
_ROWS_AT_ONCE = 1000


class TrRosetta(Predictor):
    """The default wherever there is an alignment."""

    name = "trRosetta"

    def prepare(self, offline: bool) -> None:
        ensure_weights(offline)

    def predict(self, query: Query) -> PairMaps:
        alignment = query.alignment or Alignment(encode(query.sequence)[None])
        return predict_with_trrosetta(alignment, query.workers, query.offline)

    def describe(self, query: Query) -> str:
        if query.alignment is None:
            return "predicted from one sequence"
        depth = len(query.alignment.rows)
        return f"predicted from {depth:,} aligned sequences ({query.alignment.weights.sum():,.0f} effective)"


def predict_with_trrosetta(alignment: Alignment, workers: int = 1, offline: bool = False) -> PairMaps:
    """The five networks' mean. It is kept in the cache, in half precision, under the alignment's hash."""
    digest = hashlib.sha256(f"{_CACHE_VERSION} {alignment.rows.shape}".encode() + alignment.rows.tobytes())
    path = cache_folder("predictions") / f"{digest.hexdigest()}.npz"
    if not path.is_file():
        networks = ensure_weights(offline)
        announce("Predicting distances and orientations with trRosetta")
        maps = run_networks(alignment, networks, workers)
        save_arrays(path, {name: values.astype(np.float16) for name, values in maps.items()}, _CACHE_VERSION)
    return PairMaps(**{name: half.astype(np.float32) for name, half in load_arrays(path, _CACHE_VERSION).items()})


def run_networks(alignment: Alignment, networks: Sequence[Path], workers: int = 1) -> dict[str, Floats]:
    single, pair = residue_features(alignment), coupling_features(alignment)
    sums: dict[str, Floats] = {}
    with ThreadPoolExecutor(workers) as pool:
        for maps in pool.map(lambda path: forward(load_arrays(path, WEIGHTS_VERSION), single, pair), networks):
            sums = {name: sums.get(name, 0) + values / len(networks) for name, values in maps.items()}
    return sums


def residue_features(alignment: Alignment) -> Floats:
    """(L, 42): the target's residue, the weighted frequencies with gaps, and their entropy."""
    rows, weights = _THEIR_CODES[alignment.rows], alignment.weights
    frequencies = np.stack([np.bincount(column, weights, _STATES) for column in rows.T]) / weights.sum() + 1e-9
    entropy = -(frequencies * np.log(frequencies)).sum(axis=1, keepdims=True)
    return np.hstack([np.eye(_STATES, 20)[rows[0]], frequencies, entropy]).astype(np.float32)


def coupling_features(alignment: Alignment) -> Floats:
    """(L, L, 442): the inverse of the shrunk covariance, and its norm with the average-product correction."""
    depth, length = alignment.rows.shape
    features = np.zeros((length, length, _STATES**2 + 1), dtype=np.float32)
    if depth == 1:
        return features
    blocks = _precision(alignment).reshape(length, _STATES, length, _STATES)
    norms = np.zeros((length, length), dtype=np.float32)
    for i in range(length):
        block_row = blocks[i].transpose(1, 0, 2) + blocks[:, :, i].mT  # one triangle is zero
        np.fill_diagonal(block_row[i], block_row[i].diagonal() / 2)
        features[i, :, :-1] = block_row.reshape(length, -1)
        norms[i] = np.sqrt(np.square(block_row[:, :-1, :-1]).sum(axis=(1, 2)))
    np.fill_diagonal(norms, 0)
    corrected = norms - np.outer(norms.sum(axis=1), norms.sum(axis=0)) / max(norms.sum(), 1e-12)
    features[..., -1] = corrected * (1 - np.eye(length))
    return features


def _precision(alignment: Alignment) -> Floats:
    """One triangle of the inverse covariance (21 L, 21 L), worked out in place to spare memory."""
    rows, weights = _THEIR_CODES[alignment.rows], alignment.weights
    effective = weights.sum() - np.sqrt(weights.mean())
    effective = max(effective, 1e-3)  # rows that are all alike
    mean = np.concatenate([np.bincount(column, weights, _STATES) for column in rows.T]) / effective
    covariance = np.zeros((len(mean), len(mean)), dtype=np.float32, order="F")
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        part = slice(start, start + _ROWS_AT_ONCE)
        centred = np.eye(_STATES, dtype=np.float32)[rows[part]].reshape(-1, len(mean)) - mean.astype(np.float32)
        centred *= np.sqrt(weights[part, None])
        covariance = blas.ssyrk(1 / effective, centred.T, beta=1, c=covariance, overwrite_c=True)
    covariance[np.diag_indices(len(mean))] += 4.5 / np.sqrt(weights.sum())
    factor, _ = lapack.spotrf(covariance, overwrite_a=True)
    return lapack.spotri(factor, overwrite_c=True)[0].T


def forward(weights: Weights, single: Floats, pair: Floats) -> dict[str, Floats]:
    """One network. The wheel's kernels are laid out for transposed maps, so the trunk runs on those."""
    entry = weights["first_block.0.weight"][:, :, 0, 0].T
    own, other, couplings = np.split(entry, [single.shape[1], 2 * single.shape[1]])
    entered = pair @ couplings + (single @ own)[:, None] + single @ other
    x = _elu(_instance_norm(weights, "first_block.1", entered.transpose(1, 0, 2)))
    for block in range(_BLOCKS):
        name, dilation = f"layers.{block}", 2 ** (block % 5)
        h = _elu(_instance_norm(weights, f"{name}.1", convolve(weights, f"{name}.0", x, dilation)))
        x = _elu(x + _instance_norm(weights, f"{name}.5", convolve(weights, f"{name}.4", h, dilation)))
    x = x.transpose(1, 0, 2)
    inputs = dict.fromkeys(("distance", "omega"), (x + x.transpose(1, 0, 2)) / 2) | {"theta": x, "phi": x}
    return {name: softmax(convolve(weights, f"{head}.0", inputs[name]), axis=2) for name, head in _HEADS.items()}


def _instance_norm(weights: Weights, name: str, x: Floats) -> Floats:
    centred = np.subtract(x, x.mean(axis=0).mean(axis=0), order="C")
    variance = np.einsum("ijc,ijc->jc", centred, centred).mean(axis=0) / len(x)
    centred *= weights[f"{name}.weight"] / np.sqrt(variance + 1e-6)
    centred += weights[f"{name}.bias"]
    return centred


def _elu(x: Floats) -> Floats:
    negative = np.exp(np.minimum(x, 0))
    negative -= 1
    return np.maximum(x, negative, out=x)
