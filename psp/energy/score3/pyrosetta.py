"""score3 through a real PyRosetta pose, for users who hold its licence.

The calls follow PyRosetta's documentation, but have not been run against the library itself.
"""

from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

from psp._support.arrays import Floats
from psp._support.errors import InputError
from psp.protein.chain import SECONDARY
from psp.protein.residues import SECONDARY_LETTERS


@cache
def load_pyrosetta() -> Any:
    try:
        pyrosetta = import_module("pyrosetta")
    except ImportError:
        raise InputError(
            "--energy pyrosetta needs PyRosetta, which has its own licence: see https://www.pyrosetta.org/downloads. "
            "Or use --rosetta-db, which gives the same energy from Rosetta's tables, much faster."
        ) from None
    pyrosetta.init("-mute all")
    return pyrosetta


class PoseScorer:
    def __init__(self, sequence: str):
        pyrosetta = load_pyrosetta()
        self.pose = pyrosetta.pose_from_sequence(sequence.replace("X", "A"), "centroid")
        self.function = pyrosetta.create_score_function("score3")

    def score(self, conformation: Floats) -> float:
        for number, residue in enumerate(conformation, start=1):
            phi, psi, omega = np.degrees(residue[:SECONDARY]).tolist()
            self.pose.set_phi(number, phi)
            self.pose.set_psi(number, psi)
            self.pose.set_omega(number, omega)
            self.pose.set_secstruct(number, SECONDARY_LETTERS[int(residue[SECONDARY])])
        return float(self.function(self.pose))
