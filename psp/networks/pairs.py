"""Predict distances and orientations from one sequence or a profile, with the shipped 2-D network.

The trunk works on pairs of two-residue tokens, a quarter of the cost of residue pairs. fragments/training/networks.py
holds the same network in PyTorch, for training.
"""

import math

import numpy as np
from scipy.special import expit, softmax

from psp._support.arrays import Floats, Ints
from psp._support.storage import SHIPPED_DATA
from psp.networks.layers import Weights, convolve, linear, load_weights, normalise, silu, split_heads, symmetrised
from psp.networks.local import LOCAL_WEIGHTS_PATH, embed, residue_features, sequence_block
from psp.networks.predictor import Predictor, Query
from psp.protein.residues import encode
from psp.restraints.merging import with_far_bin
from psp.restraints.model import PairMaps

PAIR_WEIGHTS_PATH = SHIPPED_DATA / "pair_network.npz"
ADAPTER_DILATIONS = (1, 2)  # of the 1-D blocks between the local network and the trunk
PAIR_DILATIONS = (1, 2, 4, 1, 2, 4, 1, 1)  # of the trunk's blocks
# The bins of the distance, ω, θ and φ. Angles are predicted given that the pair is within 20 Å, so they lack bin 0.
HEAD_SIZES = (37, 24, 24, 12)
FARTHEST_OFFSET = 48  # residues; all longer separations look alike
LONGEST_WINDOW = 176  # residues; a little beyond the longest crop in training

_WINDOW_CLOSURE = 0.75  # the share of its contacts that a window of a long chain typically holds
# The context features are centred on these, and scaled to the order of 1.
_TYPICAL_LENGTH = 80
_TYPICAL_CLOSURE = 0.8
_CLOSURE_SCALE = 4


class ShippedNetwork(Predictor):
    """psp's own network, which needs no alignment and no download."""

    name = "psp network"
    is_accurate = False

    def predict(self, query: Query) -> PairMaps:
        return predict_pair_maps(query.sequence, query.profile)

    def describe(self, query: Query) -> str:
        return f"predicted from {query.profile_source}"


def predict_pair_maps(sequence: str, profile: Floats | None = None) -> PairMaps:
    """Predict the distance and the orientations of every pair of residues.

    Parameters
    ----------
    sequence : str
    profile : ndarray of shape (L, 20), optional
        Amino-acid frequencies in homologs.

    Returns
    -------
    PairMaps
        A long chain is covered by overlapping windows, and pairs that share no window have a `share` of 0.
    """
    length = len(sequence)
    codes = encode(sequence)
    size = min(length, LONGEST_WINDOW)
    context = context_features(size, closure=1.0 if size == length else _WINDOW_CLOSURE)

    sums = np.zeros((length, length, sum(HEAD_SIZES)), np.float32)
    visits = np.zeros((length, length), np.float32)
    for window in _windows(length, size):
        features = residue_features(codes[window], None if profile is None else profile[window])
        embedded = embed(load_weights(LOCAL_WEIGHTS_PATH), features)
        for shift in (0, 1):
            logits = pair_logits(load_weights(PAIR_WEIGHTS_PATH), embedded, features, context=context, shift=shift)
            probabilities = [softmax(head, axis=2) for head in split_heads(logits, HEAD_SIZES)]
            sums[window, window] += np.concatenate(probabilities, axis=2)
            visits[window, window] += 1

    sums /= np.maximum(visits, 1)[..., None]
    return _as_maps(sums, visits)


def context_features(length: int, closure: float) -> Floats:
    """What the network knows of the whole (2,): its length, and the share of its contacts that lie within it."""
    size = np.log(length / _TYPICAL_LENGTH)
    return np.array([size, _CLOSURE_SCALE * (closure - _TYPICAL_CLOSURE)], dtype=np.float32)


def offset_classes(first: Ints, second: Ints) -> Ints:
    """The signed separation of positions, as an index from 0 to 2 * FARTHEST_OFFSET. Training passes tensors."""
    return (second - first).clip(-FARTHEST_OFFSET, FARTHEST_OFFSET) + FARTHEST_OFFSET


def pair_logits(weights: Weights, embedded: Floats, features: Floats, context: Floats, shift: int) -> Floats:
    """Run the network once.

    Parameters
    ----------
    weights : Weights
    embedded : ndarray of shape (L, width)
        From the local network's `embed`.
    features : ndarray of shape (L, FEATURES)
        From `residue_features`.
    context : ndarray of shape (2,)
        From `context_features`.
    shift : {0, 1}
        Which of the two ways to group residues into tokens: with 1, the first residue is a token by itself.

    Returns
    -------
    ndarray of shape (L, L, sum(HEAD_SIZES))
    """
    length = len(features)
    residues = linear(weights, "entry", np.hstack([embedded, features, np.tile(context, (length, 1))]))
    for number, dilation in enumerate(ADAPTER_DILATIONS):
        residues = sequence_block(weights, f"adapter.{number}", residues, dilation=dilation)
    residues = normalise(residues)

    padded = np.pad(residues, ((shift, (length + shift) % 2), (0, 0)))
    tokens = padded.reshape(-1, 2 * residues.shape[1])
    token_pairs = _pair_features(weights, "coarse", tokens)
    for number, dilation in enumerate(PAIR_DILATIONS):
        token_pairs = _pair_block(weights, f"blocks.{number}", token_pairs, dilation=dilation)

    unpadded = slice(shift, shift + length)
    from_trunk = _spread_to_residues(weights, normalise(token_pairs))[unpadded, unpadded]
    residue_pairs = silu(from_trunk + _pair_features(weights, "fine", residues))
    hidden = silu(linear(weights, "mix", residue_pairs))
    return linear(weights, "heads", hidden)


def _windows(length: int, size: int) -> list[slice]:
    """Evenly spaced, and overlapping by at least half."""
    count = 1 + math.ceil(2 * (length - size) / size)
    starts = np.linspace(0, length - size, count).astype(int)
    return [slice(start, start + size) for start in starts]


def _as_maps(probabilities: Floats, visits: Floats) -> PairMaps:
    distance, omega, theta, phi = split_heads(probabilities, HEAD_SIZES)
    distance = symmetrised(distance)
    distance[visits == 0, 0] = 1
    far = distance[..., :1]
    return PairMaps(
        distance=distance,
        omega=with_far_bin(symmetrised(omega), far),
        theta=with_far_bin(theta, far),
        phi=with_far_bin(phi, far),
        share=(visits > 0).astype(np.float32),
    )


def _pair_features(weights: Weights, name: str, x: Floats) -> Floats:
    """From single features (n, inputs) to pairs' (n, n, channels): a sum, a product, and the offset in sequence."""
    row, column, left, right = np.split(linear(weights, f"{name}.project", x), 4, axis=1)
    positions = np.arange(len(x))
    offsets = weights[f"{name}.offsets"][offset_classes(positions[:, None], positions)]
    return row[:, None] + column + left[:, None] * right + offsets


def _pair_block(weights: Weights, name: str, pairs: Floats, dilation: int) -> Floats:
    """A residual block on (n, n, channels)."""
    nearby = convolve(weights, f"{name}.nearby", normalise(pairs), dilation=dilation)
    pairs = pairs + linear(weights, f"{name}.out", silu(nearby))

    values, gates = np.split(linear(weights, f"{name}.edges", normalise(pairs)), 2, axis=2)
    edges = values * expit(gates)

    # Pair (i, j) learns what i and j have to do with each third token, and what pair (j, i) holds.
    left, right = np.split(edges.transpose(2, 0, 1), 2)
    products = np.ascontiguousarray(left) @ np.ascontiguousarray(right).mT
    triangles = normalise(products.transpose(1, 2, 0))
    merged = linear(weights, f"{name}.merge", np.concatenate([triangles, edges.transpose(1, 0, 2)], axis=2))

    # It also learns what else i and j are each engaged in.
    row, column = np.split(linear(weights, f"{name}.rivals", edges.max(axis=1)), 2, axis=1)
    return pairs + merged + row[:, None] + column


def _spread_to_residues(weights: Weights, token_pairs: Floats) -> Floats:
    """From (n, n, channels) to (2n, 2n, fewer channels): each pair of tokens gives its four pairs of residues."""
    count = len(token_pairs)
    both_ways = np.concatenate([token_pairs, token_pairs.transpose(1, 0, 2)], axis=2)
    quarters = linear(weights, "spread", both_ways).reshape(count, count, 2, 2, -1)
    return quarters.transpose(0, 2, 1, 3, 4).reshape(2 * count, 2 * count, -1)
