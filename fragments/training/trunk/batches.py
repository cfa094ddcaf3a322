"""Group chains of like length into batches, and crop them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from fragments.training.trunk.chains import Chains
from psp._support.arrays import Ints

_LONGEST_READ = 478  # residues that ESM-2 sees around a crop
_FEWEST_CHAINS = 2  # in a batch; a compiled network would be compiled anew for one
_MOST_CHAINS = 40
_SIZE_STEP = 16  # residues and tokens are padded to a multiple of this, which suits a GPU

_LENGTH_SEEN_ONCE = 200  # in an epoch; other chains come in proportion to their lengths,
_VISITS = (0.8, 1.6)  # between these limits
_LENGTH_JITTER = (0.96, 1.04)  # so that each epoch has other batches
_TWO_STRETCHES_SHARE = 0.5  # of the crops


class BatchSize(NamedTuple):
    crop: int  # the most residues of a chain that the trunk sees
    pairs: int  # about how many residue pairs a batch has


class Batch(NamedTuple):
    """ESM-2 reads a stretch of each chain, and the trunk sees a crop of that."""

    read: Tensor  # (B, T): the row of `Chains` for each token
    lengths: Tensor  # (B, 1): how many of the tokens are residues
    positions: Tensor  # (B, L): the crop, as places among those residues, from 0
    mask: Tensor  # (B, L): false for padding
    rows: Tensor  # (B, L): the crop's rows of `Chains`

    @property
    def offsets(self) -> Tensor:
        """(B, L, L): how far the second residue of each pair lies after the first."""
        return self.positions[:, None] - self.positions[:, :, None]

    @property
    def pair_mask(self) -> Tensor:
        """(B, L, L): true for pairs of two different residues."""
        return self.mask[:, :, None] & self.mask[:, None] & (self.offsets != 0)


def training_batches(chains: Chains, size: BatchSize, rng: np.random.Generator) -> Iterator[Batch]:
    """One epoch, in which long chains come more often."""
    chosen = np.flatnonzero(chains.is_training)
    visits = np.clip(chains.lengths[chosen] / _LENGTH_SEEN_ONCE, *_VISITS) + rng.random(len(chosen))
    return _batches(chains, np.repeat(chosen, visits.astype(int)), size, rng)


def validation_batches(chains: Chains, size: BatchSize) -> Iterator[Batch]:
    """The same crops at every call."""
    return _batches(chains, np.flatnonzero(~chains.is_training), size, np.random.default_rng(0))


def _batches(chains: Chains, chosen: Ints, size: BatchSize, rng: np.random.Generator) -> Iterator[Batch]:
    waiting = chosen[np.argsort(-chains.lengths[chosen] * rng.uniform(*_LENGTH_JITTER, len(chosen)))]
    groups = []
    while len(waiting) >= _FEWEST_CHAINS:
        width = _width(chains.lengths[waiting[:_MOST_CHAINS]], size.crop)
        count = np.clip(size.pairs // width**2, _FEWEST_CHAINS, _MOST_CHAINS)
        groups.append(waiting[:count])
        waiting = waiting[count:]
    for index in rng.permutation(len(groups)):
        yield _batch(chains, groups[index], size.crop, rng)


def _batch(chains: Chains, group: Ints, crop: int, rng: np.random.Generator) -> Batch:
    whole_lengths = chains.lengths[group]
    read_lengths = np.minimum(whole_lengths, _LONGEST_READ)
    first_rows = chains.starts[group] + rng.integers(0, whole_lengths - read_lengths + 1)
    width = _width(whole_lengths, crop)
    places = np.array([_crop(length, width, rng) for length in read_lengths])

    lengths, firsts = read_lengths[:, None], first_rows[:, None]
    positions = np.minimum(places, lengths - 1)
    tokens = np.arange(_padded(lengths.max() + 2))  # with START and END
    read = firsts + np.clip(tokens - 1, 0, lengths - 1)
    arrays = (read, lengths, positions, places < lengths, firsts + positions)
    return Batch(*(_on_device(array, chains.device) for array in arrays))


def _crop(length: int, width: int, rng: np.random.Generator) -> Ints:
    """`width` places, in one stretch or two. Those of a shorter chain run past its end."""
    places = np.arange(width)
    if length <= width:
        return places
    near, far = np.sort(rng.integers(0, length - width + 1, 2))
    is_cut = rng.random() < _TWO_STRETCHES_SHARE
    cut = rng.integers(width // 4, 3 * width // 4) if is_cut else width * rng.integers(2)
    return places + np.where(places < cut, near, far)


def _width(lengths: Ints, crop: int) -> int:
    return min(crop, _padded(lengths.max()))


def _padded(count: int) -> int:
    return int(count + -count % _SIZE_STEP)


def _on_device(array: np.ndarray, device: torch.device) -> Tensor:
    tensor = torch.from_numpy(array)
    return tensor if device.type == "cpu" else tensor.pin_memory().to(device, non_blocking=True)
