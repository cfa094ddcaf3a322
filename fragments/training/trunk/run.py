"""Train the trunk for a given time. The schedule goes by the clock, so no two runs are quite the same."""

import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch

from fragments.training.loop import CHECKPOINTS
from fragments.training.trunk.batches import Batch, BatchSize, training_batches
from fragments.training.trunk.chains import Chains
from fragments.training.trunk.devices import best_device
from fragments.training.trunk.language_model import LanguageModel
from fragments.training.trunk.network import Sizes, Trunk
from fragments.training.trunk.packing import packed_chains
from fragments.training.trunk.trainer import Trainer
from fragments.training.trunk.validation import validate
from fragments.training.trunk.weights import restored_trunk, save_trunk
from psp.networks.esm2_weights import load_model
from psp.networks.layers import load_weights
from psp.networks.trunk import TRUNK_PATH

CHECKPOINT_PATH = CHECKPOINTS / "trunk.npz"

_MINUTES = 35  # as for the shipped weights, on one H100
_WARM_UP_STEPS = 150
_PRIOR_SHARE = 0.4  # of the steps have a prior, once priors have begun

# Shares of the time.
_PRIOR_FROM = 0.35
_LATE_FROM = 0.68
_DECAY_SHARE = 0.8  # the learning rate falls to zero over this last share


class Plan(NamedTuple):
    early: BatchSize
    late: BatchSize  # also for validation
    reports: int  # how often the trunk is validated and saved, the end included


# By the kind of device. A CPU's batches are small enough for its memory, and it validates slowly.
PLANS = {
    "cuda": Plan(early=BatchSize(crop=192, pairs=340_000), late=BatchSize(crop=320, pairs=520_000), reports=12),
    "cpu": Plan(early=BatchSize(crop=64, pairs=10_000), late=BatchSize(crop=96, pairs=20_000), reports=1),
}


def train_trunk(minutes: float = _MINUTES, start: Path | None = None) -> None:
    """Write psp/data/trunk.npz, starting from random weights or from those in the file `start`."""
    torch.manual_seed(0)
    device = best_device()
    plan = PLANS[device.type]
    if device.type == "cpu":
        _say("there is no GPU, and a CPU makes too few steps for useful weights")

    packed = packed_chains()
    book = packed["profile_book"]
    language = LanguageModel(load_model())
    trunk = restored_trunk(load_weights(start), book) if start else Trunk(Sizes(language.width, language.heads))
    trainer = Trainer(Chains(packed, device), language, trunk, np.random.default_rng(0))

    def report(state: str) -> None:
        first, second = validate(trainer.chains, language, trunk, plan.late)
        _say(f"{state}; one pass: {first}; two: {second}")

    if start:
        report("at the start")
    for state in _train(trainer, plan, 60 * minutes):
        save_trunk(trunk, book, CHECKPOINT_PATH)
        report(state)
    save_trunk(trunk, book, TRUNK_PATH)


def _train(trainer: Trainer, plan: Plan, seconds: float) -> Iterator[str]:
    """Say how far it has come whenever a report is due, and at the end."""
    started = time.monotonic()

    def progress() -> float:
        return (time.monotonic() - started) / seconds

    losses = []
    chains_seen = reports = 0
    for step, batch in enumerate(_batches(trainer, plan, progress), start=1):
        done = min(progress(), 1)
        with_prior = done > _PRIOR_FROM and trainer.rng.random() < _PRIOR_SHARE
        losses.append(trainer.step(batch, min(step / _WARM_UP_STEPS, 1, (1 - done) / _DECAY_SHARE), with_prior))
        chains_seen += len(batch.rows)

        due = int(plan.reports * min(progress(), 1))
        if due > reports:
            yield f"step {step}, {chains_seen} chains, loss {torch.stack(losses).mean():.3f}"
            losses, reports = [], due
        if reports == plan.reports:
            return


def _batches(trainer: Trainer, plan: Plan, progress: Callable[[], float]) -> Iterator[Batch]:
    """Without end. An epoch is cut short when the late batches are due."""

    def size_now() -> BatchSize:
        return plan.late if progress() > _LATE_FROM else plan.early

    while True:
        size = size_now()
        for batch in training_batches(trainer.chains, size, trainer.rng):
            yield batch
            if size_now() != size:
                break


def _say(message: str) -> None:
    print(f"trunk: {message}", file=sys.stderr)
