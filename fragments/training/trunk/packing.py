"""Pack the chains of chains.tsv into one small file, with which a machine that lacks the corpus can train."""

import csv
from pathlib import Path

import numpy as np

from fragments.corpus import read_corpus
from fragments.training.loop import CHECKPOINTS
from psp._support.storage import load_arrays, save_arrays
from psp.library.chains import shipped_library
from psp.protein.residues import CA, C, N

ROLES_PATH = Path(__file__).with_name("chains.tsv")
PACKED_PATH = CHECKPOINTS / "trunk_chains.npz"
BOND_STEPS_PER_ANGSTROM = 25

_PACKED_VERSION = 1
_SHORTEST = 40  # residues
_FROM_LIBRARY = ("residues", "profile_codes", "secondary", "burial")


def listed_chains() -> dict[str, str]:
    """By a chain's name, its role: "training" or "validation"."""
    with ROLES_PATH.open() as table:
        return {row["chain"]: row["role"] for row in csv.DictReader(table, delimiter="\t")}


def packed_chains() -> dict[str, np.ndarray]:
    """What `pack` gives, from build/ if it is there."""
    if not PACKED_PATH.exists():
        save_arrays(PACKED_PATH, pack(listed_chains()), _PACKED_VERSION)
    return load_arrays(PACKED_PATH, _PACKED_VERSION)


def pack(roles: dict[str, str]) -> dict[str, np.ndarray]:
    """The named chains, laid end to end with a row for each of their R residues.

    The arrays are those of a `Library`, without ω. Two are added: `is_training` (chains,), and `bonds` (6, R), from
    each Cα to its N and to its C.
    """
    library, corpus = shipped_library(), read_corpus()
    chains = [n for n, chain in enumerate(corpus) if chain.name in roles and len(chain.sequence) >= _SHORTEST]
    rows = np.concatenate([library.rows(n) for n in chains])

    backbone = np.concatenate([corpus[n].backbone for n in chains])
    bonds = np.rint(BOND_STEPS_PER_ANGSTROM * (backbone[:, [N, C]] - backbone[:, [CA]]))
    longest = np.iinfo(np.int8).max
    return {name: getattr(library, name)[rows] for name in _FROM_LIBRARY} | {
        "starts": np.cumsum([0, *library.lengths[chains]]),
        "is_training": np.array([roles[corpus[n].name] == "training" for n in chains]),
        "bonds": bonds.clip(-longest, longest).reshape(-1, 6).T.astype(np.int8, order="C"),
        "torsions": library.torsions[:2, rows],
        "steps": library.steps[:, rows],
        "profile_book": library.profile_book,
    }
