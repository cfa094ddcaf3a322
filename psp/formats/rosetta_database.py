"""The score3 tables in a user's own copy of Rosetta's database."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from psp._support.arrays import Floats
from psp._support.errors import InputError
from psp.energy.score3.tables import STANDARD_WEIGHTS, TERMS, Score3Tables, angle_energies, open_tables
from psp.formats.text import InputFile, PathName, read_input
from psp.protein.residues import AMINO_ACIDS, THREE_LETTERS

_ENVIRONMENT = "scoring/score_functions/EnvPairPotential"
_SECONDARY = "scoring/score_functions/SecondaryStructurePotential"
_NAMES = [THREE_LETTERS[letter] for letter in AMINO_ACIDS]
_ATOM_TYPES = ["Nbb", "CAbb", "CObb", "OCbb", "CB", *(f"CEN_{name}" for name in _NAMES)]
_REMEDY = "Restore it from Rosetta's distribution."


def read_rosetta_database(folder: PathName) -> Score3Tables:
    """`folder` is the database, or the folder of Rosetta or PyRosetta that holds it."""
    options = [Path(folder) / below for below in ("", "database", "main/database")]
    root = next((option for option in options if (option / _ENVIRONMENT).is_dir()), None)
    if root is None:
        raise InputError(f"no {_ENVIRONMENT} here. Give Rosetta's `database` folder.", folder)

    def table(name: str, labels: list[str], width: int) -> Floats:
        return _labelled_rows(read_input(root / _ENVIRONMENT / name), labels, width)

    pair_labels = [f"PAIR_LOG: {shell} {name}" for shell in range(1, 6) for name in _NAMES]
    return Score3Tables(
        name="rosetta",
        vdw=_vdw(read_input(root / "chemical/atom_type_sets/centroid/atom_vdw.txt")),
        env=table("env_log.txt", [f"ENV_LOG: {name}" for name in _NAMES], 40),
        density=table("cbeta_den.txt", ["CBETA_DEN6:", "CBETA_DEN12:"], 45),
        pair=table("pair_log.txt", pair_labels, 20).reshape(5, 20, 20),
        cenpack=table("cenpack_log.txt", [f"CENPACK_LOG: {k}" for k in range(1, 121)], 1)[:, 0],
        helix_strand=_angles(read_input(root / _SECONDARY / "phi.theta.36.HS.resmooth"), 3),
        strand_strand=_angles(read_input(root / _SECONDARY / "phi.theta.36.SS.resmooth"), 2)[[0, 0, 1]],
        rsigma=_rsigma(read_input(root / _SECONDARY / "rsigma_dot.txt")),
        weights={name: _weights(read_input(root / f"scoring/weights/{name}.wts")) for name in STANDARD_WEIGHTS},
    )


def _rows(file: InputFile) -> list[tuple[int, list[str]]]:
    rows = ((number, re.split(r"#|/", line)[0].split()) for number, line in file.lines())
    return [(number, words) for number, words in rows if words]


def _numbers(file: InputFile, line: int, words: list[str], count: int) -> list[float]:
    try:
        values = [float(word) for word in words]
    except ValueError:
        values = []
    if len(values) != count or not np.isfinite(values).all():
        raise file.error(f"expected {count} numbers. {_REMEDY}", line)
    return values


def _labelled_rows(file: InputFile, labels: list[str], width: int) -> Floats:
    size = len(labels[0].split())
    found = {" ".join(words[:size]): (number, words[size:]) for number, words in _rows(file)}
    if missing := [label for label in labels if label not in found]:
        raise file.error(f"the row {missing[0]} is missing. {_REMEDY}")
    return np.array([_numbers(file, *found[label], width) for label in labels])


def _vdw(file: InputFile) -> Floats:
    types = [words[0] for _, words in _rows(file)]
    return _labelled_rows(file, _ATOM_TYPES, len(types))[:, [types.index(name) for name in _ATOM_TYPES]]


def _angles(file: InputFile, blocks: int) -> Floats:
    values = np.array([_numbers(file, number, words, 1) for number, words in _rows(file)])
    if values.size != blocks * 1296 or (values < 0).any():
        raise file.error(f"expected {blocks * 1296} frequencies, and found {values.size} numbers. {_REMEDY}")
    return angle_energies(values.reshape(blocks, 36, 36))


def _rsigma(file: InputFile) -> Floats:
    labels = [" ".join(str(k + 1) for k in index) for index in np.ndindex(12, 18, 2, 2)]
    return _labelled_rows(file, labels, 1).reshape(12, 18, 2, 2)


def _weights(file: InputFile) -> tuple[float, ...]:
    weights, strands = dict.fromkeys(TERMS, 0.0), [0.0, 6.0]
    for number, (name, *values) in _rows(file):
        if name == "STRAND_STRAND_WEIGHTS":
            strands = _numbers(file, number, values, 2)
        elif name in weights:
            (weights[name],) = _numbers(file, number, values, 1)
        elif any(_numbers(file, number, values, len(values))):
            raise file.error(f"psp has no term {name}. {_REMEDY}", number)
    return (*weights.values(), *strands)


def load_tables(rosetta_db: PathName | None, rosetta_flags: bool = False) -> Score3Tables:
    """`rosetta_flags` halves helix and loop residues' weights and rg's, as Rosetta's usual ab initio flags do."""
    tables = read_rosetta_database(rosetta_db) if rosetta_db else open_tables()
    return replace(tables, letter_weights=(0.5, 1, 0.5), rg_factor=0.5) if rosetta_flags else tables
