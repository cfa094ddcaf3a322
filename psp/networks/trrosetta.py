"""trRosetta (Yang et al. 2020, PNAS 117:1496) in NumPy: distances and orientations from an alignment."""

import hashlib
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from scipy.special import softmax

from psp._support.arrays import Floats
from psp._support.progress import announce
from psp._support.storage import cache_folder, load_arrays, save_arrays
from psp.networks.layers import WEIGHTS_VERSION, Weights, convolve, symmetrised
from psp.networks.predictor import Predictor, Query
from psp.networks.trrosetta_features import coupling_features, residue_features
from psp.networks.trrosetta_weights import ensure_weights
from psp.protein.alignment import Alignment
from psp.protein.residues import encode
from psp.restraints.model import PairMaps

_BLOCKS = 61
_DILATIONS = (1, 2, 4, 8, 16)  # the blocks cycle through them
_INSTANCE_NORM_EPSILON = 1e-6
_CACHE_VERSION = 1


class TrRosetta(Predictor):
    """The default predictor wherever there is an alignment. Its weights are downloaded on first need."""

    name = "trRosetta"

    def prepare(self, offline: bool) -> None:
        ensure_weights(offline)

    def predict(self, query: Query) -> PairMaps:
        alignment = query.alignment
        if alignment is None:
            alignment = Alignment(encode(query.sequence)[None])
        return predict_with_trrosetta(alignment, workers=query.workers, offline=query.offline)

    def describe(self, query: Query) -> str:
        if query.alignment is None:
            return "predicted from one sequence"
        depth = len(query.alignment.rows)
        effective_depth = query.alignment.weights.sum()
        return f"predicted from {depth:,} aligned sequences ({effective_depth:,.0f} effective)"


def predict_with_trrosetta(alignment: Alignment, workers: int = 1, offline: bool = False) -> PairMaps:
    """The five networks' mean. It is kept in the cache, in half precision, under the alignment's hash."""
    path = _cache_path(alignment)
    if not path.is_file():
        networks = ensure_weights(offline)
        announce("Predicting distances and orientations with trRosetta")
        maps = run_networks(alignment, networks, workers=workers)
        save_arrays(path, {name: values.astype(np.float16) for name, values in maps.items()}, _CACHE_VERSION)

    # A new prediction is read back too, so that the first fold sees the same rounding as later ones.
    stored = load_arrays(path, _CACHE_VERSION)
    return PairMaps(**{name: values.astype(np.float32) for name, values in stored.items()})


def run_networks(alignment: Alignment, networks: Sequence[Path], workers: int = 1) -> dict[str, Floats]:
    """Average the predictions of several networks, without the cache.

    Parameters
    ----------
    alignment : Alignment
    networks : sequence of Path
        Files of weights, from `ensure_weights`.
    workers : int, optional
        How many networks run at once. The result does not depend on it.

    Returns
    -------
    dict
        The arrays `distance`, `omega`, `theta` and `phi` of `PairMaps`.
    """
    single = residue_features(alignment)
    pair = coupling_features(alignment)

    def run(path: Path) -> dict[str, Floats]:
        return forward(load_arrays(path, WEIGHTS_VERSION), single, pair)

    means: dict[str, Floats] = {}
    with ThreadPoolExecutor(workers) as pool:
        for maps in pool.map(run, networks):
            for name, values in maps.items():
                means[name] = means.get(name, 0) + values / len(networks)
    return means


def forward(weights: Weights, single: Floats, pair: Floats) -> dict[str, Floats]:
    """Run one network on `residue_features` (L, 42) and `coupling_features` (L, L, 442), to give its four maps."""
    # The stored kernels are laid out for transposed maps, so the trunk runs on those.
    x = _first_convolution(weights, single, pair).transpose(1, 0, 2)
    x = _elu(_instance_norm(weights, "first_block.1", x))
    for block in range(_BLOCKS):
        x = _residual_block(weights, f"layers.{block}", x, dilation=_DILATIONS[block % len(_DILATIONS)])
    x = x.transpose(1, 0, 2)

    symmetric = symmetrised(x)
    return {
        "distance": _head(weights, "to_distance.0", symmetric),
        "omega": _head(weights, "to_prob_omega.0", symmetric),
        "theta": _head(weights, "to_prob_theta.0", x),
        "phi": _head(weights, "to_prob_phi.0", x),
    }


def _cache_path(alignment: Alignment) -> Path:
    heading = f"{_CACHE_VERSION} {alignment.rows.shape}".encode()
    digest = hashlib.sha256(heading + alignment.rows.tobytes()).hexdigest()
    return cache_folder("predictions") / f"{digest}.npz"


def _first_convolution(weights: Weights, single: Floats, pair: Floats) -> Floats:
    """A 1 × 1 convolution of both residues' features and the pair's, taken apart so that they are never tiled.

    Its bias is left out, since the normalisation that follows would remove it.
    """
    kernel = weights["first_block.0.weight"][:, :, 0, 0].T
    width = single.shape[1]
    for_row, for_column, for_pair = np.split(kernel, [width, 2 * width])
    return pair @ for_pair + (single @ for_row)[:, None] + single @ for_column


def _residual_block(weights: Weights, name: str, x: Floats, dilation: int) -> Floats:
    """Layers are numbered by their places in the stored network, where 2 and 3 have no weights."""
    hidden = convolve(weights, f"{name}.0", x, dilation=dilation)
    hidden = _elu(_instance_norm(weights, f"{name}.1", hidden))
    hidden = convolve(weights, f"{name}.4", hidden, dilation=dilation)
    return _elu(x + _instance_norm(weights, f"{name}.5", hidden))


def _head(weights: Weights, name: str, x: Floats) -> Floats:
    return softmax(convolve(weights, name, x), axis=2)


def _instance_norm(weights: Weights, name: str, x: Floats) -> Floats:
    """Normalise each channel over the whole map, with one new array and no more."""
    centred = np.subtract(x, x.mean(axis=0).mean(axis=0), order="C")
    variance = np.einsum("ijc,ijc->jc", centred, centred).mean(axis=0) / len(x)
    centred *= weights[f"{name}.weight"] / np.sqrt(variance + _INSTANCE_NORM_EPSILON)
    centred += weights[f"{name}.bias"]
    return centred


def _elu(x: Floats) -> Floats:
    """The exponential linear unit. It overwrites x."""
    negative = np.exp(np.minimum(x, 0))
    negative -= 1
    return np.maximum(x, negative, out=x)
