"""What training the two networks has in common: evidence, optimiser, schedule, checkpoints and export."""

import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from fragments.corpus import CorpusChain
from fragments.split import sampled_alignment
from psp._support.arrays import Floats
from psp._support.storage import replacing, save_arrays
from psp.networks.layers import WEIGHTS_VERSION, load_weights
from psp.networks.local import residue_features

CHECKPOINTS = Path("build")
_REPORT_EVERY = 250  # steps


def drawn_features(chain: CorpusChain, span: slice, single_share: float, rng: np.random.Generator) -> Floats:
    """The chain as a user might bring it: alone, with a few homologs, or with its whole profile."""
    profile = chain.profile[span]
    rows = sampled_alignment(chain.sequence[span], profile, int(rng.integers(2, 12)), rng).rows
    # Residues drawn from the profile make a new relative, so that the network cannot learn chains by heart.
    codes = np.where(rng.random(len(profile)) < rng.choice([0.0, 0.3]), rows[1], rows[0])
    if rng.random() < single_share:
        return residue_features(codes, None)
    if rng.random() < 0.2:
        profile = np.eye(21, 20, dtype=np.float32)[rows].mean(axis=0)
    return residue_features(codes, profile)


class Muon(torch.optim.Optimizer):
    """Momentum, orthogonalised by Newton-Schulz steps (Jordan et al. 2024).

    PyTorch's own takes no convolutions, and works in bfloat16, which many processors only emulate.
    """

    def __init__(self, parameters: list[nn.Parameter], rate: float, decay: float):
        super().__init__(parameters, {"lr": rate, "decay": decay})

    def step(self) -> None:
        for group in self.param_groups:
            for weight in group["params"]:
                momentum = self.state[weight].setdefault("momentum", torch.zeros_like(weight))
                momentum.lerp_(weight.grad, 0.05)
                x = weight.grad.lerp(momentum, 0.95).reshape(len(weight), -1)
                x = x / (x.norm() + 1e-12)
                for _ in range(5):
                    gram = x @ x.T
                    x = 3.4445 * x + (2.0315 * gram @ gram - 4.775 * gram) @ x
                weight.data.mul_(1 - group["lr"] * group["decay"]).sub_(x.view_as(weight), alpha=group["lr"])


def _optimisers(network: nn.Module, rate: float) -> list[torch.optim.Optimizer]:
    hidden, tables, others = [], [], []
    for name, weight in network.named_parameters():
        if name.endswith(("offsets", "torsion_classes")):
            tables.append(weight)
        elif weight.ndim > 1 and not any(part in name for part in ("entry", "heads", "whole", "rivals")):
            hidden.append(weight)
        else:
            others.append(weight)
    groups = [{"params": others, "lr": rate / 5}, {"params": tables, "lr": 2 * rate}]
    return [Muon(hidden, rate, decay=0.03), torch.optim.AdamW(groups, betas=(0.9, 0.98), weight_decay=0, fused=True)]


def train(
    name: str, network: nn.Module, loss_of_batch: Callable[[np.random.Generator], Tensor], steps: int, rate: float
) -> None:
    """Train, going on from the checkpoint if there is one. Each step's batch depends only on its number."""
    torch.set_flush_denormal(True)
    optimisers, path, done = _optimisers(network, rate), CHECKPOINTS / f"{name}.pt", 0
    groups = [(index, group["lr"]) for index, group in enumerate(g for o in optimisers for g in o.param_groups)]
    if path.exists():
        done, states = torch.load(path)
        for part, state in zip([network, *optimisers], states, strict=True):
            part.load_state_dict(state)
    started, losses = time.monotonic(), []
    for step in range(done + 1, steps + 1):
        current = [group for optimiser in optimisers for group in optimiser.param_groups]
        for index, peak in groups:
            current[index]["lr"] = peak * min(step / 100, 1, 0.02 + (1 - step / steps) / 0.6)
        network.zero_grad()
        loss = loss_of_batch(np.random.default_rng(step))
        loss.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 2.0)
        for optimiser in optimisers:
            optimiser.step()
        losses.append(loss.item())
        if step % _REPORT_EVERY == 0 or step == steps:
            with replacing(path) as scratch, scratch.open("wb") as stream:
                torch.save((step, [part.state_dict() for part in [network, *optimisers]]), stream)
            progress = f"step {step} of {steps}, loss {np.mean(losses[-_REPORT_EVERY:]):.4f}"
            print(f"{name}: {progress}, {time.monotonic() - started:.0f} s", file=sys.stderr, flush=True)


def export(network: nn.Module, path: Path) -> None:
    arrays = {name: tensor.numpy().astype(np.float16) for name, tensor in network.state_dict().items()}
    save_arrays(path, arrays, WEIGHTS_VERSION)
    load_weights.cache_clear()


def restore(network: nn.Module, path: Path) -> None:
    network.load_state_dict({name: torch.from_numpy(array) for name, array in load_weights(path).items()})
