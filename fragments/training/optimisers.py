"""Muon for the networks' hidden matrices, and AdamW for their other weights."""

from collections import defaultdict

import torch
from torch import Tensor, nn

from fragments.training.precision import fast_precision

_MOMENTUM = 0.95
_NEWTON_SCHULZ_STEPS = 5
_NEWTON_SCHULZ_COEFFICIENTS = (3.4445, -4.775, 2.0315)  # Jordan et al. 2024
_TINY_NORM = 1e-12  # keeps a zero gradient from being divided by zero
_WEIGHT_DECAY = 0.03  # of hidden matrices; the other weights have none

# Parameters by their names in fragments.training.networks.
_LOOKUP_TABLES = ("offsets", "torsion_classes")
_ADAM_LAYERS = ("entry", "heads", "whole", "rivals")  # the first and last layers, and those that read pooled features

_ADAM_BETAS = (0.9, 0.98)
_ADAM_SLOWDOWN = 5  # Muon's learning rate over AdamW's
_TABLE_SPEEDUP = 2  # the lookup tables' learning rate over Muon's


class Muon(torch.optim.Optimizer):
    """Nesterov momentum, orthogonalised by Newton-Schulz steps (Jordan et al. 2024).

    PyTorch's own takes no convolutions, and always works in bfloat16, which many processors only emulate.
    """

    def __init__(self, parameters: list[nn.Parameter] | list[dict], rate: float, decay: float):
        super().__init__(parameters, {"lr": rate, "decay": decay})

    def step(self) -> None:
        for group in self.param_groups:
            for weights in grouped_by_shape(group["params"]):  # a GPU is slow at many small products
                updates = _orthogonalised(torch.stack([self._look_ahead(weight).flatten(1) for weight in weights]))
                for weight, update in zip(weights, updates, strict=True):
                    weight.data.mul_(1 - group["lr"] * group["decay"])
                    weight.data.sub_(update.reshape_as(weight), alpha=group["lr"])

    def _look_ahead(self, weight: nn.Parameter) -> Tensor:
        momentum = self.state[weight].setdefault("momentum", torch.zeros_like(weight))
        momentum.lerp_(weight.grad, 1 - _MOMENTUM)
        return weight.grad.lerp(momentum, _MOMENTUM)


def grouped_by_shape(weights: list[nn.Parameter]) -> list[list[nn.Parameter]]:
    groups = defaultdict(list)
    for weight in weights:
        groups[weight.shape].append(weight)
    return list(groups.values())


def _orthogonalised(matrices: Tensor) -> Tensor:
    """The matrices (n, rows, columns) with their singular values brought near 1."""
    if matrices.shape[1] > matrices.shape[2]:  # the transposes have the smaller Gram matrices
        return _orthogonalised(matrices.mT).mT
    a, b, c = _NEWTON_SCHULZ_COEFFICIENTS
    x = matrices / (matrices.norm(dim=(1, 2), keepdim=True) + _TINY_NORM)
    with fast_precision():
        for _ in range(_NEWTON_SCHULZ_STEPS):
            gram = x @ x.mT
            x = a * x + (c * gram @ gram + b * gram) @ x
    return x


def new_optimisers(network: nn.Module, rate: float) -> list[torch.optim.Optimizer]:
    """Two optimisers that between them hold all the network's parameters. `rate` is Muon's learning rate."""
    hidden = []
    tables = []
    others = []
    for name, weight in network.named_parameters():
        if name.endswith(_LOOKUP_TABLES):
            tables.append(weight)
        elif weight.ndim > 1 and not any(layer in name for layer in _ADAM_LAYERS):
            hidden.append(weight)
        else:
            others.append(weight)

    adam_groups = [{"params": others, "lr": rate / _ADAM_SLOWDOWN}, {"params": tables, "lr": _TABLE_SPEEDUP * rate}]
    return [
        Muon(hidden, rate, decay=_WEIGHT_DECAY),
        torch.optim.AdamW(adam_groups, betas=_ADAM_BETAS, weight_decay=0, fused=True),
    ]
