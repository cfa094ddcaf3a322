"""Teach the two shipped networks to take ESM-2's reading. ESM-2 itself, and the shipped weights, stay as they are."""

from functools import partial

import numpy as np
import torch
from torch import Tensor
from torch.utils.data import default_collate

from fragments.corpus import CorpusChain
from fragments.training.examples import drawn_features
from fragments.training.local_network import local_labels, local_loss
from fragments.training.loop import export, restore, train
from fragments.training.networks import LocalNetwork, LocalReader, ReadingPairNetwork
from fragments.training.pair_network import pair_labels, pair_loss, scored_pairs
from fragments.training.precision import fast_precision
from fragments.training.readings import read_chains, stored_reading
from psp._support.arrays import Ints
from psp.networks.local import LOCAL_WEIGHTS_PATH, OUTPUT_SIZES, READER_WEIGHTS_PATH
from psp.networks.pairs import PAIR_WEIGHTS_PATH, READING_PAIR_WEIGHTS_PATH, context_features
from psp.protein.geometry import backbone_torsions

_SINGLE_SHARE = 0.85  # of the examples have no profile

_LOCAL_STEPS = 1200
_LOCAL_RATE = 0.005
_LOCAL_BATCH = 1024  # residues

_PAIR_STEPS = 1800
_PAIR_RATE = 0.004
_PAIR_BATCH = 2  # chains
_POOL_REACH = 25  # a batch's chains lie this near to one chain, in the order of their lengths


def train_local_reader() -> None:
    """Write psp/data/esm2_local.npz."""
    torch.manual_seed(0)
    local = _shipped_local_network()
    reader = LocalReader()
    rng = np.random.default_rng(0)
    examples = [_residue_examples(local, chain, rng) for chain in read_chains()]
    residues = {name: torch.from_numpy(np.concatenate([own[name] for own in examples])) for name in examples[0]}

    def loss(rng: np.random.Generator) -> Tensor:
        chosen = rng.integers(len(residues["reading"]), size=_LOCAL_BATCH)
        batch = {name: values[chosen] for name, values in residues.items()}
        logits = local.heads(batch["embedded"]) + reader(batch["reading"].float(), batch["embedded"])
        return local_loss(local, dict(zip(OUTPUT_SIZES, logits.split([*OUTPUT_SIZES.values()], 1), strict=True)), batch)

    train("esm2_local", reader, loss, steps=_LOCAL_STEPS, rate=_LOCAL_RATE)
    export(reader, READER_WEIGHTS_PATH)


def train_reading_pairs() -> None:
    """Write psp/data/esm2_pairs.npz."""
    torch.manual_seed(0)
    network = ReadingPairNetwork()
    restore(network, PAIR_WEIGHTS_PATH, strict=False)
    by_length = sorted(read_chains(), key=lambda chain: len(chain.sequence))
    loss = partial(_pair_loss, _shipped_local_network(), network, by_length)
    train("esm2_pairs", network, loss, steps=_PAIR_STEPS, rate=_PAIR_RATE)
    export(network, READING_PAIR_WEIGHTS_PATH)


def _shipped_local_network() -> LocalNetwork:
    network = LocalNetwork()
    restore(network, LOCAL_WEIGHTS_PATH)
    return network.requires_grad_(False)


def _residue_examples(local: LocalNetwork, chain: CorpusChain, rng: np.random.Generator) -> dict[str, np.ndarray]:
    whole = slice(len(chain.sequence))
    features = torch.from_numpy(drawn_features(chain, whole, single_share=_SINGLE_SHARE, rng=rng))
    inputs = {"embedded": local.embed(features[None])[0].numpy(), "reading": stored_reading(chain).residues}
    return inputs | local_labels(chain, backbone_torsions(chain.backbone), whole)


def _pair_loss(
    local: LocalNetwork, network: ReadingPairNetwork, by_length: list[CorpusChain], rng: np.random.Generator
) -> Tensor:
    """The loss of a batch of chains of nearly one length, which are cut to the shortest."""
    centre = int(rng.integers(len(by_length)))
    pool = by_length[max(centre - _POOL_REACH, 0) : centre + _POOL_REACH]
    size = len(pool[0].sequence)
    first, second = scored_pairs(size, rng)
    chains = [pool[index] for index in rng.choice(len(pool), _PAIR_BATCH, replace=False)]
    batch = default_collate([_pair_example(chain, size, first, second, rng) for chain in chains])

    inputs = torch.cat([local.embed(batch["features"]), batch["features"], batch["context"]], dim=-1)
    shift = int(rng.integers(2))
    with fast_precision():
        logits = network.with_reading(
            inputs, batch["residues"], batch["pairs"], shift, torch.from_numpy(first), torch.from_numpy(second)
        )
    return pair_loss(logits.float().flatten(0, 1), batch["labels"].flatten(0, 1))


def _pair_example(
    chain: CorpusChain, size: int, first: Ints, second: Ints, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    start = int(rng.integers(len(chain.sequence) - size + 1))
    span = slice(start, start + size)
    reading = stored_reading(chain).within(span)
    return {
        "features": drawn_features(chain, span, single_share=_SINGLE_SHARE, rng=rng),
        "context": np.tile(context_features(size, closure=1.0), (size, 1)),
        "residues": reading.residues.astype(np.float32),
        "pairs": reading.pairs.astype(np.float32),
        "labels": pair_labels(chain.atoms[span], first, second),
    }
