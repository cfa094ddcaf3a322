"""The networks in NumPy, against SciPy and PyTorch."""

import numpy as np
import pytest
from scipy.signal import correlate

from psp.networks.layers import convolve, load_weights
from psp.networks.local import LOCAL_WEIGHTS_PATH, embed, residue_features
from psp.networks.pair_network import pair_logits
from psp.networks.pairs import PAIR_WEIGHTS_PATH, context_features
from psp.networks.trrosetta_features import coupling_features
from psp.protein.alignment import Alignment
from psp.protein.residues import encode
from tests.helpers import SEQUENCE


@pytest.mark.parametrize("dilation", [1, 2, 16])
def test_convolution_agrees_with_scipy(dilation):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(9, 4)).astype(np.float32)
    kernel = rng.normal(size=(1, 4, 1, 3)).astype(np.float32)
    spread = np.zeros((2 * dilation + 1, 4))
    spread[::dilation] = kernel[0, :, 0].T
    expected = correlate(np.pad(x, ((dilation, dilation), (0, 0))), spread, "valid") + 2
    weights = {"c.weight": kernel, "c.bias": np.float32([2])}
    assert convolve(weights, "c", x, dilation) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("shift", [0, 1])
def test_the_shipped_networks_run_as_they_were_trained(shift):
    torch = pytest.importorskip("torch", reason="PyTorch, the reference here, is missing: pip install '.[train]'")
    from fragments.training.loop import restore
    from fragments.training.networks import LocalNetwork, PairNetwork

    local = LocalNetwork()
    pairs = PairNetwork()
    restore(local, LOCAL_WEIGHTS_PATH)
    restore(pairs, PAIR_WEIGHTS_PATH)

    features = residue_features(encode(SEQUENCE), None)
    embedded = embed(load_weights(LOCAL_WEIGHTS_PATH), features)
    context = context_features(28, 1.0)
    inputs = torch.from_numpy(np.hstack([embedded, features, np.tile(context, (28, 1))]))[None]
    with torch.no_grad():
        assert embedded == pytest.approx(local.embed(torch.from_numpy(features)[None])[0].numpy(), abs=1e-4)
        expected = pairs(inputs, shift, *torch.from_numpy(np.indices((28, 28)).reshape(2, -1)))[0].numpy()
    logits = pair_logits(load_weights(PAIR_WEIGHTS_PATH), embedded, features, context, shift)
    assert np.abs(logits.reshape(expected.shape) - expected).max() < 1e-3


def test_couplings_are_the_inverse_of_the_shrunk_covariance():
    rows = np.random.default_rng(0).integers(21, size=(40, 6), dtype=np.uint8)
    alignment = Alignment(rows)
    x = np.eye(21)[encode("ARNDCQEGHILKMFPSTWYV-").argsort()[rows]].reshape(40, -1)
    assert (alignment.weights == 1).all()
    centred = x - x.sum(axis=0) / 39
    inverse = np.linalg.inv(centred.T @ centred / 39 + 4.5 / np.sqrt(40) * np.eye(126))
    expected = inverse.reshape(6, 21, 6, 21).transpose(0, 2, 1, 3).reshape(6, 6, 441)
    assert np.abs(coupling_features(alignment)[..., :441] - expected).max() < 1e-5
