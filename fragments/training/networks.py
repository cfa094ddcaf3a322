"""The two small networks in PyTorch. psp.networks.local and psp.networks.pairs run them in NumPy.

The layers' attribute names are the keys of the shipped weights. Channels are always the last axis.
"""

import torch
from torch import Tensor, nn
from torch.nn.functional import glu, layer_norm, pad, silu

from psp.networks.local import DILATIONS, FEATURES, OUTPUT_SIZES, TORSION_CLASSES
from psp.networks.pair_network import ADAPTER_DILATIONS, FARTHEST_OFFSET, PAIR_DILATIONS, offset_classes
from psp.networks.pairs import HEAD_SIZES
from psp.protein.local_structure import TORSION_BINS

# Numbers of channels.
SEQUENCE_WIDTH = 128  # for each residue, in the 1-D network
ADAPTER_WIDTH = 96  # for each residue, in the 2-D network
PAIR_WIDTH = 48  # for each pair of tokens; a token is two residues
EDGE_WIDTH = 24  # what a pair of tokens tells the other pairs in its row and column
FINE_WIDTH = 32  # for each pair of residues
_CONTEXT_WIDTH = 2  # of psp.networks.pairs.context_features

_INITIAL_SPREAD = 0.3  # the standard deviation of the weights that read one-hot inputs


def normalise(x: Tensor) -> Tensor:
    """Layer normalisation over the channels, without a learned scale or bias."""
    return layer_norm(x, x.shape[-1:])


def zero_initialised(layer: nn.Linear) -> nn.Linear:
    """Zero a residual branch's last layer, so that depth costs nothing early in training."""
    nn.init.zeros_(layer.weight)
    nn.init.zeros_(layer.bias)
    return layer


def _take(x: Tensor, index: Tensor) -> Tensor:
    """x[:, index], with a much faster gradient."""
    return x.index_select(1, index.flatten()).unflatten(1, index.shape)


class Convolution(nn.Conv2d):
    """Over (batch, height, width, channels), keeping the size."""

    def __init__(self, inputs: int, outputs: int, size: tuple[int, int], dilation: int = 1):
        height, width = size
        padding = (dilation * (height // 2), dilation * (width // 2))
        super().__init__(inputs, outputs, size, padding=padding, dilation=dilation)

    def forward(self, x: Tensor) -> Tensor:
        channels_first = x.permute(0, 3, 1, 2)
        return super().forward(channels_first).permute(0, 2, 3, 1)


class SequenceConvolution(Convolution):
    """Over (batch, L, channels): each residue sees itself, and the two that lie `dilation` away."""

    def __init__(self, inputs: int, outputs: int, dilation: int = 1):
        super().__init__(inputs, outputs, size=(1, 3), dilation=dilation)

    def forward(self, x: Tensor) -> Tensor:
        return super().forward(x[:, None])[:, 0]


class SequenceBlock(nn.Module):
    """A residual block over (batch, L, width), in which a residue sees two others and the mean of the chain."""

    def __init__(self, width: int, dilation: int):
        super().__init__()
        self.nearby = SequenceConvolution(width, width, dilation)
        self.whole = zero_initialised(nn.Linear(width, width))
        self.out = zero_initialised(nn.Linear(width, width))

    def forward(self, x: Tensor) -> Tensor:
        normalised = normalise(x)
        nearby = self.nearby(normalised)
        whole = self.whole(normalised.mean(dim=1, keepdim=True))
        return x + self.out(silu(nearby + whole))


class LocalNetwork(nn.Module):
    """The 1-D network, which predicts each residue's local structure from features (batch, L, FEATURES)."""

    def __init__(self) -> None:
        super().__init__()
        self.entry = SequenceConvolution(FEATURES, SEQUENCE_WIDTH)
        nn.init.normal_(self.entry.weight, std=_INITIAL_SPREAD)
        self.blocks = nn.Sequential(*(SequenceBlock(SEQUENCE_WIDTH, dilation) for dilation in DILATIONS))
        self.heads = nn.Linear(SEQUENCE_WIDTH, sum(OUTPUT_SIZES.values()))

        # Each class's logits over the φ/ψ cells.
        self.torsion_classes = nn.Parameter(torch.zeros(TORSION_CLASSES, TORSION_BINS**2))
        # P(secondary structure | φ, ψ), which is counted rather than learned.
        self.register_buffer("letter_given_torsions", torch.zeros(3, TORSION_BINS, TORSION_BINS))

    def embed(self, features: Tensor) -> Tensor:
        """The last hidden layer (batch, L, SEQUENCE_WIDTH), on which the 2-D network builds."""
        return normalise(self.blocks(self.entry(features)))

    def forward(self, features: Tensor) -> dict[str, Tensor]:
        """The logits (batch, L, size) of each output in OUTPUT_SIZES."""
        logits = self.heads(self.embed(features))
        outputs = logits.split(list(OUTPUT_SIZES.values()), dim=-1)
        return dict(zip(OUTPUT_SIZES, outputs, strict=True))


class Pairing(nn.Module):
    """Features of pairs of positions: a sum and a product of their own features, and their offset in sequence."""

    def __init__(self, inputs: int, outputs: int):
        super().__init__()
        self.project = nn.Linear(inputs, 4 * outputs)
        self.offsets = nn.Parameter(_INITIAL_SPREAD * torch.randn(2 * FARTHEST_OFFSET + 1, outputs))

    def forward(self, x: Tensor, first: Tensor, second: Tensor) -> Tensor:
        """From (batch, n, inputs) to (batch, *shape, outputs), where `first` and `second` broadcast to shape."""
        row, column, left, right = self.project(x).chunk(4, dim=-1)
        sums = _take(row, first) + _take(column, second)
        offsets = _take(self.offsets[None], offset_classes(first, second))
        products = _take(left, first) * _take(right, second)
        return sums + offsets + products


class PairBlock(nn.Module):
    """A residual block over (batch, n, n, PAIR_WIDTH): a convolution, then an exchange along rows and columns."""

    def __init__(self, dilation: int):
        super().__init__()
        self.nearby = Convolution(PAIR_WIDTH, PAIR_WIDTH, size=(3, 3), dilation=dilation)
        self.out = zero_initialised(nn.Linear(PAIR_WIDTH, PAIR_WIDTH))
        self.edges = nn.Linear(PAIR_WIDTH, 2 * EDGE_WIDTH)
        self.rivals = zero_initialised(nn.Linear(EDGE_WIDTH, 2 * PAIR_WIDTH))
        self.merge = zero_initialised(nn.Linear(EDGE_WIDTH // 2 + EDGE_WIDTH, PAIR_WIDTH))

    def forward(self, pairs: Tensor) -> Tensor:
        pairs = pairs + self.out(silu(self.nearby(normalise(pairs))))
        edges = glu(self.edges(normalise(pairs)))

        # Pair (i, j) learns what i and j both have to do with each third token,
        left, right = edges.permute(0, 3, 1, 2).contiguous().chunk(2, dim=1)
        triangles = normalise((left @ right.mT).permute(0, 2, 3, 1))
        # what else each of them is most engaged in,
        row, column = self.rivals(edges.max(dim=2).values).chunk(2, dim=-1)
        # and what pair (j, i) holds.
        mirrored = edges.transpose(1, 2)

        merged = self.merge(torch.cat([triangles, mirrored], dim=-1))
        return pairs + merged + row[:, :, None] + column[:, None]


class PairNetwork(nn.Module):
    """The 2-D network, which predicts Cβ distances and orientations. Its trunk works on tokens of two residues."""

    def __init__(self) -> None:
        super().__init__()
        self.entry = nn.Linear(SEQUENCE_WIDTH + FEATURES + _CONTEXT_WIDTH, ADAPTER_WIDTH)
        self.adapter = nn.Sequential(*(SequenceBlock(ADAPTER_WIDTH, dilation) for dilation in ADAPTER_DILATIONS))
        self.coarse = Pairing(2 * ADAPTER_WIDTH, PAIR_WIDTH)
        self.blocks = nn.Sequential(*(PairBlock(dilation) for dilation in PAIR_DILATIONS))
        self.spread = nn.Linear(2 * PAIR_WIDTH, 4 * FINE_WIDTH)
        self.fine = Pairing(ADAPTER_WIDTH, FINE_WIDTH)
        self.mix = nn.Linear(FINE_WIDTH, 2 * FINE_WIDTH)
        self.heads = nn.Linear(2 * FINE_WIDTH, sum(HEAD_SIZES))

    def forward(self, inputs: Tensor, shift: int, first: Tensor, second: Tensor) -> Tensor:
        """The logits (batch, n, sum(HEAD_SIZES)) of n chosen pairs of residues.

        Parameters
        ----------
        inputs
            (batch, L, channels): the 1-D network's embedding, its features and the context, side by side.
        shift
            0 or 1: the blank residues that are put before the chain, which decides what shares a token.
        first, second
            (n,): each pair's residues, counted from 0.
        """
        residues = normalise(self.adapter(self.entry(inputs)))
        return self._logits(
            self._token_pairs(residues, shift), self.fine(residues, first, second), first + shift, second + shift
        )

    def _token_pairs(self, residues: Tensor, shift: int) -> Tensor:
        """From (batch, L, ADAPTER_WIDTH) to (batch, tokens, tokens, PAIR_WIDTH)."""
        batch, length, _ = residues.shape
        padded = pad(residues, (0, 0, shift, (length + shift) % 2))
        tokens = padded.reshape(batch, -1, 2 * ADAPTER_WIDTH)
        positions = torch.arange(tokens.shape[1])
        return self.coarse(tokens, positions[:, None], positions[None])

    def _logits(self, token_pairs: Tensor, residue_pairs: Tensor, i: Tensor, j: Tensor) -> Tensor:
        """Run the trunk, and then the heads on the pairs (i, j) of the padded chain."""
        from_tokens = self._residue_pairs(normalise(self.blocks(token_pairs)), i, j)
        return self.heads(silu(self.mix(silu(from_tokens + residue_pairs))))

    def _residue_pairs(self, token_pairs: Tensor, i: Tensor, j: Tensor) -> Tensor:
        """Split each pair of tokens into its four pairs of residues, and take the pairs (i, j) of the padded chain."""
        batch, token_count, _, _ = token_pairs.shape
        both_ways = torch.cat([token_pairs, token_pairs.transpose(1, 2)], dim=-1)
        quarters = self.spread(both_ways).reshape(batch, -1, FINE_WIDTH)

        token_pair = (i // 2) * token_count + j // 2
        quarter = 2 * (i % 2) + j % 2
        return _take(quarters, 4 * token_pair + quarter)
