"""The forward pass of the shipped 2-D network.

It works on pairs of two-residue tokens, a quarter of the cost of residue pairs. Maps have their channels first,
(channels, n, n), so that NumPy's inner loops run along whole planes. fragments/training/networks.py holds the same
network in PyTorch, for training.
"""

import numpy as np

from psp._support.arrays import Floats, Ints
from psp._support.numerics import expit
from psp.networks.layers import Weights, linear, mixed, normalise, normalise_maps, silu
from psp.networks.local import sequence_block

ADAPTER_DILATIONS = (1, 2)  # of the 1-D blocks between the local network and the 2-D blocks
PAIR_DILATIONS = (1, 2, 4, 1, 2, 4, 1, 1)  # of the 2-D blocks
FARTHEST_OFFSET = 48  # residues; all longer separations look alike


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
    ndarray of shape (L, L, bins of all heads)
        A view of an array that has the bins first.
    """
    length = len(features)
    residues = linear(weights, "entry", np.hstack([embedded, features, np.tile(context, (length, 1))]))
    for number, dilation in enumerate(ADAPTER_DILATIONS):
        residues = sequence_block(weights, f"adapter.{number}", residues, dilation=dilation)
    residues = normalise(residues)

    margins = (shift, (length + shift) % 2)
    tokens = np.pad(residues, (margins, (0, 0))).reshape(-1, 2 * residues.shape[1])
    token_pairs = _pair_features(weights, "coarse", tokens)
    residue_pairs = _pair_features(weights, "fine", residues)
    for number, dilation in enumerate(PAIR_DILATIONS):
        _run_block(weights, f"blocks.{number}", token_pairs, dilation=dilation)

    unpadded = slice(shift, shift + length)
    residue_pairs += _spread_to_residues(weights, normalise_maps(token_pairs))[:, unpadded, unpadded]
    hidden = silu(mixed(weights, "mix", silu(residue_pairs)))
    return mixed(weights, "heads", hidden).transpose(1, 2, 0)


def _pair_features(weights: Weights, name: str, x: Floats) -> Floats:
    """From single features (n, inputs) to a map: a sum, a product, and the offset in sequence."""
    row, column, left, right = np.split(linear(weights, f"{name}.project", x).T, 4)
    ones = np.ones_like(row)
    pairs = np.stack([left, row, ones], axis=2) @ np.stack([right, ones, column], axis=1)

    positions = np.arange(len(x))
    pairs += weights[f"{name}.offsets"].T.take(offset_classes(positions[:, None], positions), axis=1)
    return pairs


def _run_block(weights: Weights, name: str, pairs: Floats, dilation: int) -> None:
    """A residual block, which adds to `pairs` in place."""
    nearby = _convolved(weights, f"{name}.nearby", normalise_maps(pairs), dilation=dilation)
    pairs += mixed(weights, f"{name}.out", silu(nearby))

    values, gates = np.split(mixed(weights, f"{name}.edges", normalise_maps(pairs)), 2)
    edges = expit(gates)
    edges *= values

    # Pair (i, j) learns what i and j have to do with each third token, and what pair (j, i) holds.
    left, right = np.split(edges, 2)
    messages = np.concatenate([normalise_maps(left @ right.mT), edges.mT])
    pairs += mixed(weights, f"{name}.merge", messages)

    # It also learns what else i and j are each engaged in.
    strongest = messages[len(left) :].max(axis=1)
    row, column = np.split(linear(weights, f"{name}.rivals", strongest.T).T.copy(), 2)
    pairs += row[:, :, None]
    pairs += column[:, None]


def _spread_to_residues(weights: Weights, token_pairs: Floats) -> Floats:
    """From (channels, n, n) to (fewer channels, 2n, 2n): each pair of tokens gives its four pairs of residues."""
    count = token_pairs.shape[1]
    both_ways = np.concatenate([token_pairs, token_pairs.mT])
    quarters = mixed(weights, "spread", both_ways).reshape(2, 2, -1, count, count)

    spread = np.empty((quarters.shape[2], 2 * count, 2 * count), dtype=np.float32)
    for row, column in np.ndindex(2, 2):
        spread[:, row::2, column::2] = quarters[row, column]
    return spread


def _convolved(weights: Weights, name: str, pairs: Floats, dilation: int) -> Floats:
    """A 3 × 3 convolution, padded with zeros, as one matrix product.

    The kernel's three rows read three shifted copies of the map. Its columns give three maps, which are then shifted
    and added. With the rows laid end to end, the margin after one row serves the next as well.
    """
    channels, count, _ = pairs.shape
    copies = np.zeros((3, channels, count, count + dilation), dtype=np.float32)
    copies[0, :, dilation:, :count] = pairs[:, :-dilation]
    copies[1, :, :, :count] = pairs
    copies[2, :, :-dilation, :count] = pairs[:, dilation:]

    kernel = weights[f"{name}.weight"].transpose(3, 0, 2, 1).reshape(-1, 3 * channels)
    from_left, result, from_right = (kernel @ copies.reshape(3 * channels, -1)).reshape(3, -1)
    result[dilation:] += from_left[:-dilation]
    result[:-dilation] += from_right[dilation:]
    return result.reshape(-1, count, count + dilation)[..., :count] + weights[f"{name}.bias"][:, None, None]
