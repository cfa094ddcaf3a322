"""Train the 1-D network: secondary structure, φ/ψ, cis peptides, burial and the family's profile."""

from functools import cache, partial

import numpy as np
import torch
from scipy.cluster.vq import kmeans2
from scipy.ndimage import gaussian_filter
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits, cross_entropy, log_softmax
from torch.utils.data import default_collate

from fragments.corpus import CorpusChain
from fragments.split import chains_for
from fragments.training.examples import drawn_features
from fragments.training.loop import export, train
from fragments.training.networks import LocalNetwork
from fragments.training.precision import fast_precision
from psp._support.arrays import Floats, Ints
from psp.networks.local import LOCAL_WEIGHTS_PATH, TORSION_CLASSES
from psp.protein.geometry import backbone_torsions
from psp.protein.local_structure import TORSION_BINS, torsion_cells

STEPS = 20_000
_LEARNING_RATE = 0.01
_BATCH_RESIDUES = 3600
_LONGEST_CROP = 300  # residues
_POOL_REACH = 150  # a batch's chains lie this near to one chain, in the order of their lengths
_SINGLE_SHARE = 0.65  # of the examples have no profile
_CIS_LIMIT = 1  # radians; a peptide whose |ω| is less is cis

# The weights of the losses, beside 1 for the secondary structure.
_TORSION_WEIGHT = 0.5
_CIS_WEIGHT = 0.5
_BURIAL_WEIGHT = 1.5
_PROFILE_WEIGHT = 0.3

# The Ramachandran map, and the bumps on it with which the torsion classes begin.
_MAP_SMOOTHING = 0.7  # cells
_MAP_PSEUDOCOUNTS = np.array([0.1, 0.1, 1.0])  # for helix, strand and loop, so that an empty cell means loop
_MAP_FLATTENING = 0.7  # counts are raised to this power, which gives rare regions more classes
_CLUSTERED_CELLS = 20_000  # a sample, from which k-means finds the bumps' centres
_BUMP_SHARPNESS = 12  # a bump's logit falls by this for each unit of squared distance on the torus
_BUMP_FLOOR = -14  # the logit far from the centre
_BUMP_MAP_WEIGHT = 0.5  # of the map's logarithm in each bump


def train_local_network() -> None:
    """Write psp/data/local_network.npz."""
    torch.manual_seed(0)
    network = LocalNetwork()

    counts = _ramachandran_counts()
    network.letter_given_torsions.copy_(torch.from_numpy(counts / counts.sum(axis=0)))
    network.torsion_classes.data.copy_(torch.from_numpy(_first_torsion_classes(counts.sum(axis=0))))

    train("local_network", network, partial(_loss, network), steps=STEPS, rate=_LEARNING_RATE)
    export(network, LOCAL_WEIGHTS_PATH)


@cache
def _torsions() -> list[Floats]:
    """φ, ψ and ω (L, 3) of each training chain."""
    return [backbone_torsions(chain.backbone) for chain in chains_for("training")]


def _ramachandran_counts() -> Floats:
    """(3, 36, 36): the training residues by secondary structure, φ and ψ, smoothed."""
    phi, psi, _ = np.concatenate(_torsions()).T
    secondary = np.concatenate([chain.secondary for chain in chains_for("training")])
    counts = np.zeros((3, TORSION_BINS**2))
    np.add.at(counts, (secondary, torsion_cells(phi, psi)), 1)

    maps = counts.reshape(3, TORSION_BINS, TORSION_BINS)
    smoothed = gaussian_filter(maps, sigma=(0, _MAP_SMOOTHING, _MAP_SMOOTHING), mode="wrap")
    return smoothed + _MAP_PSEUDOCOUNTS[:, None, None]


def _first_torsion_classes(counts: Floats) -> Floats:
    """Logits (classes, cells): bumps that are spread over the occupied parts of the Ramachandran map (36, 36)."""
    cells = np.indices((TORSION_BINS, TORSION_BINS)).reshape(2, -1).T
    angles = (cells + 0.5) * (2 * np.pi / TORSION_BINS)
    on_torus = np.hstack([np.cos(angles), np.sin(angles)])

    rng = np.random.default_rng(0)
    weights = counts.ravel() ** _MAP_FLATTENING
    sample = rng.choice(on_torus, _CLUSTERED_CELLS, p=weights / weights.sum())
    centres, _ = kmeans2(sample, TORSION_CLASSES, minit="++", rng=rng)

    squared_distances = np.square(centres[:, None] - on_torus).sum(axis=2)
    bumps = np.maximum(-_BUMP_SHARPNESS * squared_distances, _BUMP_FLOOR)
    return bumps + _BUMP_MAP_WEIGHT * np.log(weights)


@cache
def _by_length() -> tuple[Ints, Ints]:
    """The training chains' indices and lengths, shortest first."""
    lengths = np.array([len(chain.sequence) for chain in chains_for("training")])
    order = np.argsort(lengths, kind="stable")
    return order, lengths[order]


def _draw_batch(rng: np.random.Generator) -> dict[str, Tensor]:
    """Examples (batch, size, ...) from chains of nearly one length, cut to the shortest, so that none needs padding."""
    order, lengths = _by_length()
    centre = rng.choice(len(order), p=lengths / lengths.sum())
    pool = np.arange(max(centre - _POOL_REACH, 0), min(centre + _POOL_REACH, len(order)))
    size = min(int(lengths[pool[0]]), _LONGEST_CROP)

    chosen = order[rng.choice(pool, _BATCH_RESIDUES // size)]
    return default_collate([_draw_example(index, size, rng) for index in chosen])


def _draw_example(index: int, size: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """The features and labels of `size` consecutive residues of one training chain."""
    chain = chains_for("training")[index]
    start = rng.integers(len(chain.sequence) - size + 1)
    span = slice(start, start + size)
    features = drawn_features(chain, span, single_share=_SINGLE_SHARE, rng=rng)
    return {"features": features} | local_labels(chain, _torsions()[index], span)


def local_labels(chain: CorpusChain, torsions: Floats, span: slice) -> dict[str, np.ndarray]:
    """What is to be predicted of a stretch of a chain, whose φ, ψ and ω (L, 3) are given."""
    phi, psi, omega = torsions[span].T
    return {
        "secondary": chain.secondary[span].astype(int),
        "cells": torsion_cells(phi, psi),
        "cis": (np.abs(omega) < _CIS_LIMIT).astype(np.float32),
        "burial": chain.burial[span],
        "profile": chain.profile[span],
    }


def _loss(network: LocalNetwork, rng: np.random.Generator) -> Tensor:
    batch = _draw_batch(rng)
    with fast_precision():
        logits = network(batch.pop("features"))
    return local_loss(network, _by_residue({name: own.float() for name, own in logits.items()}), _by_residue(batch))


def local_loss(network: LocalNetwork, outputs: dict[str, Tensor], labels: dict[str, Tensor]) -> Tensor:
    """Of logits (residues, size) by name, against `local_labels`."""
    # The true φ/ψ cell's probability is a mixture, over the classes, of its probability in each.
    log_cell_given_class = log_softmax(network.torsion_classes, dim=1).T.index_select(0, labels["cells"])
    log_class = log_softmax(outputs["classes"], dim=1)
    torsions = -torch.logsumexp(log_class + log_cell_given_class, dim=1).mean()

    secondary = cross_entropy(outputs["secondary"], labels["secondary"])
    cis = binary_cross_entropy_with_logits(outputs["cis"][:, 0], labels["cis"])
    burial = binary_cross_entropy_with_logits(outputs["burial"][:, 0], labels["burial"])
    profile = cross_entropy(outputs["profile"], labels["profile"])
    return (
        secondary + _TORSION_WEIGHT * torsions + _CIS_WEIGHT * cis + _BURIAL_WEIGHT * burial + _PROFILE_WEIGHT * profile
    )


def _by_residue(tensors: dict[str, Tensor]) -> dict[str, Tensor]:
    """Merge the axes of examples and residues."""
    return {name: tensor.flatten(0, 1) for name, tensor in tensors.items()}
