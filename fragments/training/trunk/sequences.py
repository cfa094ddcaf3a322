"""The sequences that ESM-2 reads. In training they are mutated, so that chains cannot be learned by heart."""

import torch
from torch import Tensor

from fragments.training.trunk.batches import Batch
from fragments.training.trunk.chains import Chains

# Each chain's rate of mutation is drawn between these. One below zero leaves the chain as it is.
_USUAL_RATES = (-0.1, 0.2)
_HARD_RATES = (0.25, 0.75)
_PROFILE_FLATTENING = 0.7  # frequencies are raised to this power, which makes rare amino acids likelier


def mutated_codes(chains: Chains, batch: Batch, hard_share: Tensor | float) -> Tensor:
    """The amino acid (B, T) of each token, of which some are swapped for draws from the chain's profile.

    A chain is hard with the probability `hard_share`, one or (B, 1): so much is then swapped that it passes for a
    protein without relatives.
    """
    codes = chains.residues[batch.read]

    def drawn_rates(low: float, high: float) -> Tensor:
        return low + (high - low) * chains.uniform(len(codes), 1)

    is_hard = chains.uniform(len(codes), 1) < hard_share
    rates = torch.where(is_hard, drawn_rates(*_HARD_RATES), drawn_rates(*_USUAL_RATES))
    is_swapped = chains.uniform(*codes.shape) < rates

    odds = chains.profiles(batch.read) ** _PROFILE_FLATTENING
    drawn = (odds / torch.empty_like(odds).exponential_()).argmax(-1)  # the Gumbel-max trick
    return torch.where(is_swapped, drawn, codes)


def cropped(codes: Tensor, batch: Batch) -> Tensor:
    """From the tokens' codes (B, T) to the crop's (B, L)."""
    return codes.gather(1, batch.positions + 1)
