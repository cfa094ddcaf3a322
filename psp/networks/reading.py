"""Condense what ESM-2 makes of a sequence into the inputs that psp's networks take from it."""

from typing import NamedTuple

import numpy as np

from psp._support.arrays import Floats
from psp._support.progress import Phase
from psp._support.storage import SHIPPED_DATA
from psp.networks.esm2 import HEADS, run_layers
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
    """The couplings are mixed layer by layer, as a long chain's would fill the memory."""
    length = len(sequence)
    mixtures = np.split(load_weights(PROJECTION_PATH)["weight"], LAYERS, axis=1)
    pairs = np.zeros((READING_CHANNELS, length**2), dtype=np.float32)
    with Phase("Running ESM-2", total=LAYERS) as phase:
        for mixture, layer in zip(mixtures, run_layers(model, sequence), strict=True):
            pairs += mixture @ layer.couplings.reshape(HEADS, -1)
            phase.advance()
    return Reading(layer.residues, pairs.reshape(-1, length, length))
