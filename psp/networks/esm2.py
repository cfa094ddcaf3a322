"""The forward pass of the protein language model ESM-2 (Lin et al. 2023), in NumPy."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from psp._support.arrays import Floats
from psp._support.numerics import softmax
from psp.networks.layers import Weights, linear, normalise

HEADS = 20  # of attention, in each layer
LONGEST_SEQUENCE = 1022  # residues; with the two tokens around them, the most that the model was trained on
EMBEDDINGS = "esm.embeddings.word_embeddings.weight"

_LAYER_NAME = re.compile(r"esm\.encoder\.layer\.(\d+)\.(.+)")
_START, _END = 0, 2  # the tokens around a sequence
_TOKENS = {letter: token for token, letter in enumerate("LAGVSERTIDPKQNFYMHWCX", start=4)}
_UNMASKED_SHARE = 0.88  # of the tokens in training, by which the model scales a sequence that has no mask
_LONGEST_WAVE = 10_000  # of the rotary positions, in residues per radian
_GELU_SLOPE, _GELU_CUBIC = 0.7978846, 0.044715  # Hendrycks and Gimpel's approximation by tanh


class Layer(NamedTuple):
    """What one layer makes of L residues."""

    residues: Floats  # (L, width), normalised
    couplings: Floats  # (HEADS, L, L), symmetric: how much more two residues attend to each other than to any


def run_layers(model: Weights, sequence: str) -> Iterator[Layer]:
    """Each layer's result in turn. The weights have the names that the library transformers gives them."""
    tokens = [_START, *(_TOKENS[letter] for letter in sequence), _END]
    x = _UNMASKED_SHARE * model[EMBEDDINGS][tokens]
    for weights in _layer_weights(model):
        attended, attention = _attend(weights, _scaled(weights, "attention.LayerNorm", x))
        x += attended
        hidden = _gelu(linear(weights, "intermediate.dense", _scaled(weights, "LayerNorm", x)))
        x += linear(weights, "output.dense", hidden)
        yield Layer(normalise(x[1:-1]), _couplings(attention[:, 1:-1, 1:-1]))


def _layer_weights(model: Weights) -> list[Weights]:
    layers: dict[int, dict[str, Floats]] = defaultdict(dict)
    for name, array in model.items():
        if match := _LAYER_NAME.fullmatch(name):
            layers[int(match[1])][match[2]] = array
    return [layers[number] for number in sorted(layers)]


def _attend(weights: Weights, x: Floats) -> tuple[Floats, Floats]:
    """What attention adds to x (tokens, width), and its maps (HEADS, tokens, tokens)."""
    queries, keys, values = (
        linear(weights, f"attention.self.{name}", x).reshape(len(x), HEADS, -1).swapaxes(0, 1)
        for name in ("query", "key", "value")
    )
    attention = softmax(_rotated(queries * queries.shape[2] ** -0.5) @ _rotated(keys).mT)
    gathered = (attention @ values).swapaxes(0, 1).reshape(x.shape)
    return linear(weights, "attention.output.dense", gathered), attention


def _rotated(x: Floats) -> Floats:
    """Turn the two halves of each token's channels (HEADS, tokens, channels) by angles that grow along the chain."""
    first, second = np.split(x, 2, axis=2)
    _, tokens, waves = first.shape
    angles = np.outer(np.arange(tokens), _LONGEST_WAVE ** -(np.arange(waves) / waves)).astype(np.float32)
    cos, sin = np.cos(angles), np.sin(angles)
    return np.concatenate([first * cos - second * sin, second * cos + first * sin], axis=2)


def _scaled(weights: Weights, name: str, x: Floats) -> Floats:
    return normalise(x) * weights[f"{name}.weight"] + weights[f"{name}.bias"]


def _gelu(x: Floats) -> Floats:
    gates = np.tanh(x * (_GELU_SLOPE + _GELU_SLOPE * _GELU_CUBIC * x * x))
    gates += 1
    gates *= x
    return gates / 2


def _couplings(attention: Floats) -> Floats:
    """The root evens out the heads' scales. The average product correction is that of Dunn et al. 2008."""
    mutual = np.sqrt(attention + attention.mT)
    sums = mutual.sum(axis=2, keepdims=True)
    mutual -= sums * (sums.mT / (sums.sum(axis=1, keepdims=True) + np.finfo(np.float32).tiny))
    return mutual
