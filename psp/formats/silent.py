"""Rosetta's silent files: the text form, which holds torsions, and the binary form, which holds coordinates."""

import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from psp._support.arrays import Floats, Ints
from psp._support.errors import InputWarning
from psp.formats.text import InputFile
from psp.protein.chain import SECONDARY, build_atoms
from psp.protein.geometry import with_side_chains
from psp.protein.residues import CA, CB, CEN, LOOP, SECONDARY_LETTERS
from psp.protein.superposition import best_fit

_ALPHABET = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"
_SIX_BITS = np.zeros(256, dtype=np.uint32)
_SIX_BITS[list(_ALPHABET)] = np.arange(64)
_ENCODED_RESIDUE = re.compile(r"[A-Z](?:[A-Za-z0-9+/]{16}){4,}")
_IDEAL_TOLERANCE = 0.1  # Å between the listed Cα and those that the torsions give


@dataclass(frozen=True)
class Decoy:
    name: str
    sequence: str
    atoms: Floats  # (L, 6, 3)
    letters: Ints  # (L,)
    scores: dict[str, str]  # the file's own columns


@dataclass
class _Block:
    line: int
    sequence: str
    scores: dict[str, str]
    cuts: list[int] = field(default_factory=list)  # the first residue after each chain break
    residues: list[tuple[int, list[str]]] = field(default_factory=list)


def is_silent(file: InputFile) -> bool:
    return re.match(r"\s*(SEQUENCE|SCORE):", file.text()) is not None


def read_silent(file: InputFile) -> list[Decoy]:
    decoys, inexact = list[Decoy](), 0
    for block in _blocks(file):
        if len(block.residues) != len(block.sequence) or not block.residues:
            counts = f"{len(block.residues)} residue lines for a sequence of {len(block.sequence)}"
            raise file.error(f"this decoy has {counts}. Remove it if the file was cut short.", block.line)
        if block.residues[0][1][0].isdecimal():
            atoms, letters, is_exact = _from_torsions(file, block)
            inexact += not is_exact
        else:
            atoms, letters = _from_coordinates(file, block)
        name = block.scores.get("description", f"decoy_{len(decoys) + 1}")
        decoys.append(Decoy(name, block.sequence, atoms, letters, block.scores))
    if not decoys:
        raise file.error("it holds no decoys. Give a silent file with structures, not a score file.")
    if inexact:
        message = f"{inexact} decoys are not of ideal geometry, so their atoms are fitted to the listed Cα"
        warnings.warn(f"{file.name}: {message}, and their scores are approximate", InputWarning, stacklevel=2)
    return decoys


def format_silent(sequence: str, conformations: Floats, scores: Sequence[Mapping[str, float]]) -> str:
    """The text form. `scores` gives each decoy's columns, beginning with `score`."""
    lines = [f"SEQUENCE: {sequence}", f"SCORE: {' '.join(f'{name:>10}' for name in scores[0])} description"]
    lines.append("REMARK PROTEIN SILENTFILE")
    traces = build_atoms(sequence, conformations)[:, :, CA]
    for number, (conformation, trace, columns) in enumerate(zip(conformations, traces, scores, strict=True), 1):
        tag = f"S_{number:08d}"
        lines.append(f"SCORE: {' '.join(f'{value:10.3f}' for value in columns.values())} {tag}")
        for i, (residue, position) in enumerate(zip(conformation, trace, strict=True), start=1):
            figures = " ".join(f"{value:8.3f}" for value in (*np.degrees(residue[:SECONDARY]), *position))
            lines.append(f"{i:4d} {SECONDARY_LETTERS[int(residue[SECONDARY])]}  {figures} {tag}")
    return "\n".join(lines) + "\n"


def _blocks(file: InputFile) -> Iterator[_Block]:
    sequence, columns, block = "", list[str](), None
    for number, line in file.lines():
        key, *rest = words = line.split()
        if key == "SEQUENCE:":
            sequence = "".join(rest)
        elif key == "SCORE:" and rest[-1:] == ["description"]:
            columns = rest
        elif key == "SCORE:":
            if block:
                yield block
            block = _Block(number, sequence, dict(zip(columns, rest, strict=False)))
        elif block and key == "ANNOTATED_SEQUENCE:" and rest:
            block.sequence = re.sub(r"\[[^]]*]", "", rest[0])
            upper = re.finditer(r"\[[^]]*cutpoint_upper", rest[0])
            block.cuts = [len(re.sub(r"\[[^]]*]", "", rest[0][: found.start()])) - 1 for found in upper]
        elif block and (key.isdecimal() or _ENCODED_RESIDUE.fullmatch(key)):
            block.residues.append((number, words))
    if block:
        yield block


def _letter_code(letter: str) -> int:
    return SECONDARY_LETTERS.index(letter) if letter in ("H", "E") else LOOP


def _from_torsions(file: InputFile, block: _Block) -> tuple[Floats, Ints, bool]:
    table = np.zeros((len(block.residues), 7))
    for row, (number, words) in zip(table, block.residues, strict=True):
        try:
            row[:] = [
                *np.radians([float(word) for word in words[2:5]]),
                _letter_code(words[1]),
                *map(float, words[5:8]),
            ]
        except (ValueError, IndexError):
            row[:] = np.nan
        if not (np.abs(row) < 1e5).all():
            raise file.error("expected a letter, three torsions and a Cα position. Check the file.", number)
    atoms, trace = build_atoms(block.sequence, table[:, :4]), table[:, 4:]
    rotation, shift = best_fit(atoms[:, CA], trace)
    is_exact = np.abs(atoms[:, CA] @ rotation + shift - trace).max() < _IDEAL_TOLERANCE
    if not is_exact:
        positions, bounds = np.arange(len(trace)), np.array([0, *block.cuts, len(trace)])
        piece = np.searchsorted(bounds, positions, side="right")
        around = np.clip(positions[:, None] + np.arange(-2, 3), bounds[piece - 1, None], bounds[piece, None] - 1)
        atoms = (atoms - atoms[:, CA, None]) @ best_fit(atoms[around, CA], trace[around])[0] + trace[:, None]
    return atoms, table[:, SECONDARY].astype(int), bool(is_exact)


def _from_coordinates(file: InputFile, block: _Block) -> tuple[Floats, Ints]:
    residues, letters = [], []
    for number, (encoded, *_) in block.residues:
        digits = _SIX_BITS[np.frombuffer(encoded[1:].encode(), dtype=np.uint8)]
        if not _ENCODED_RESIDUE.fullmatch(encoded):
            raise file.error("expected encoded coordinates. Check the file.", number)
        triples = (digits.reshape(-1, 4) << np.arange(0, 24, 6, dtype=np.uint32)).sum(axis=1, dtype="<u4")
        residues.append(np.frombuffer(triples.view(np.uint8).reshape(-1, 4)[:, :3].tobytes(), "<f4").reshape(-1, 3))
        letters.append(_letter_code(encoded[0]))
        if not (np.abs(residues[-1]) < 1e5).all():
            raise file.error("these coordinates are not finite. Check the file.", number)
    atoms = with_side_chains(block.sequence, np.stack([positions[:CB] for positions in residues]))
    if max(map(len, residues)) <= CEN + 3:  # centroid residues, with CB and CEN
        for i, positions in enumerate(residues):
            slots = ([CEN] if block.sequence[i] == "G" else [CB, CEN])[: len(positions) - CB]
            atoms[i, slots] = positions[CB : CB + len(slots)]
    return atoms, np.array(letters)
