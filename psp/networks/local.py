"""Predict local structure from one sequence or a profile, with the shipped 1-D network.

fragments/training/networks.py holds the same network in PyTorch, for training.
"""

from dataclasses import replace

import numpy as np
from scipy.special import expit, softmax

from psp._support.arrays import Floats, Ints
from psp._support.storage import SHIPPED_DATA
from psp.networks.layers import Weights, convolve, linear, load_weights, normalise, silu
from psp.protein.local_structure import TORSION_BINS, LocalStructure
from psp.protein.residues import UNKNOWN, encode

LOCAL_WEIGHTS_PATH = SHIPPED_DATA / "local_network.npz"
DILATIONS = (1, 2, 4, 1, 3, 8, 1, 2, 16, 1)
TORSION_CLASSES = 64  # the φ/ψ distribution is a mixture of this many learned ones
# Cis peptides are learned, which helps the other outputs, but models have none.
OUTPUT_SIZES = {"secondary": 3, "classes": TORSION_CLASSES, "cis": 1, "burial": 1, "profile": 20}
FEATURES = 44


def residue_features(codes: Ints, profile: Floats | None) -> Floats:
    """(L, FEATURES): the residue, the profile if there is one, its entropy, and the chain's two ends."""
    features = np.zeros((len(codes), FEATURES), dtype=np.float32)
    features[np.arange(len(codes)), codes] = 1
    if profile is not None:
        features[:, UNKNOWN + 1 : -3] = np.sqrt(profile)
        features[:, -3] = -(profile * np.log(profile + 1e-6)).sum(axis=1) / 2
    features[0, -2] = features[-1, -1] = 1
    return features


def sequence_block(weights: Weights, name: str, x: Floats, dilation: int) -> Floats:
    h = normalise(x)
    nearby = convolve(weights, f"{name}.nearby", h[None], dilation)[0]
    return x + linear(weights, f"{name}.out", silu(nearby + linear(weights, f"{name}.whole", h.mean(axis=0))))


def embed(weights: Weights, features: Floats) -> Floats:
    """The network's last hidden layer (L, width), on which the pair network builds."""
    x = convolve(weights, "entry", features[None])[0]
    for number, dilation in enumerate(DILATIONS):
        x = sequence_block(weights, f"blocks.{number}", x, dilation)
    return normalise(x)


def predict_local_structure(sequence: str, profile: Floats | None = None) -> LocalStructure:
    weights = load_weights(LOCAL_WEIGHTS_PATH)
    outputs = linear(weights, "heads", embed(weights, residue_features(encode(sequence), profile)))
    secondary, classes, _, burial, expected = np.split(outputs, np.cumsum([*OUTPUT_SIZES.values()])[:-1], 1)
    torsions = softmax(classes, axis=1) @ softmax(weights["torsion_classes"], axis=1)
    expected = softmax(expected, axis=1)
    return LocalStructure(
        secondary=softmax(secondary, axis=1),
        torsions=torsions.reshape(-1, TORSION_BINS, TORSION_BINS),
        burial=expit(burial[:, 0]),
        profile=expected if profile is None else (expected + profile) / 2,
    )


def with_secondary(local: LocalStructure, secondary: Floats) -> LocalStructure:
    """Adopt a user's secondary structure (L, 3), and move the torsions to agree with it."""
    weights = load_weights(LOCAL_WEIGHTS_PATH)
    anything = softmax(weights["torsion_classes"], axis=1).mean(axis=0).reshape(TORSION_BINS, TORSION_BINS)
    by_letter = weights["letter_given_torsions"]  # (3, 36, 36)
    secondary = 0.97 * secondary + 0.01
    joint = (local.torsions[:, None] + 0.05 * anything) * by_letter**2
    torsions = np.einsum("ls,lsab->lab", secondary / joint.sum(axis=(2, 3)), joint)
    return replace(local, secondary=secondary, torsions=torsions)
