"""Predict local structure from one sequence or a profile, with the shipped 1-D network.

fragments/training/networks.py holds the same network in PyTorch, for training.
"""

from dataclasses import replace

import numpy as np

from psp._support.arrays import Floats, Ints
from psp._support.numerics import expit, softmax
from psp._support.storage import SHIPPED_DATA
from psp.networks.layers import Weights, convolve, linear, load_weights, normalise, silu, split_heads
from psp.protein.local_structure import TORSION_BINS, LocalStructure
from psp.protein.residues import encode

LOCAL_WEIGHTS_PATH = SHIPPED_DATA / "local_network.npz"
DILATIONS = (1, 2, 4, 1, 3, 8, 1, 2, 16, 1)  # one for each block
TORSION_CLASSES = 64  # the φ/ψ distribution is a mixture of this many learned ones
# Cis peptides are learned, which helps the other outputs, but models have none.
OUTPUT_SIZES = {"secondary": 3, "classes": TORSION_CLASSES, "cis": 1, "burial": 1, "profile": 20}

# The input's columns. The first 21 are the residue, one-hot.
FEATURES = 44
_PROFILE = slice(21, 41)  # the square roots of the frequencies
_ENTROPY, _N_TERMINUS, _C_TERMINUS = range(41, FEATURES)
_ENTROPY_UNIT = 2  # nats
_FREQUENCY_FLOOR = 1e-6  # keeps the logarithm finite

# Adopting a user's secondary structure.
_GIVEN_SHARE, _DOUBT_PER_STATE = 0.97, 0.01  # so that no state is ruled out
_GENERIC_TORSION_SHARE = 0.05  # added to the prediction, so that torsions which it rules out can still be reached


def predict_local_structure(sequence: str, profile: Floats | None = None) -> LocalStructure:
    """Predict each residue's secondary structure, torsions, burial and profile.

    Parameters
    ----------
    sequence : str
    profile : ndarray of shape (L, 20), optional
        Amino-acid frequencies in homologs. The result's profile is then the mean of this and the predicted one.
    """
    weights = load_weights(LOCAL_WEIGHTS_PATH)
    embedded = embed(weights, residue_features(encode(sequence), profile))
    outputs = linear(weights, "heads", embedded)
    logits = dict(zip(OUTPUT_SIZES, split_heads(outputs, tuple(OUTPUT_SIZES.values())), strict=True))

    torsions = softmax(logits["classes"], axis=1) @ _class_torsions(weights)
    expected_profile = softmax(logits["profile"], axis=1)
    return LocalStructure(
        secondary=softmax(logits["secondary"], axis=1),
        torsions=torsions.reshape(-1, TORSION_BINS, TORSION_BINS),
        burial=expit(logits["burial"][:, 0]),
        profile=expected_profile if profile is None else (expected_profile + profile) / 2,
    )


def with_secondary(local: LocalStructure, secondary: Floats) -> LocalStructure:
    """Adopt a user's probabilities (L, 3) of helix, strand and loop, and move the torsions to agree with them."""
    weights = load_weights(LOCAL_WEIGHTS_PATH)
    secondary = _GIVEN_SHARE * secondary + _DOUBT_PER_STATE
    generic = _class_torsions(weights).mean(axis=0).reshape(TORSION_BINS, TORSION_BINS)
    prior = local.torsions[:, None] + _GENERIC_TORSION_SHARE * generic  # (L, 1, 36, 36)

    # Bayes's rule gives the torsions of each state, with the likelihood squared to sharpen them.
    state_given_torsions = weights["letter_given_torsions"]  # (3, 36, 36)
    joint = prior * state_given_torsions**2
    state_weights = secondary / joint.sum(axis=(2, 3))
    torsions = np.einsum("ls,lsab->lab", state_weights, joint)
    return replace(local, secondary=secondary, torsions=torsions)


def residue_features(codes: Ints, profile: Floats | None) -> Floats:
    """The network's input (L, FEATURES): the residue, the profile and its entropy, and the chain's two ends.

    Parameters
    ----------
    codes : ndarray of shape (L,)
        Amino-acid codes.
    profile : ndarray of shape (L, 20) or None
        Without one, its columns and the entropy are zero.
    """
    features = np.zeros((len(codes), FEATURES), dtype=np.float32)
    features[np.arange(len(codes)), codes] = 1
    if profile is not None:
        entropy = -(profile * np.log(profile + _FREQUENCY_FLOOR)).sum(axis=1)
        features[:, _PROFILE] = np.sqrt(profile)
        features[:, _ENTROPY] = entropy / _ENTROPY_UNIT
    features[0, _N_TERMINUS] = 1
    features[-1, _C_TERMINUS] = 1
    return features


def embed(weights: Weights, features: Floats) -> Floats:
    """The network's last hidden layer (L, width), on which the pair network builds."""
    x = convolve(weights, "entry", features)
    for number, dilation in enumerate(DILATIONS):
        x = sequence_block(weights, f"blocks.{number}", x, dilation=dilation)
    return normalise(x)


def sequence_block(weights: Weights, name: str, x: Floats, dilation: int) -> Floats:
    """A residual block on (L, width), in which a residue sees those `dilation` away and the whole chain's mean."""
    normalised = normalise(x)
    nearby = convolve(weights, f"{name}.nearby", normalised, dilation=dilation)
    whole = linear(weights, f"{name}.whole", normalised.mean(axis=0))
    return x + linear(weights, f"{name}.out", silu(nearby + whole))


def _class_torsions(weights: Weights) -> Floats:
    """(TORSION_CLASSES, 36 * 36): each class's distribution over the φ/ψ cells."""
    return softmax(weights["torsion_classes"].copy(), axis=1)
