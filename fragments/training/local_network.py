"""Train the 1-D network: secondary structure, φ/ψ, cis peptides, burial and the family's profile."""

from functools import cache, partial

import numpy as np
import torch
from scipy.cluster.vq import kmeans2
from scipy.ndimage import gaussian_filter
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits, cross_entropy, log_softmax

from fragments.split import chains_for
from fragments.training.loop import drawn_features, export, train
from fragments.training.networks import LocalNetwork
from psp._support.arrays import Floats, Ints
from psp.networks.local import LOCAL_WEIGHTS_PATH, TORSION_CLASSES
from psp.protein.geometry import backbone_torsions
from psp.protein.local_structure import TORSION_BINS, torsion_cells

STEPS = 4500
_BATCH_RESIDUES = 3600
_LONGEST_CROP = 300


@cache
def _torsions() -> list[Floats]:
    return [backbone_torsions(chain.backbone) for chain in chains_for("training")]


@cache
def _by_length() -> tuple[Ints, Ints]:
    lengths = np.array([len(chain.sequence) for chain in chains_for("training")])
    order = np.argsort(lengths, kind="stable")
    return order, lengths[order]


def _draw_batch(rng: np.random.Generator) -> list[Tensor]:
    """Chains of nearly one length, cut to the shortest, so that nothing needs padding."""
    order, lengths = _by_length()
    centre = rng.choice(len(order), p=lengths / lengths.sum())
    pool = np.arange(max(centre - 150, 0), min(centre + 150, len(order)))
    size = min(int(lengths[pool[0]]), _LONGEST_CROP)
    examples = []
    for index in order[rng.choice(pool, _BATCH_RESIDUES // size)]:
        chain = chains_for("training")[index]
        start = rng.integers(len(chain.sequence) - size + 1)
        span = slice(start, start + size)
        phi, psi, omega = _torsions()[index][span].T
        labels = chain.secondary[span].astype(int), torsion_cells(phi, psi), np.float32(np.abs(omega) < 1)
        examples.append((drawn_features(chain, span, 0.65, rng), *labels, chain.burial[span], chain.profile[span]))
    return [torch.from_numpy(np.concatenate(column)).unflatten(0, (-1, size)) for column in zip(*examples, strict=True)]


def _loss(network: LocalNetwork, rng: np.random.Generator) -> Tensor:
    features, *labels = _draw_batch(rng)
    secondary, cells, cis, burial, profile = (label.flatten(0, 1) for label in labels)
    outputs = {name: output.flatten(0, 1) for name, output in network(features).items()}
    in_class = log_softmax(network.torsion_classes, dim=1).T.index_select(0, cells)
    return (
        cross_entropy(outputs["secondary"], secondary)
        - 0.5 * torch.logsumexp(log_softmax(outputs["classes"], dim=1) + in_class, dim=1).mean()
        + 0.5 * binary_cross_entropy_with_logits(outputs["cis"][:, 0], cis)
        + 1.5 * binary_cross_entropy_with_logits(outputs["burial"][:, 0], burial)
        + 0.3 * cross_entropy(outputs["profile"], profile)
    )


def _start_torsion_tables(network: LocalNetwork) -> None:
    """Begin the classes as bumps spread over the occupied parts of the Ramachandran map."""
    rng = np.random.default_rng(0)
    phi, psi, _ = np.concatenate(_torsions()).T
    letters = np.concatenate([chain.secondary for chain in chains_for("training")]).astype(int)
    counts = np.bincount(letters * TORSION_BINS**2 + torsion_cells(phi, psi), minlength=3 * TORSION_BINS**2)
    counts = gaussian_filter(counts.reshape(3, TORSION_BINS, -1).astype(float), (0, 0.7, 0.7), mode="wrap")
    counts += np.array([0.1, 0.1, 1.0])[:, None, None]
    network.letter_given_torsions.copy_(torch.from_numpy(counts / counts.sum(axis=0)))
    angles = (np.indices((TORSION_BINS, TORSION_BINS)).reshape(2, -1).T + 0.5) * (2 * np.pi / TORSION_BINS)
    points, odds = np.hstack([np.cos(angles), np.sin(angles)]), counts.sum(axis=0).ravel() ** 0.7
    centres, _ = kmeans2(rng.choice(points, 20_000, p=odds / odds.sum()), TORSION_CLASSES, minit="++", rng=rng)
    distances = np.square(centres[:, None] - points).sum(axis=2)
    network.torsion_classes.data.copy_(torch.from_numpy(np.maximum(-12 * distances, -14) + 0.5 * np.log(odds)))


def train_local_network() -> None:
    torch.manual_seed(0)
    network = LocalNetwork()
    _start_torsion_tables(network)
    train("local_network", network, partial(_loss, network), STEPS, rate=0.01)
    export(network, LOCAL_WEIGHTS_PATH)
