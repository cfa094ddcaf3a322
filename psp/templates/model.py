"""Structures of relatives, aligned to the target, with how far each residue is to be trusted."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.ndimage import gaussian_filter1d

from psp._support.arrays import Bools, Floats, Ints
from psp.protein.alignment import align_homologs
from psp.protein.dssp import assign_secondary
from psp.protein.geometry import backbone_torsions, with_side_chains
from psp.protein.residues import CB, encode
from psp.protein.structure import Structure

LEAST_PAIRS = 12
UNRELATED_QUALITY = 0.2


@dataclass(frozen=True)
class Template:
    """Arrays have one row for each aligned residue."""

    name: str
    identity: float
    origin: Literal["yours", "HMMER", "threading"]
    quality: float  # the expected TM-score of its aligned part
    positions: Ints  # in the target
    atoms: Floats  # (n, 6, 3)
    conformation: Floats  # (n, 4)
    joined: Bools  # does the next row follow on without a gap in either chain?
    certainty: Floats  # that each residue is rightly aligned
    rows: Ints  # in the library, or -1

    def credibility(self, worthless: float = UNRELATED_QUALITY) -> float:
        """The share of a full weight that it deserves, if a quality of `worthless` adds nothing to what is known."""
        return 1.0 if self.origin == "yours" else float(np.clip((self.quality - worthless) / 0.3, 0, 1)) ** 2

    @property
    def trust(self) -> Floats:
        """Per residue. Structures diverge beside insertions and deletions, however clear the alignment."""
        beside_gap = ~self.joined | ~np.roll(self.joined, 1)
        beside_gap[[0, -1]] = False
        return self.certainty * (1 - np.minimum(1.6 * gaussian_filter1d(beside_gap.astype(float), 1.5), 0.8))


def own_template(name: str, sequence: str, chains: Sequence[Structure]) -> Template | None:
    """The chain that matches the sequence best, or None if none has a matching stretch with a whole backbone."""
    options = [template for chain in chains if (template := _aligned_chain(name, sequence, chain))]
    return max(options, key=lambda template: template.identity * len(template.positions), default=None)


def _aligned_chain(name: str, sequence: str, chain: Structure) -> Template | None:
    pairs = align_homologs(sequence, chain.sequence)
    pairs = pairs[:, np.isfinite(chain.atoms[pairs[1], :CB]).all(axis=(1, 2))]
    own, other = pairs
    same = encode(sequence)[own] == encode(chain.sequence)[other]
    if len(own) < min(LEAST_PAIRS, len(sequence)) or same.sum() < min(10, len(sequence) / 2):
        return None
    atoms = with_side_chains(chain.sequence, np.nan_to_num(chain.atoms))
    conformation = np.column_stack([backbone_torsions(atoms), assign_secondary(chain.sequence, atoms[None])[0]])
    joined = joined_pairs(pairs) & ~np.append(chain.breaks, True)[other]
    quality = min(0.5 + 0.7 * float(same.mean()), 0.95)
    certainty = np.full(len(own), min(0.7 + 0.6 * same.mean(), 1))
    label = f"{name} chain {chain.name}".strip()
    return Template(
        label,
        float(same.mean()),
        "yours",
        quality,
        own,
        atoms[other],
        conformation[other].astype(np.float32),
        joined,
        certainty,
        np.full(len(own), -1),
    )


def joined_pairs(pairs: Ints) -> Bools:
    return np.append((np.diff(pairs) == 1).all(axis=0), False)


def template_weights(templates: Sequence[Template]) -> Floats:
    """How much each counts where several cover a residue: by quality and size, and a user's own most."""
    weights = np.array(
        [np.exp(8 * t.quality) * len(t.positions) * (100 if t.origin == "yours" else 1) for t in templates]
    )
    return weights / weights.max()
