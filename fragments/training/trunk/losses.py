"""The trunk's loss: a weighted sum of its heads' cross-entropies."""

import torch
from torch import Tensor
from torch.nn.functional import cross_entropy

from fragments.training.trunk.network import split_heads
from psp.networks.trunk_network import LOCAL_HEADS, PAIR_HEADS

_PAIR_WEIGHTS = {"distance": 1.0, "far": 0.25, "omega": 0.4, "theta": 0.4, "phi": 0.4}
_LOCAL_WEIGHT = 0.06  # of each of LOCAL_HEADS


def pair_loss(logits: Tensor, answers: Tensor, mask: Tensor) -> Tensor:
    """Against `pair_answers`. Each head is summed over the pairs that it speaks of, and divided by all in the mask."""
    is_near = answers[..., 0] > 0
    scored = {"distance": mask, "far": mask & ~is_near}
    losses = []
    for k, (name, head) in enumerate(split_heads(logits, PAIR_HEADS).items()):
        is_right = answers[..., k, None] == torch.arange(head.shape[-1], device=head.device)
        surprise = head.logsumexp(-1) - (head * is_right).sum(-1)
        losses.append(_PAIR_WEIGHTS[name] * (surprise * scored.get(name, mask & is_near)).sum())
    return torch.stack(losses).sum() / mask.sum()


def local_loss(logits: Tensor, answers: dict[str, Tensor], mask: Tensor) -> Tensor:
    """Against `local_answers`, for each residue in the mask (B, L)."""
    heads = split_heads(logits, LOCAL_HEADS)
    surprise = sum(cross_entropy(head.mT, answers[name], reduction="none") for name, head in heads.items())
    return _LOCAL_WEIGHT * (surprise * mask).sum() / mask.sum()
