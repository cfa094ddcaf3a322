"""The shipped backbone library: every chain of the corpus, as the source of fragments and templates."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from psp._support.arrays import Floats, Ints
from psp._support.storage import SHIPPED_DATA, load_arrays
from psp.protein.chain import build_atoms
from psp.protein.geometry import with_side_chains
from psp.protein.residues import CA, decode
from psp.protein.superposition import best_fit

LIBRARY_PATH = SHIPPED_DATA / "library.npz"
LIBRARY_VERSION = 1
TORSION_STEP = 2 * np.pi / 256  # radians
POSITION_STEP = 0.1  # Å
BURIAL_LEVELS = 4


@dataclass(frozen=True)
class Library:
    """Chains laid end to end: chain c has the rows starts[c] to starts[c + 1], of R in all."""

    names: np.ndarray  # (chains,), as in 1ABC_A; a broken PDB chain gives several of one name
    first_numbers: Ints  # (chains,): the PDB's number for the first residue
    starts: Ints  # (chains + 1,)
    residues: Ints  # (R,): amino-acid codes
    secondary: Ints  # (R,): H, E, L codes
    burial: Ints  # (R,): 0 (exposed) to BURIAL_LEVELS - 1
    torsions: Ints  # (3, R): φ, ψ, ω in TORSION_STEPs from -π
    steps: Ints  # (3, R): from the previous Cα to this one, in POSITION_STEPs
    profile_codes: Ints  # (R,): the row of profile_book nearest to the residue's sequence profile
    profile_book: Floats  # (256, 20)

    def rows(self, chain: int) -> Ints:
        return np.arange(self.starts[chain], self.starts[chain + 1])

    def chains_of(self, rows: Ints) -> Ints:
        return np.searchsorted(self.starts, rows, side="right") - 1

    def sequence(self, chain: int) -> str:
        return decode(self.residues[self.rows(chain)])

    def conformations(self, rows: Ints) -> Floats:
        """φ, ψ, ω and letter (..., 4) of any rows (...)."""
        angles = self.torsions[:, rows] * TORSION_STEP - np.pi
        return np.stack([*angles, self.secondary[rows]], axis=-1).astype(np.float32)

    def trace(self, chain: int) -> Floats:
        """Cα coordinates (L, 3)."""
        return np.cumsum(self.steps[:, self.rows(chain)].T * POSITION_STEP, axis=0)

    def atoms(self, chain: int) -> Floats:
        """Coordinates (L, 6, 3). Each residue is built from the torsions and fitted onto the stored Cα trace."""
        rows, sequence = self.rows(chain), self.sequence(chain)
        trace = self.trace(chain)
        built = build_atoms(sequence, self.conformations(rows))
        around = np.clip(np.arange(len(rows))[:, None] + np.arange(-2, 3), 0, len(rows) - 1)
        rotation, _ = best_fit(built[around, CA], trace[around])
        return with_side_chains(sequence, (built - built[:, CA, None]) @ rotation + trace[:, None])


@cache
def shipped_library() -> Library:
    return Library(**load_arrays(LIBRARY_PATH, LIBRARY_VERSION))
