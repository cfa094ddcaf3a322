"""Condense what ESM-2 makes of a sequence into the inputs that psp's networks take from it."""

from typing import NamedTuple

import numpy as np

from psp._support.arrays import Floats
from psp._support.progress import Phase
from psp._support.storage import SHIPPED_DATA
from psp.networks.esm2 import HEADS, LONGEST_SEQUENCE, run_layers
from psp.networks.esm2_weights import LAYERS
from psp.networks.layers import Weights, load_weights

PROJECTION_PATH = SHIPPED_DATA / "esm2_projection.npz"
READING_WIDTH = 640
READING_CHANNELS = 16


class Reading(NamedTuple):
    """The language model's view of L residues."""

    residues: Floats  # (L, READING_WIDTH): its last layer
    pairs: Floats  # (READING_CHANNELS, L, L): mixtures of the couplings of all its heads

    def within(self, window: slice) -> "Reading":
        return Reading(self.residues[window], self.pairs[:, window, window])


def read_sequence(model: Weights, sequence: str) -> Reading:
    """A chain that is too long for the model is read in two windows, one at each end, and they meet in the middle.

    Pairs that share no window are left at 0. psp's networks see none so far apart.
    """
    length = len(sequence)
    if length <= LONGEST_SEQUENCE:
        return _read_window(model, sequence)

    start = length - LONGEST_SEQUENCE  # of the second window
    first, second = _read_window(model, sequence[:LONGEST_SEQUENCE]), _read_window(model, sequence[start:])
    residues = np.concatenate([first.residues[: length // 2], second.residues[length // 2 - start :]])

    pairs = np.zeros((READING_CHANNELS, length, length), dtype=np.float32)
    pairs[:, :LONGEST_SEQUENCE, :LONGEST_SEQUENCE] = first.pairs
    positions = np.arange(start, length)
    is_late = positions[:, None] + positions >= length
    np.copyto(pairs[:, start:, start:], second.pairs, where=is_late)
    return Reading(residues, pairs)


def _read_window(model: Weights, sequence: str) -> Reading:
    """The couplings are mixed layer by layer, as a long chain's would fill the memory."""
    length = len(sequence)
    mixtures = np.split(load_weights(PROJECTION_PATH)["weight"], LAYERS, axis=1)
    pairs = np.zeros((READING_CHANNELS, length**2), dtype=np.float32)
    with Phase("Running ESM-2", total=LAYERS) as phase:
        for mixture, layer in zip(mixtures, run_layers(model, sequence), strict=True):
            pairs += mixture @ layer.couplings.reshape(HEADS, -1)
            phase.advance()
    return Reading(layer.residues, pairs.reshape(-1, length, length))
