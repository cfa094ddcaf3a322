"""score3 through a real PyRosetta pose, for users who hold its licence.

The calls follow PyRosetta's documentation, but have not been run against the library itself.
"""

from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

from psp._support.arrays import Floats
from psp.errors import InputError
from psp.protein.chain import SECONDARY
from psp.protein.residues import SECONDARY_LETTERS

_INSTALL_COMMAND = "pip install pyrosetta --find-links https://west.rosettacommons.org/pyrosetta/quarterly/release"


@cache
def load_pyrosetta() -> Any:
    """Import and start PyRosetta, once in a process. If it is missing, an InputError says how to get it."""
    try:
        pyrosetta = import_module("pyrosetta")
    except ImportError:
        raise InputError(
            "--energy pyrosetta needs PyRosetta, which is not installed. It has its own licence, and commercial use "
            "must be paid for: see https://www.pyrosetta.org/downloads. Install it from its own site with "
            f"`{_INSTALL_COMMAND}`. "
            "Or use --rosetta-db, which gives the same energy from Rosetta's tables, much faster."
        ) from None
    pyrosetta.init("-mute all")
    return pyrosetta


class PoseScorer:
    """A centroid pose of one sequence, in which an unknown residue is alanine."""

    def __init__(self, sequence: str):
        pyrosetta = load_pyrosetta()
        self.pose = pyrosetta.pose_from_sequence(sequence.replace("X", "A"), "centroid")
        self.function = pyrosetta.create_score_function("score3")

    def score(self, conformation: Floats) -> float:
        """score3 of a conformation (L, 4), without restraints."""
        for number, residue in enumerate(conformation, start=1):
            phi, psi, omega = np.degrees(residue[:SECONDARY]).tolist()
            self.pose.set_phi(number, phi)
            self.pose.set_psi(number, psi)
            self.pose.set_omega(number, omega)
            self.pose.set_secstruct(number, SECONDARY_LETTERS[int(residue[SECONDARY])])
        return float(self.function(self.pose))
