"""The packed chains as tensors on the device that trains."""

import math
from collections.abc import Mapping

import numpy as np
import torch
from torch import Tensor

from fragments.training.trunk.packing import BOND_STEPS_PER_ANGSTROM
from psp.library.chains import POSITION_STEP, TORSION_STEP


class Chains:
    """What `packing.pack` gives. The tensors have a row for each residue; the chains' own arrays stay in NumPy."""

    def __init__(self, packed: Mapping[str, np.ndarray], device: torch.device):
        def tensor(name: str) -> Tensor:
            return torch.tensor(packed[name], device=device)

        self.device = device
        self.starts = packed["starts"]
        self.lengths = np.diff(self.starts)
        self.is_training = packed["is_training"]

        self.residues = tensor("residues").long()
        self.secondary = tensor("secondary").long()
        self.burial = tensor("burial").long()
        self.profile_codes = tensor("profile_codes").long()
        self.profile_book = tensor("profile_book")
        self.torsions = tensor("torsions").T * TORSION_STEP - math.pi  # (R, 2): φ and ψ in radians

        self._trace = tensor("steps").T.float().cumsum(0)  # whole numbers, so that the sums are exact
        self._bonds = tensor("bonds").T.reshape(-1, 2, 3) / BOND_STEPS_PER_ANGSTROM

    def backbone(self, rows: Tensor, origin: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """N, Cα and C (B, L, 3) of the rows (B, L) in Å, with the Cα of the rows `origin` (B, 1) at zero."""
        ca = (self._trace[rows] - self._trace[origin]) * POSITION_STEP
        return ca + self._bonds[rows, 0], ca, ca + self._bonds[rows, 1]

    def profiles(self, rows: Tensor) -> Tensor:
        """Amino-acid frequencies (..., 20)."""
        return self.profile_book[self.profile_codes[rows]]

    def uniform(self, *shape: int) -> Tensor:
        """Random numbers from 0 to 1, on the chains' device."""
        return torch.rand(shape, device=self.device)
