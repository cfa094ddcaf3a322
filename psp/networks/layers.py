"""Neural-network layers in NumPy. Arrays are float32 with channels last, and weights have PyTorch's shapes."""

from collections.abc import Mapping
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
from scipy.special import expit

from psp._support.arrays import Floats
from psp._support.storage import load_arrays

WEIGHTS_VERSION = 1
Weights = Mapping[str, Floats]


@cache
def load_weights(path: Path) -> Weights:
    return {name: array.astype(np.float32) for name, array in load_arrays(path, WEIGHTS_VERSION).items()}


def linear(weights: Weights, name: str, x: Floats) -> Floats:
    flat = x.reshape(-1, x.shape[-1]) @ weights[f"{name}.weight"].T + weights[f"{name}.bias"]
    return flat.reshape(*x.shape[:-1], -1)


def convolve(weights: Weights, name: str, x: Floats, dilation: int = 1) -> Floats:
    """A convolution of x (height, width, channels) that keeps its size, padded with zeros."""
    kernel = np.ascontiguousarray(weights[f"{name}.weight"].transpose(2, 3, 1, 0))
    height, width, channels = x.shape
    above, beside = (dilation * (size // 2) for size in kernel.shape[:2])
    # With the padded rows laid end to end, each tap of the kernel is one product of contiguous matrices.
    stride = width + beside
    rows = np.zeros((height + 2 * above + 2, stride, channels), dtype=np.float32)
    rows[above : above + height, beside:] = x
    flat, count = rows.reshape(-1, channels), height * stride
    result = np.tile(weights[f"{name}.bias"], (count, 1))
    for row, column in product(*map(range, kernel.shape[:2])):
        start = dilation * (row * stride + column)
        result += flat[start : start + count] @ kernel[row, column]
    return result.reshape(height, stride, -1)[:, :width]


def normalise(x: Floats) -> Floats:
    """Layer normalisation without a learned scale."""
    centred = x - x.mean(axis=-1, keepdims=True)
    return centred / np.sqrt(np.square(centred).mean(axis=-1, keepdims=True) + 1e-5)


def silu(x: Floats) -> Floats:
    return x * expit(x)
