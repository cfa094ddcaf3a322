"""One step of training."""

import math

import numpy as np
import torch
from torch import Tensor, nn

from fragments.training.optimisers import Muon, grouped_by_shape
from fragments.training.trunk.answers import local_answers, pair_answers
from fragments.training.trunk.batches import Batch
from fragments.training.trunk.chains import Chains
from fragments.training.trunk.devices import mixed_precision, prepare_for_gpu
from fragments.training.trunk.evidence import informed_inputs
from fragments.training.trunk.language_model import LanguageModel, Readings
from fragments.training.trunk.losses import local_loss, pair_loss
from fragments.training.trunk.network import Trunk, distogram
from fragments.training.trunk.sequences import cropped, mutated_codes

_PEAK_RATE = 2e-3
_MUON_DECAY = 0.08
_ADAM_DECAY = 0.01
_ADAM_BETAS = (0.9, 0.98)
_ADAM_STEP_SIZE = 0.2  # the usual root mean square of Adam's steps, over its rate; Muon's are scaled to match
_ADAM_LAYERS = ("residues", "profile", "torsions", "known", "head")  # lookup tables, and the last layers
_LARGEST_GRADIENT_NORM = 1.0

# The shares of the chains whose sequences are made hard.
_HARD_SHARE = 0.08
_HARD_SHARE_IF_MEASURED = 0.48  # or the trunk would have little need of measurements
_HARD_SHARE_IF_REDRAWN = 0.4
# A prior from another draw of the sequence stands for a second predictor's, which may know more than the trunk.
_REDRAWN_SHARE = 0.4  # of the steps with a prior


class Trainer:
    """It moves both networks to the chains' device."""

    def __init__(self, chains: Chains, language: LanguageModel, trunk: Trunk, rng: np.random.Generator):
        self.chains = chains
        self.language = language.to(chains.device)
        self.trunk = trunk.to(chains.device)
        self.rng = rng

        self._pair_answers, self._pair_loss = pair_answers, pair_loss
        if chains.device.type == "cuda":
            prepare_for_gpu(self.language, self.trunk)
            self._pair_answers = torch.compile(pair_answers, dynamic=True)
            self._pair_loss = torch.compile(pair_loss, dynamic=True)

        self._optimisers = _new_optimisers(self.trunk)
        self._peak_rates = [(group, group["lr"]) for each in self._optimisers for group in each.param_groups]

    def step(self, batch: Batch, share_of_peak_rate: float, with_prior: bool) -> Tensor:
        """Learn from a batch, and return its loss. If `with_prior`, a first pass gives the second its prior."""
        loss = self._loss(batch, with_prior)
        loss.backward()
        nn.utils.clip_grad_norm_(self.trunk.parameters(), _LARGEST_GRADIENT_NORM)

        for group, peak_rate in self._peak_rates:
            group["lr"] = peak_rate * share_of_peak_rate
        with mixed_precision(self.chains.device):  # for Muon's products
            for optimiser in self._optimisers:
                optimiser.step()
        self.trunk.zero_grad()
        return loss.detach()

    def _loss(self, batch: Batch, with_prior: bool) -> Tensor:
        distances, answers = self._pair_answers(*self.chains.backbone(batch.rows, batch.rows[:, :1]))
        inputs, is_measured = informed_inputs(self.chains, batch, distances)

        with mixed_precision(self.chains.device):
            readings, residues = self._read(batch, torch.where(is_measured, _HARD_SHARE_IF_MEASURED, _HARD_SHARE))
        if with_prior:
            # In a context of its own: autocast would keep these casts of the weights, which have no gradient.
            with torch.no_grad(), mixed_precision(self.chains.device):
                prior = distogram(self.trunk(readings, inputs._replace(residues=residues))[0])
                inputs = inputs._replace(prior=prior)
                if self.rng.random() < _REDRAWN_SHARE:
                    readings, residues = self._read(batch, _HARD_SHARE_IF_REDRAWN)
        with mixed_precision(self.chains.device):
            pairs, local = self.trunk(readings, inputs._replace(residues=residues))

        of_pairs = self._pair_loss(pairs, answers, batch.pair_mask)
        return of_pairs + local_loss(local, local_answers(self.chains, batch), batch.mask)

    def _read(self, batch: Batch, hard_share: Tensor | float) -> tuple[Readings, Tensor]:
        """ESM-2's readings of newly mutated sequences, and the crops' amino acids (B, L) in those."""
        codes = mutated_codes(self.chains, batch, hard_share)
        return self.language(codes, batch.lengths, batch.positions), cropped(codes, batch)


def _new_optimisers(trunk: Trunk) -> list[torch.optim.Optimizer]:
    """Muon for the hidden matrices, and AdamW for the other weights."""
    hidden: list[nn.Parameter] = []
    others: list[nn.Parameter] = []
    for name, weight in trunk.named_parameters():
        is_hidden = weight.ndim > 1 and not any(layer in name for layer in _ADAM_LAYERS)
        (hidden if is_hidden else others).append(weight)

    groups = []
    for matrices in grouped_by_shape(hidden):
        scale = _ADAM_STEP_SIZE * math.sqrt(max(matrices[0].flatten(1).shape))
        groups.append({"params": matrices, "lr": _PEAK_RATE * scale, "decay": _MUON_DECAY / scale})
    return [
        Muon(groups, _PEAK_RATE, _MUON_DECAY),
        torch.optim.AdamW(others, _PEAK_RATE, _ADAM_BETAS, weight_decay=_ADAM_DECAY, fused=True),
    ]
