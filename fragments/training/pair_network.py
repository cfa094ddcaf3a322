"""Train the 2-D network on small domains, and on windows of larger chains that resemble them."""

from functools import cache, partial

import numpy as np
import torch
from scipy.spatial.distance import cdist
from torch import Tensor
from torch.nn.functional import cross_entropy

from fragments.corpus import CorpusChain
from fragments.split import chains_for, looseness
from fragments.training.loop import drawn_features, export, restore, train
from fragments.training.networks import LocalNetwork, PairNetwork
from psp._support.arrays import Floats, Ints
from psp.networks.local import LOCAL_WEIGHTS_PATH
from psp.networks.pairs import HEAD_SIZES, PAIR_WEIGHTS_PATH, context_features
from psp.protein.geometry import angle, dihedral, with_side_chains
from psp.protein.residues import CA, CB, N
from psp.restraints.model import bin_pair_geometry

STEPS = 7000
_BATCH_PAIRS = 24_000
_SCORED_SHARE = 0.25  # neighbouring pairs say much the same, and the heads are costly
_CROP_SIZES = np.arange(36, 150)
_CROP_ODDS = 1 / np.maximum(_CROP_SIZES, 60) ** 1.5
_IGNORED = -100


@cache
def _lengths() -> Ints:
    return np.array([len(chain.sequence) for chain in chains_for("training")])


def _draw_domain(size: int, rng: np.random.Generator) -> tuple[CorpusChain, slice, float]:
    """A compact window, and the share of its residues' contacts that stay inside it."""
    while True:
        longest = 1.2 * size if rng.random() < 0.3 else np.inf  # often a whole small protein
        chain = chains_for("training")[rng.choice(np.flatnonzero((_lengths() >= size) & (_lengths() <= longest)))]
        ca = chain.backbone[:, CA]
        contacts = np.triu(cdist(ca, ca) < 10, 6)
        degrees = contacts.sum(axis=0) + contacts.sum(axis=1)
        spans = [slice(start, start + size) for start in rng.integers(len(ca) - size + 1, size=6)]
        closures = [2 * contacts[span, span].sum() / max(degrees[span].sum(), 1) for span in spans]
        span, closure = spans[int(np.argmax(closures))], max(closures)
        if closure > 0.55 and looseness(ca[span]) < rng.uniform(1.1, 1.45):
            return chain, span, closure


def _labels(atoms: Floats, first: Ints, second: Ints) -> Ints:
    """(pairs, 4): the class of each head."""
    a, b = atoms[first], atoms[second]
    distance, *angles = bin_pair_geometry(
        np.linalg.norm(a[:, CB] - b[:, CB], axis=1),
        dihedral(a[:, CA], a[:, CB], b[:, CB], b[:, CA]),
        dihedral(a[:, N], a[:, CA], a[:, CB], b[:, CB]),
        angle(a[:, CA], a[:, CB], b[:, CB]),
    )
    return np.stack([distance, *(np.where(bins > 0, bins - 1, _IGNORED) for bins in angles)], axis=1)


def _loss(local: LocalNetwork, network: PairNetwork, rng: np.random.Generator) -> Tensor:
    size = int(rng.choice(_CROP_SIZES, p=_CROP_ODDS / _CROP_ODDS.sum()))
    first, second = np.nonzero((rng.random((size, size)) < _SCORED_SHARE) & ~np.eye(size, dtype=bool))
    examples = []
    for _ in range(max(round(_BATCH_PAIRS / size**2), 2)):
        chain, span, closure = _draw_domain(size, rng)
        context = np.tile(context_features(size, closure), (size, 1))
        labels = _labels(with_side_chains(chain.sequence[span], chain.backbone[span]), first, second)
        examples.append((drawn_features(chain, span, 0.8, rng), context, labels))
    features, contexts, classes = (torch.from_numpy(np.stack(column)) for column in zip(*examples, strict=True))
    with torch.no_grad():
        inputs = torch.cat([local.embed(features), features, contexts], dim=-1)
    logits = network(inputs, int(rng.integers(2)), torch.from_numpy(first), torch.from_numpy(second))
    heads, classes = logits.flatten(0, 1).split(HEAD_SIZES, dim=1), classes.flatten(0, 1)
    losses = [cross_entropy(head, classes[:, k], reduction="sum") / len(head) for k, head in enumerate(heads)]
    return losses[0] + 0.5 * sum(losses[1:])


def train_pair_network() -> None:
    torch.manual_seed(0)
    local, network = LocalNetwork(), PairNetwork()
    restore(local, LOCAL_WEIGHTS_PATH)
    train("pair_network", network, partial(_loss, local, network), STEPS, rate=0.006)
    export(network, PAIR_WEIGHTS_PATH)
