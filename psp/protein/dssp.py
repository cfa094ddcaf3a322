"""Secondary structure from coordinates, by MDTraj's DSSP."""

from typing import Any

import numpy as np

from psp._support.arrays import Floats, Ints
from psp.protein.residues import ATOM_NAMES, CB, HELIX, LOOP, STRAND, THREE_LETTERS

_ANGSTROMS_PER_NANOMETRE = 10


def as_trajectory(sequence: str, atoms: Floats, slots: int = CB + 1) -> Any:
    """Convert coordinates to an MDTraj trajectory of one chain, A, numbered from 1.

    Parameters
    ----------
    sequence : str
        L one-letter codes.
    atoms : ndarray of shape (frames, L, 6, 3)
        In Å.
    slots : int
        How many of ATOM_NAMES to keep: by default, the backbone and CB. Glycine's virtual CB is always left out.

    Returns
    -------
    mdtraj.Trajectory
    """
    import mdtraj  # slow to import, and needed only for finished models

    is_glycine = [code == "G" for code in sequence]
    is_kept = np.ones((len(sequence), slots), dtype=bool)
    is_kept[is_glycine, CB:] = False

    topology = mdtraj.Topology()
    chain = topology.add_chain("A")
    for i, code in enumerate(sequence):
        residue = topology.add_residue(THREE_LETTERS[code], chain, resSeq=i + 1)
        for name in ATOM_NAMES[: is_kept[i].sum()]:
            topology.add_atom(name, mdtraj.element.get_by_symbol(name[0]), residue)

    coordinates = atoms[:, :, :slots][:, is_kept]
    return mdtraj.Trajectory(coordinates / _ANGSTROMS_PER_NANOMETRE, topology)


def assign_secondary(sequence: str, atoms: Floats) -> Ints:
    """The codes HELIX, STRAND and LOOP, (frames, L), that DSSP gives to atoms (frames, L, 6, 3) in Å."""
    import mdtraj

    backbone = as_trajectory(sequence, atoms, slots=CB)
    states = mdtraj.compute_dssp(backbone, simplified=True)
    return np.select([states == "H", states == "E"], [HELIX, STRAND], default=LOOP)
