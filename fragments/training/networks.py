"""The two shipped networks in PyTorch. psp.networks.local and psp.networks.pairs run them in NumPy."""

import torch
from torch import Tensor, nn
from torch.nn.functional import layer_norm, pad, silu

from psp.networks.local import DILATIONS, FEATURES, OUTPUT_SIZES, TORSION_CLASSES
from psp.networks.pairs import ADAPTER_DILATIONS, FARTHEST_OFFSET, HEAD_SIZES, PAIR_DILATIONS, offset_classes
from psp.protein.local_structure import TORSION_BINS

SEQUENCE_WIDTH, ADAPTER_WIDTH, PAIR_WIDTH, EDGE_WIDTH, FINE_WIDTH = 128, 96, 48, 24, 32


def normalise(x: Tensor) -> Tensor:
    return layer_norm(x, x.shape[-1:])


def silent_at_first(layer: nn.Linear) -> nn.Linear:
    """Zero a residual branch's last layer, so that depth costs nothing early in training."""
    nn.init.zeros_(layer.weight)
    nn.init.zeros_(layer.bias)
    return layer


class Convolution(nn.Conv2d):
    """Over (batch, height, width, channels), keeping the size."""

    def __init__(self, inputs: int, outputs: int, size: tuple[int, int], dilation: int = 1):
        padding = (dilation * (size[0] // 2), dilation * (size[1] // 2))
        super().__init__(inputs, outputs, size, padding=padding, dilation=dilation)

    def forward(self, x: Tensor) -> Tensor:
        return super().forward(x.permute(0, 3, 1, 2)).permute(0, 2, 3, 1)


class SequenceBlock(nn.Module):
    def __init__(self, width: int, dilation: int):
        super().__init__()
        self.nearby = Convolution(width, width, (1, 3), dilation)
        self.whole = silent_at_first(nn.Linear(width, width))
        self.out = silent_at_first(nn.Linear(width, width))

    def forward(self, x: Tensor) -> Tensor:
        h = normalise(x)
        return x + self.out(silu(self.nearby(h[:, None])[:, 0] + self.whole(h.mean(dim=1, keepdim=True))))


class LocalNetwork(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.entry = Convolution(FEATURES, SEQUENCE_WIDTH, (1, 3))
        nn.init.normal_(self.entry.weight, std=0.3)
        self.blocks = nn.Sequential(*(SequenceBlock(SEQUENCE_WIDTH, dilation) for dilation in DILATIONS))
        self.heads = nn.Linear(SEQUENCE_WIDTH, sum(OUTPUT_SIZES.values()))
        self.torsion_classes = nn.Parameter(torch.zeros(TORSION_CLASSES, TORSION_BINS**2))
        self.register_buffer("letter_given_torsions", torch.zeros(3, TORSION_BINS, TORSION_BINS))

    def embed(self, features: Tensor) -> Tensor:
        return normalise(self.blocks(self.entry(features[:, None])[:, 0]))

    def forward(self, features: Tensor) -> dict[str, Tensor]:
        outputs = self.heads(self.embed(features)).split([*OUTPUT_SIZES.values()], dim=-1)
        return dict(zip(OUTPUT_SIZES, outputs, strict=True))


class Pairing(nn.Module):
    """Features of the pairs (first, second), which are index tensors that broadcast together."""

    def __init__(self, inputs: int, outputs: int):
        super().__init__()
        self.project = nn.Linear(inputs, 4 * outputs)
        self.offsets = nn.Parameter(0.3 * torch.randn(2 * FARTHEST_OFFSET + 1, outputs))

    def forward(self, x: Tensor, first: Tensor, second: Tensor) -> Tensor:
        row, column, left, right = self.project(x).chunk(4, dim=-1)
        sums = _take(row, first) + _take(column, second) + _take(self.offsets[None], offset_classes(first, second))
        return sums + _take(left, first) * _take(right, second)


def _take(x: Tensor, index: Tensor) -> Tensor:
    """x[:, index], with a much faster gradient."""
    return x.index_select(1, index.flatten()).unflatten(1, index.shape)


class PairBlock(nn.Module):
    def __init__(self, dilation: int):
        super().__init__()
        self.nearby = Convolution(PAIR_WIDTH, PAIR_WIDTH, (3, 3), dilation)
        self.out = silent_at_first(nn.Linear(PAIR_WIDTH, PAIR_WIDTH))
        self.edges = nn.Linear(PAIR_WIDTH, 2 * EDGE_WIDTH)
        self.rivals = silent_at_first(nn.Linear(EDGE_WIDTH, 2 * PAIR_WIDTH))
        self.merge = silent_at_first(nn.Linear(EDGE_WIDTH // 2 + EDGE_WIDTH, PAIR_WIDTH))

    def forward(self, z: Tensor) -> Tensor:
        z = z + self.out(silu(self.nearby(normalise(z))))
        edges = nn.functional.glu(self.edges(normalise(z)))
        left, right = edges.permute(0, 3, 1, 2).contiguous().chunk(2, dim=1)
        triangles = normalise((left @ right.mT).permute(0, 2, 3, 1))
        row, column = self.rivals(edges.max(dim=2).values).chunk(2, dim=-1)
        mixed = self.merge(torch.cat([triangles, edges.transpose(1, 2)], dim=-1))
        return z + mixed + row[:, :, None] + column[:, None]


class PairNetwork(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.entry = nn.Linear(SEQUENCE_WIDTH + FEATURES + 2, ADAPTER_WIDTH)
        self.adapter = nn.Sequential(*(SequenceBlock(ADAPTER_WIDTH, dilation) for dilation in ADAPTER_DILATIONS))
        self.coarse = Pairing(2 * ADAPTER_WIDTH, PAIR_WIDTH)
        self.blocks = nn.Sequential(*(PairBlock(dilation) for dilation in PAIR_DILATIONS))
        self.spread = nn.Linear(2 * PAIR_WIDTH, 4 * FINE_WIDTH)
        self.fine = Pairing(ADAPTER_WIDTH, FINE_WIDTH)
        self.mix = nn.Linear(FINE_WIDTH, 2 * FINE_WIDTH)
        self.heads = nn.Linear(2 * FINE_WIDTH, sum(HEAD_SIZES))

    def forward(self, inputs: Tensor, shift: int, first: Tensor, second: Tensor) -> Tensor:
        """Logits (batch, n, heads) for n chosen pairs. `inputs` joins embedding, features and context."""
        x = normalise(self.adapter(self.entry(inputs)))
        tokens = pad(x, (0, 0, shift, (x.shape[1] + shift) % 2)).reshape(len(x), -1, 2 * ADAPTER_WIDTH)
        positions = torch.arange(tokens.shape[1])
        z = normalise(self.blocks(self.coarse(tokens, positions[:, None], positions[None])))
        quarters = self.spread(torch.cat([z, z.transpose(1, 2)], dim=-1)).reshape(len(x), -1, FINE_WIDTH)
        i, j = first + shift, second + shift
        fine = _take(quarters, 4 * (i // 2 * len(positions) + j // 2) + 2 * (i % 2) + j % 2)
        return self.heads(silu(self.mix(silu(fine + self.fine(x, first, second)))))
