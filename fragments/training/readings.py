"""Choose the mixtures of ESM-2's attention heads that tell most about a structure, and read the training chains."""

from functools import cache

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import silu

from fragments.corpus import CorpusChain
from fragments.split import chains_for, looseness
from fragments.training.loop import CHECKPOINTS, train
from fragments.training.pair_network import pair_labels, pair_loss
from psp._support.arrays import Floats, Ints
from psp._support.progress import Phase
from psp._support.storage import load_arrays, save_arrays
from psp.networks.esm2 import run_layers
from psp.networks.esm2_weights import load_model
from psp.networks.layers import WEIGHTS_VERSION
from psp.networks.pair_network import FARTHEST_OFFSET, offset_classes
from psp.networks.pairs import HEAD_SIZES
from psp.networks.reading import PROJECTION_PATH, READING_CHANNELS, Reading, read_sequence
from psp.protein.residues import CA

_CHAINS = 1200  # ESM-2 takes nearly a second for each
_LENGTHS = range(45, 141)
_GREATEST_LOOSENESS = 1.4
_READINGS = CHECKPOINTS / "readings"

# The probe, a small network whose first layer is kept as the mixtures.
_PROBE_CHAINS = 130
_PROBE_PAIRS = 2500  # of each chain
_PROBE_WIDTH = 64
_PROBE_STEPS = 1500
_PROBE_BATCH = 1024
_PROBE_RATE = 0.01


@cache
def read_chains() -> list[CorpusChain]:
    """The training chains that ESM-2 reads: small domains, drawn at random."""
    small = [chain for chain in chains_for("training") if len(chain.sequence) in _LENGTHS]
    compact = [chain for chain in small if looseness(chain.backbone[:, CA]) < _GREATEST_LOOSENESS]
    return [compact[index] for index in np.random.default_rng(0).permutation(len(compact))[:_CHAINS]]


def stored_reading(chain: CorpusChain) -> Reading:
    """In float16. Each is kept on disk, so that reading can be resumed."""
    path = _READINGS / f"{chain.name}_{chain.first_number}.npz"
    if not path.exists():
        residues, pairs = (part.astype(np.float16) for part in read_sequence(load_model(), chain.sequence))
        path.parent.mkdir(parents=True, exist_ok=True)
        save_arrays(path, {"residues": residues, "pairs": pairs}, WEIGHTS_VERSION, compressed=False)
    stored = load_arrays(path, WEIGHTS_VERSION)
    return Reading(stored["residues"], stored["pairs"])


class _Probe(nn.Module):
    """Predicts a pair's distance and orientations from its couplings and its separation alone."""

    def __init__(self, couplings: int):
        super().__init__()
        self.entry = nn.Linear(couplings, READING_CHANNELS, bias=False)
        self.widen = nn.Linear(READING_CHANNELS, _PROBE_WIDTH)
        self.offsets = nn.Parameter(torch.zeros(2 * FARTHEST_OFFSET + 1, _PROBE_WIDTH))
        self.mix = nn.Linear(_PROBE_WIDTH, _PROBE_WIDTH)
        self.heads = nn.Linear(_PROBE_WIDTH, sum(HEAD_SIZES))

    def forward(self, couplings: Tensor, offsets: Tensor) -> Tensor:
        hidden = silu(self.widen(self.entry(couplings)) + self.offsets[offsets])
        return self.heads(silu(self.mix(hidden)))


def fit_projection() -> None:
    """Write psp/data/esm2_projection.npz. Each mixture is scaled to a standard deviation of 1."""
    torch.manual_seed(0)
    rng = np.random.default_rng(0)
    samples = []
    with Phase("Reading the probe's chains", total=_PROBE_CHAINS) as phase:
        for chain in read_chains()[-_PROBE_CHAINS:]:
            samples.append(_sampled_pairs(chain, rng))
            phase.advance()
    couplings, offsets, labels = (torch.from_numpy(np.concatenate(part)) for part in zip(*samples, strict=True))
    scales = couplings.std(dim=0)
    couplings /= scales
    probe = _Probe(len(scales))

    def loss(rng: np.random.Generator) -> Tensor:
        batch = rng.integers(len(labels), size=_PROBE_BATCH)
        return pair_loss(probe(couplings[batch], offsets[batch]), labels[batch])

    train("esm2_probe", probe, loss, steps=_PROBE_STEPS, rate=_PROBE_RATE)
    with torch.no_grad():
        mixtures = probe.entry.weight / scales / probe.entry(couplings).std(dim=0)[:, None]
    save_arrays(PROJECTION_PATH, {"weight": mixtures.numpy()}, WEIGHTS_VERSION)


def _sampled_pairs(chain: CorpusChain, rng: np.random.Generator) -> tuple[Floats, Ints, Ints]:
    """The couplings (pairs, all heads), classes of separation and labels of random pairs."""
    length = len(chain.sequence)
    first = rng.integers(length, size=_PROBE_PAIRS)
    second = (first + rng.integers(1, length, size=_PROBE_PAIRS)) % length
    couplings = np.concatenate(
        [layer.couplings[:, first, second] for layer in run_layers(load_model(), chain.sequence)]
    )
    return couplings.T, offset_classes(first, second), pair_labels(chain.atoms, first, second)
