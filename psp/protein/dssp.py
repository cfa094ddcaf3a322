"""Secondary structure from coordinates, by MDTraj's DSSP."""

from typing import Any

import numpy as np

from psp._support.arrays import Floats, Ints
from psp.protein.residues import ATOM_NAMES, CB, HELIX, LOOP, STRAND, THREE_LETTERS


def as_trajectory(sequence: str, atoms: Floats, slots: int = CB + 1) -> Any:
    """An MDTraj trajectory of the first `slots` atoms of frames (n, L, 6, 3), without glycine's virtual CB."""
    import mdtraj  # slow to import, and needed only for finished models

    topology, real = mdtraj.Topology(), np.ones((len(sequence), slots), dtype=bool)
    real[[letter == "G" for letter in sequence], CB:] = False
    chain = topology.add_chain("A")
    for number, (letter, present) in enumerate(zip(sequence, real, strict=True), start=1):
        residue = topology.add_residue(THREE_LETTERS[letter], chain, resSeq=number)
        for name in ATOM_NAMES[: present.sum()]:
            topology.add_atom(name, mdtraj.element.get_by_symbol(name[0]), residue)
    return mdtraj.Trajectory(atoms[:, :, :slots][:, real] / 10, topology)


def assign_secondary(sequence: str, atoms: Floats) -> Ints:
    """H, E and L codes (n, L) of frames (n, L, 6, 3)."""
    import mdtraj

    letters = mdtraj.compute_dssp(as_trajectory(sequence, atoms, CB), simplified=True)
    return np.select([letters == "H", letters == "E"], [HELIX, STRAND], LOOP)
