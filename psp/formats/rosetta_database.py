"""The score3 tables in a user's own copy of Rosetta's database."""

import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from psp._support.arrays import Floats
from psp.energy.score3.tables import STANDARD_WEIGHTS, TERMS, Score3Tables, angle_energies, open_tables
from psp.errors import InputError
from psp.formats.text import InputFile, PathName, read_input
from psp.protein.residues import AMINO_ACIDS, THREE_LETTERS

_ENVIRONMENT = "scoring/score_functions/EnvPairPotential"
_SECONDARY = "scoring/score_functions/SecondaryStructurePotential"
_RESIDUE_NAMES = [THREE_LETTERS[letter] for letter in AMINO_ACIDS]
_ATOM_TYPES = ["Nbb", "CAbb", "CObb", "OCbb", "CB", *(f"CEN_{name}" for name in _RESIDUE_NAMES)]
_REMEDY = "Restore it from Rosetta's distribution."

# The tables' sizes, as Score3Tables describes them.
_ENV_BINS = 40
_DENSITY_BINS = 45
_PAIR_SHELLS = 5
_CENPACK_BINS = 120
_ANGLE_BINS = 36
_RSIGMA_SHAPE = (12, 18, 2, 2)

_DEFAULT_STRAND_WEIGHTS = (0.0, 6.0)  # the strand bonus and least strand separation, where a file gives none


class _Row(NamedTuple):
    line: int
    words: list[str]


def load_tables(rosetta_db: PathName | None, rosetta_flags: bool = False) -> Score3Tables:
    """The tables behind score3.

    Parameters
    ----------
    rosetta_db
        A copy of Rosetta's database, or None for psp's own tables.
    rosetta_flags
        Halve the weights of helix and loop residues and of rg, as Rosetta's usual ab initio flags do.
    """
    tables = read_rosetta_database(rosetta_db) if rosetta_db else open_tables()
    if rosetta_flags:
        return replace(tables, letter_weights=(0.5, 1, 0.5), rg_factor=0.5)
    return tables


def read_rosetta_database(folder: PathName) -> Score3Tables:
    """Rosetta's own tables. `folder` is the database, or the folder of Rosetta or PyRosetta that holds it."""
    root = _find_database(folder)
    environment = root / _ENVIRONMENT
    secondary = root / _SECONDARY

    return Score3Tables(
        name="rosetta",
        vdw=_vdw(read_input(root / "chemical/atom_type_sets/centroid/atom_vdw.txt")),
        env=_env(read_input(environment / "env_log.txt")),
        density=_density(read_input(environment / "cbeta_den.txt")),
        pair=_pair(read_input(environment / "pair_log.txt")),
        cenpack=_cenpack(read_input(environment / "cenpack_log.txt")),
        helix_strand=_angles(read_input(secondary / "phi.theta.36.HS.resmooth"), gap_classes=3),
        # The strands' first table serves two of the three classes of gap.
        strand_strand=_angles(read_input(secondary / "phi.theta.36.SS.resmooth"), gap_classes=2)[[0, 0, 1]],
        rsigma=_rsigma(read_input(secondary / "rsigma_dot.txt")),
        weights={name: _weights(read_input(root / f"scoring/weights/{name}.wts")) for name in STANDARD_WEIGHTS},
    )


def _find_database(folder: PathName) -> Path:
    for below in ("", "database", "main/database"):
        root = Path(folder) / below
        if (root / _ENVIRONMENT).is_dir():
            return root
    raise InputError(f"no {_ENVIRONMENT} here. Give Rosetta's `database` folder.", folder)


def _vdw(file: InputFile) -> Floats:
    """The file is a square table of all atom types, with its columns in the order of its rows."""
    all_types = [row.words[0] for row in _rows(file)]
    table = _labelled_rows(file, _ATOM_TYPES, width=len(all_types))
    return table[:, [all_types.index(name) for name in _ATOM_TYPES]]


def _env(file: InputFile) -> Floats:
    return _labelled_rows(file, [f"ENV_LOG: {name}" for name in _RESIDUE_NAMES], width=_ENV_BINS)


def _density(file: InputFile) -> Floats:
    return _labelled_rows(file, ["CBETA_DEN6:", "CBETA_DEN12:"], width=_DENSITY_BINS)


def _pair(file: InputFile) -> Floats:
    labels = [f"PAIR_LOG: {shell + 1} {name}" for shell in range(_PAIR_SHELLS) for name in _RESIDUE_NAMES]
    types = len(_RESIDUE_NAMES)
    return _labelled_rows(file, labels, width=types).reshape(_PAIR_SHELLS, types, types)


def _cenpack(file: InputFile) -> Floats:
    return _labelled_rows(file, [f"CENPACK_LOG: {k + 1}" for k in range(_CENPACK_BINS)], width=1)[:, 0]


def _angles(file: InputFile, gap_classes: int) -> Floats:
    """The file holds frequencies, one to a line."""
    frequencies = np.array([_numbers(file, row, count=1) for row in _rows(file)])
    expected = gap_classes * _ANGLE_BINS**2
    if frequencies.size != expected or (frequencies < 0).any():
        raise file.error(f"expected {expected} frequencies, and found {frequencies.size} numbers. {_REMEDY}")
    return angle_energies(frequencies.reshape(gap_classes, _ANGLE_BINS, _ANGLE_BINS))


def _rsigma(file: InputFile) -> Floats:
    """Each line gives its four indices, from 1, and an energy."""
    labels = [" ".join(str(k + 1) for k in index) for index in np.ndindex(_RSIGMA_SHAPE)]
    return _labelled_rows(file, labels, width=1).reshape(_RSIGMA_SHAPE)


def _weights(file: InputFile) -> tuple[float, ...]:
    """A .wts file in the form of STANDARD_WEIGHTS. A term that psp lacks must have no weight."""
    weights = dict.fromkeys(TERMS, 0.0)
    strand_weights = list(_DEFAULT_STRAND_WEIGHTS)
    for line, (name, *words) in _rows(file):
        values = _Row(line, words)
        if name == "STRAND_STRAND_WEIGHTS":
            strand_weights = _numbers(file, values, count=2)
        elif name in weights:
            (weights[name],) = _numbers(file, values, count=1)
        elif any(_numbers(file, values, count=len(words))):
            raise file.error(f"psp has no term {name}. {_REMEDY}", line)
    return (*weights.values(), *strand_weights)


def _labelled_rows(file: InputFile, labels: list[str], width: int) -> Floats:
    """(labels, width): the numbers that follow each label. All labels have equally many words."""
    label_words = len(labels[0].split())
    by_label = {" ".join(words[:label_words]): _Row(line, words[label_words:]) for line, words in _rows(file)}
    for label in labels:
        if label not in by_label:
            raise file.error(f"the row {label} is missing. {_REMEDY}")
    return np.array([_numbers(file, by_label[label], count=width) for label in labels])


def _rows(file: InputFile) -> list[_Row]:
    """The lines that hold more than a comment, which begins at # or /."""
    rows = [_Row(line, re.split(r"#|/", text)[0].split()) for line, text in file.lines()]
    return [row for row in rows if row.words]


def _numbers(file: InputFile, row: _Row, count: int) -> list[float]:
    try:
        values = [float(word) for word in row.words]
    except ValueError:
        values = []
    if len(values) != count or not np.isfinite(values).all():
        raise file.error(f"expected {count} numbers. {_REMEDY}", row.line)
    return values
