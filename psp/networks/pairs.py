"""Predict distances and orientations from one sequence or a profile, with the shipped 2-D network.

The trunk works on pairs of two-residue tokens, a quarter of the cost of residue pairs. fragments/training/networks.py
holds the same network in PyTorch, for training.
"""

import numpy as np
from scipy.special import expit, softmax

from psp._support.arrays import Floats, Ints
from psp._support.storage import SHIPPED_DATA
from psp.networks.layers import Weights, convolve, linear, load_weights, normalise, silu
from psp.networks.local import LOCAL_WEIGHTS_PATH, embed, residue_features, sequence_block
from psp.networks.predictor import Predictor, Query
from psp.protein.residues import encode
from psp.restraints.model import PairMaps

PAIR_WEIGHTS_PATH = SHIPPED_DATA / "pair_network.npz"
ADAPTER_DILATIONS = (1, 2)
PAIR_DILATIONS = (1, 2, 4, 1, 2, 4, 1, 1)
# Angles are predicted given that the pair is within 20 Å, so they lack bin 0.
HEAD_SIZES = (37, 24, 24, 12)
FARTHEST_OFFSET = 48  # residues; all longer separations look alike
LONGEST_WINDOW = 176  # residues; a little beyond the longest crop in training
_WINDOW_CLOSURE = 0.75  # the share of its contacts that a window of a long chain typically holds


class ShippedNetwork(Predictor):
    """psp's own network, which needs no alignment and no download."""

    name = "psp network"
    is_accurate = False

    def predict(self, query: Query) -> PairMaps:
        return predict_pair_maps(query.sequence, query.profile)

    def describe(self, query: Query) -> str:
        return f"predicted from {query.profile_source}"


def context_features(length: int, closure: float) -> Floats:
    """What the network knows of the whole: its size, and the share of its contacts that lie within it."""
    return np.array([np.log(length / 80), 4 * (closure - 0.8)], dtype=np.float32)


def predict_pair_maps(sequence: str, profile: Floats | None = None) -> PairMaps:
    """Long chains are covered by overlapping windows, and pairs that share no window get no weight."""
    length, codes = len(sequence), encode(sequence)
    size = min(length, LONGEST_WINDOW)
    context = context_features(size, 1.0 if size == length else _WINDOW_CLOSURE)
    sums = np.zeros((length, length, sum(HEAD_SIZES)), np.float32)
    visits = np.zeros((length, length), np.float32)
    for start in np.linspace(0, length - size, 1 + -(-2 * (length - size) // size)).astype(int):
        window = slice(start, start + size)
        features = residue_features(codes[window], None if profile is None else profile[window])
        embedded = embed(load_weights(LOCAL_WEIGHTS_PATH), features)
        for shift in (0, 1):  # the two ways to group residues into tokens
            logits = pair_logits(load_weights(PAIR_WEIGHTS_PATH), embedded, features, context, shift)
            heads = np.split(logits, np.cumsum(HEAD_SIZES)[:-1], axis=2)
            sums[window, window] += np.concatenate([softmax(head, axis=2) for head in heads], axis=2)
            visits[window, window] += 1
    sums /= np.maximum(visits, 1)[..., None]
    distance, omega, theta, phi = np.split(sums, np.cumsum(HEAD_SIZES)[:-1], axis=2)
    distance, omega = ((head + head.transpose(1, 0, 2)) / 2 for head in (distance, omega))
    distance[visits == 0, 0] = 1
    far = distance[..., :1]
    omega, theta, phi = (np.concatenate([far, (1 - far) * head], axis=2) for head in (omega, theta, phi))
    return PairMaps(distance, omega, theta, phi, share=(visits > 0).astype(np.float32))


def offset_classes(first: Ints, second: Ints) -> Ints:
    return (second - first).clip(-FARTHEST_OFFSET, FARTHEST_OFFSET) + FARTHEST_OFFSET


def pair_logits(weights: Weights, embedded: Floats, features: Floats, context: Floats, shift: int) -> Floats:
    length = len(features)
    x = linear(weights, "entry", np.hstack([embedded, features, np.tile(context, (length, 1))]))
    for number, dilation in enumerate(ADAPTER_DILATIONS):
        x = sequence_block(weights, f"adapter.{number}", x, dilation)
    x = normalise(x)
    tokens = np.pad(x, ((shift, (length + shift) % 2), (0, 0))).reshape(-1, 2 * x.shape[1])
    z = _paired(weights, "coarse", tokens)
    for number, dilation in enumerate(PAIR_DILATIONS):
        z = _pair_block(weights, f"blocks.{number}", z, dilation)
    z = normalise(z)
    quarters = linear(weights, "spread", np.concatenate([z, z.transpose(1, 0, 2)], axis=2))
    fine = quarters.reshape(len(z), len(z), 2, 2, -1).transpose(0, 2, 1, 3, 4).reshape(2 * len(z), 2 * len(z), -1)
    kept = slice(shift, shift + length)
    hidden = silu(linear(weights, "mix", silu(fine[kept, kept] + _paired(weights, "fine", x))))
    return linear(weights, "heads", hidden)


def _paired(weights: Weights, name: str, x: Floats) -> Floats:
    """Features (n, n, channels) of pairs: a sum, a product, and the offset in sequence."""
    row, column, left, right = np.split(linear(weights, f"{name}.project", x), 4, axis=1)
    positions = np.arange(len(x))
    offsets = weights[f"{name}.offsets"][offset_classes(positions[:, None], positions)]
    return row[:, None] + column + left[:, None] * right + offsets


def _pair_block(weights: Weights, name: str, z: Floats, dilation: int) -> Floats:
    z = z + linear(weights, f"{name}.out", silu(convolve(weights, f"{name}.nearby", normalise(z), dilation)))
    # Pair (i, j) learns what i and j have to do with each third token, and what else each is engaged in.
    values, gates = np.split(linear(weights, f"{name}.edges", normalise(z)), 2, axis=2)
    edges = values * expit(gates)
    left, right = np.split(edges.transpose(2, 0, 1), 2)
    triangles = normalise((np.ascontiguousarray(left) @ np.ascontiguousarray(right).mT).transpose(1, 2, 0))
    row, column = np.split(linear(weights, f"{name}.rivals", edges.max(axis=1)), 2, axis=1)
    mixed = linear(weights, f"{name}.merge", np.concatenate([triangles, edges.transpose(1, 0, 2)], axis=2))
    return z + mixed + row[:, None] + column
