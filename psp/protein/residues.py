"""The amino acids, and the codes by which arrays refer to residues, atoms and secondary structure."""

import numpy as np

from psp._support.arrays import Ints

AMINO_ACIDS = "ACDEFGHIKLMNPQRSTVWY"
UNKNOWN = len(AMINO_ACIDS)  # the code of X
THREE_LETTERS = dict(
    zip(
        AMINO_ACIDS + "X",
        "ALA CYS ASP GLU PHE GLY HIS ILE LYS LEU MET ASN PRO GLN ARG SER THR VAL TRP TYR UNK".split(),  # noqa: SIM905
        strict=True,
    )
)
ALANINE, GLYCINE, PROLINE = (AMINO_ACIDS.index(letter) for letter in "AGP")

ATOM_NAMES = ("N", "CA", "C", "O", "CB", "CEN")
N, CA, C, O, CB, CEN = range(6)  # noqa: E741

SECONDARY_LETTERS = "HEL"
HELIX, STRAND, LOOP = range(3)

_CODES = np.full(256, UNKNOWN, dtype=np.uint8)
_CODES[list(AMINO_ACIDS.encode())] = np.arange(UNKNOWN)


def encode(sequence: str) -> Ints:
    """Indices into AMINO_ACIDS, with UNKNOWN for any other character."""
    return _CODES[np.frombuffer(sequence.encode("ascii", "replace"), dtype=np.uint8)]


def decode(codes: Ints) -> str:
    return np.frombuffer(f"{AMINO_ACIDS}X".encode(), dtype=np.uint8)[codes].tobytes().decode()


def modelled_types(sequence: str) -> Ints:
    """Indices into AMINO_ACIDS for geometry and energies, where an unknown residue acts as alanine."""
    codes = encode(sequence).astype(np.int64)
    return np.where(codes == UNKNOWN, ALANINE, codes)
