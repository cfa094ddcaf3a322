"""Predicted secondary structure: PSIPRED's .ss2 and .horiz, and other tables with three probabilities."""

import re
from itertools import permutations

import numpy as np

from psp._support.arrays import Floats
from psp.formats.text import InputFile
from psp.protein.residues import HELIX, LOOP, STRAND

_CODES = {"H": HELIX, "E": STRAND}
_ROW = re.compile(r"\d+\s+([A-Za-z])\s+(\S.*)")


def read_secondary(file: InputFile, sequence: str) -> Floats:
    """Probabilities (L, 3) of H, E and L."""
    is_horizontal = any(text.startswith("Pred:") for _, text in file.lines())
    residues, lines, probabilities = _read_horizontal(file) if is_horizontal else _read_vertical(file)
    for position, (theirs, ours) in enumerate(zip(residues.upper(), sequence, strict=False)):
        if theirs != ours and "X" not in (theirs, ours):
            raise file.error(
                f"residue {position + 1} is {theirs} here, but {ours} in the target. Give this target's prediction.",
                lines[position],
            )
    if len(residues) != len(sequence):
        raise file.error(
            f"it covers {len(residues)} residues, and the target has {len(sequence)}. "
            "Give this target's whole prediction."
        )
    return probabilities / probabilities.sum(axis=1, keepdims=True)


def format_ss2(sequence: str, secondary: Floats) -> str:
    rows = (
        f"{i:4d} {residue} {'HEC'[p.argmax()]}  {p[LOOP]:6.3f} {p[HELIX]:6.3f} {p[STRAND]:6.3f}\n"
        for i, (residue, p) in enumerate(zip(sequence, secondary, strict=True), 1)
    )
    return "# PSIPRED VFORMAT (psp)\n\n" + "".join(rows)


def _read_horizontal(file: InputFile) -> tuple[str, list[int], Floats]:
    tracks, lines = {"Conf": "", "Pred": "", "AA": ""}, list[int]()
    for line, text in file.lines():
        name, _, letters = "".join(text.split()).partition(":")
        if name in tracks:
            tracks[name] += letters
            lines += [line] * len(letters) * (name == "AA")
    if len(set(map(len, tracks.values()))) > 1 or not re.fullmatch("[0-9]+", tracks["Conf"]):
        raise file.error("its Conf, Pred and AA lines do not match up. Check that the file is whole.")
    # A digit is ten times the lead of the likeliest state over the next.
    lead = (np.array([int(digit) for digit in tracks["Conf"]])[:, None] + 0.5) / 10
    return (
        tracks["AA"],
        lines,
        lead * np.eye(3)[[_CODES.get(letter, LOOP) for letter in tracks["Pred"].upper()]] + (1 - lead) / 3,
    )


def _read_vertical(file: InputFile) -> tuple[str, list[int], Floats]:
    residues, lines, letters, rows = "", [], [], list[list[float]]()
    for line, text in file.lines():
        if not (found := _ROW.fullmatch(text)):
            if rows and text[0] != "#":
                raise file.error(
                    "expected a number, a residue, a letter and three probabilities. Check the file.", line
                )
            continue
        words = found[2].upper().replace(",", ".").split()
        letter, figures = (
            (words[0], words[-3:]) if words[0].isalpha() else (words[-1], words[2:5])
        )  # the second is TALOS
        if len(figures) < 3 or not all(re.fullmatch(r"[01](\.[0-9]*)?", figure) for figure in figures):
            raise file.error("expected three probabilities. Give a PSIPRED .ss2 or .horiz file.", line)
        residues += found[1]
        lines.append(line)
        letters.append(_CODES.get(letter, LOOP))
        rows.append([float(figure) + 1e-6 for figure in figures])
    if not rows:
        raise file.error("no prediction was recognised. Give a PSIPRED .ss2 or .horiz file.")
    # Programs order the columns differently, so take the order that agrees with the letters; PSIPRED's if in doubt.
    table, orders = np.array(rows), [(1, 2, 0), *permutations(range(3))]
    order = max(orders, key=lambda order: np.sum(table[:, order].argmax(axis=1) == letters))
    return residues, lines, table[:, order]
