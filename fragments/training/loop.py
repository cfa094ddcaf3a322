"""The training loop of the small networks: its schedule, its checkpoints, and the files of weights."""

import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from fragments.training.optimisers import new_optimisers
from psp._support.storage import replacing, save_arrays
from psp.networks.layers import WEIGHTS_VERSION, load_weights

CHECKPOINTS = Path("build")
_CHECKPOINT_EVERY = 250  # steps
_LARGEST_GRADIENT_NORM = 2.0

_WARM_UP_STEPS = 100
_DECAY_SHARE = 0.6  # the learning rate falls over about this last share of the steps
_FINAL_RATE_SHARE = 0.02  # of the peak


def train(
    name: str, network: nn.Module, loss_of_batch: Callable[[np.random.Generator], Tensor], steps: int, rate: float
) -> None:
    """Train a network in place, going on from its checkpoint if there is one.

    Parameters
    ----------
    name
        Names the checkpoint, build/NAME.pt, and the lines of progress.
    loss_of_batch
        Draws a batch and returns its loss. The generator is seeded by the step's number, so resuming changes nothing.
    steps
        How many batches there are in all.
    rate
        The peak learning rate of the hidden matrices.
    """
    torch.set_flush_denormal(True)
    optimisers = new_optimisers(network, rate)
    peak_rates = [group["lr"] for group in _parameter_groups(optimisers)]
    path = CHECKPOINTS / f"{name}.pt"
    steps_done = _load_checkpoint(path, [network, *optimisers]) if path.exists() else 0

    started = time.monotonic()
    losses = []
    for step in range(steps_done + 1, steps + 1):
        for group, peak_rate in zip(_parameter_groups(optimisers), peak_rates, strict=True):
            group["lr"] = peak_rate * _share_of_peak_rate(step, steps)

        network.zero_grad()
        loss = loss_of_batch(np.random.default_rng(step))
        loss.backward()
        nn.utils.clip_grad_norm_(network.parameters(), _LARGEST_GRADIENT_NORM)
        for optimiser in optimisers:
            optimiser.step()
        losses.append(loss.item())

        if step % _CHECKPOINT_EVERY == 0 or step == steps:
            _save_checkpoint(path, [network, *optimisers], step)
            recent_loss = np.mean(losses[-_CHECKPOINT_EVERY:])
            seconds = time.monotonic() - started
            print(f"{name}: step {step} of {steps}, loss {recent_loss:.4f}, {seconds:.0f} s", file=sys.stderr)


def _parameter_groups(optimisers: Sequence[torch.optim.Optimizer]) -> list[dict]:
    """Loading a checkpoint replaces an optimiser's groups, so they cannot be kept from before."""
    return [group for optimiser in optimisers for group in optimiser.param_groups]


def _share_of_peak_rate(step: int, steps: int) -> float:
    """A linear rise, a plateau, and a linear fall."""
    rising = step / _WARM_UP_STEPS
    falling = _FINAL_RATE_SHARE + (1 - step / steps) / _DECAY_SHARE
    return min(rising, 1, falling)


def _save_checkpoint(path: Path, parts: Sequence[nn.Module | torch.optim.Optimizer], step: int) -> None:
    with replacing(path) as scratch, scratch.open("wb") as stream:
        torch.save((step, [part.state_dict() for part in parts]), stream)


def _load_checkpoint(path: Path, parts: Sequence[nn.Module | torch.optim.Optimizer]) -> int:
    """Returns the number of steps that are done."""
    step, states = torch.load(path)
    for part, state in zip(parts, states, strict=True):
        part.load_state_dict(state)
    return step


def export(network: nn.Module, path: Path) -> None:
    """Write the weights as psp reads them: an .npz of float16 arrays, under their names in PyTorch."""
    arrays = {name: tensor.numpy().astype(np.float16) for name, tensor in network.state_dict().items()}
    save_arrays(path, arrays, WEIGHTS_VERSION)
    load_weights.cache_clear()  # later steps in this process must see the new weights


def restore(network: nn.Module, path: Path) -> None:
    """Give a network the weights that `export` wrote."""
    network.load_state_dict({name: torch.from_numpy(array) for name, array in load_weights(path).items()})
