"""What all listed formats share: checking residues against the target, and mapping atoms onto the coarse model."""

import math
import re
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.ndimage import minimum_filter1d

from psp._support.arrays import Floats
from psp._support.limits import MAX_LISTED_RESTRAINTS
from psp.formats.text import InputFile
from psp.protein.residues import ATOM_NAMES, CA, CB, THREE_LETTERS, C, N, O
from psp.restraints.model import CURVE_DISTANCES, ListedRestraints, RestraintSource

_ONE_LETTER = {three: one for one, three in THREE_LETTERS.items()} | {
    "MSE": "M",
    "HID": "H",
    "HIE": "H",
    "HIP": "H",
    "HSD": "H",
    "HSE": "H",
    "CYX": "C",
}
# How far (Å) a side-chain atom can lie from Cβ, by its Greek letter: as a heavy atom, and as a hydrogen.
_FROM_BETA = {"B": (0.0, 1.1), "G": (1.8, 2.2), "D": (2.8, 3.4), "E": (3.9, 4.7), "Z": (5.0, 5.7), "H": (6.2, 7.0)}
_BACKBONE = {
    "H": (N, 1.0),
    "HN": (N, 1.0),
    "H1": (N, 1.0),
    "H2": (N, 1.0),
    "H3": (N, 1.0),
    "HT": (N, 1.0),
    "OXT": (C, 1.3),
    "OT": (C, 1.3),
    "CO": (C, 0.0),
    "O'": (O, 0.0),
}
_WELL_DEPTH, _WELL_WIDTH = 8.0, 2.0  # kT and Å


class Site(NamedTuple):
    number: int  # as the file counts
    atom: str = "CB"
    residue: str = ""  # its name or letter, if the file gives one
    chain: str = ""


class Entry(NamedTuple):
    line: int
    first: Site
    second: Site
    lower: float
    upper: float
    weight: float = 1.0
    group: Hashable = None  # consecutive entries of one group are alternatives
    curve: Callable[[Floats], Floats] | None = None  # instead of the usual well between the bounds


@dataclass(frozen=True)
class Context:
    """A file, and the target that it must fit."""

    file: InputFile
    sequence: str
    first_residue: int = 1  # the file's number for the target's first residue

    def number(self, text: str, line: int) -> float:
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not abs(value) < 1e9:
            raise self.file.error(f"{text[:30]!r} stands where a number belongs. Correct it.", line)
        return value

    def site(self, text: str, line: int, atom: str = "CB", residue: str = "", chain: str = "") -> Site:
        """From `12`, `K12`, `Lys12`, `12_K`, `A:12` or Rosetta's `12A`."""
        found = re.fullmatch(
            r"(?:(\w+):)?([A-Za-z]{1,3})?[ -]??(-?\d{1,9})(?:\.0*)?(?:_([A-Z])|([A-Z]))?", text, re.ASCII
        )
        if not found:
            raise self.file.error(f"{text[:30]!r} stands where a residue number belongs. Correct it.", line)
        return Site(int(found[3]), atom, residue or found[2] or found[4] or "", chain or found[1] or found[5] or "")

    def check(self, sites: Sequence[tuple[int, Site]]) -> None:
        """Stop at the first site, with its line, that is not in the target."""
        chain = next((site.chain for _, site in sites if site.chain), "")
        for line, site in sites:
            if site.chain not in ("", chain):
                raise self.file.error(
                    f"it names chains {chain} and {site.chain}, and psp folds single chains. "
                    "Keep the restraints within one.",
                    line,
                )
        for line, site in sites:
            if problem := self._mismatch(site, self.first_residue):
                raise self.file.error(f"{problem}. {self._remedy({site for _, site in sites})}", line)

    def _mismatch(self, site: Site, first: int) -> str | None:
        if not 0 <= site.number - first < len(self.sequence):
            return (
                f"residue {site.number} is outside the target, which runs from {first} to "
                f"{first + len(self.sequence) - 1}"
            )
        ours = self.sequence[site.number - first]
        if site.residue and "X" not in (ours, theirs := residue_letter(site.residue)) and ours != theirs:
            return f"residue {site.number} is {site.residue} here, but {THREE_LETTERS[ours]} in the target"
        return None

    def _remedy(self, sites: set[Site]) -> str:
        lowest = min(site.number for site in sites)
        if any(site.residue for site in sites):
            fitting = [
                first
                for first in range(lowest - len(self.sequence) + 1, lowest + 1)
                if not any(self._mismatch(site, first) for site in sites)
            ]
            if len(fitting) == 1:
                return f"The whole file fits with --first-residue {fitting[0]}."
        return "Number residues by their place in the FASTA, from 1, or set --first-residue."

    def listed(self, entries: Sequence[Entry], format_name: str, note: str = "") -> RestraintSource:
        if len(entries) > MAX_LISTED_RESTRAINTS:
            raise self.file.error(f"it lists over {MAX_LISTED_RESTRAINTS:,} atom pairs. Keep the most reliable.")
        self.check([(entry.line, site) for entry in entries for site in (entry.first, entry.second)])
        keys = [object() if entry.group is None else entry.group for entry in entries]
        groups = np.cumsum([key != previous for previous, key in zip([None, *keys], keys, strict=False)])
        # A residue is rigid here, so a restraint that one residue can satisfy alone says nothing.
        idle = {
            group for group, entry in zip(groups, entries, strict=True) if entry.first.number == entry.second.number
        }
        rows = [
            (group, entry.line, *self._coarse(entry))
            for group, entry in zip(groups, entries, strict=True)
            if group not in idle
        ]
        if not rows:
            raise self.file.error("it holds no restraint between two residues. Check the step that wrote it.")
        groups, lines, residues, atoms, curves, bounds = map(np.array, zip(*rows, strict=True))
        left_out = f", besides {len(idle):,} within one residue" if idle else ""
        description = f"{format_name}, {len(set(groups)):,} restraints{left_out}{note}"
        return RestraintSource(
            self.file.short_name, "file", description, ListedRestraints(residues, atoms, groups, curves, bounds, lines)
        )

    def _coarse(self, entry: Entry) -> tuple[list[int], list[int], Floats, tuple[float, float]]:
        if not (
            entry.lower <= entry.upper and entry.upper > 0 and entry.lower < CURVE_DISTANCES[-1] and entry.weight >= 0
        ):
            raise self.file.error(
                f"bounds of {entry.lower:g} to {entry.upper:g} Å with weight {entry.weight:g} cannot be met. "
                "Correct them.",
                entry.line,
            )
        residues = [site.number - self.first_residue for site in (entry.first, entry.second)]
        (first, own), (second, other) = (self._atom(site, entry.line) for site in (entry.first, entry.second))
        padding = own + other
        curve = entry.curve(CURVE_DISTANCES) if entry.curve else well(entry.lower, entry.upper)
        # Both atoms seldom point straight at each other, so the energy allows half of the padding.
        curve = minimum_filter1d(entry.weight * curve, 2 * round(padding / 2 / CURVE_DISTANCES[1]) + 1, mode="nearest")
        return (
            residues,
            [first, second],
            np.minimum(curve - curve.min(), 1e6).astype(np.float32),
            (max(entry.lower - padding, 0), entry.upper + padding),
        )

    def _atom(self, site: Site, line: int) -> tuple[int, float]:
        """The model's atom that stands for the site's, and how far apart the two can be."""
        name = re.sub(r"^\d|(?<=\w\w)[XY]?[#*%+]*$", "", site.atom.upper()).rstrip("#*%+")  # wildcards and stereo marks
        is_glycine = self.sequence[site.number - self.first_residue] == "G"
        if name in ATOM_NAMES:
            return CA if is_glycine and name == "CB" else ATOM_NAMES.index(name), 0.0
        if backbone := _BACKBONE.get(name) or _BACKBONE.get(name[:2] if name[1:2] == "T" else ""):
            return backbone
        if found := re.fullmatch(r"(QQ|[CNOSHQM])([ABGDEZHR])\d*", name):
            is_hydrogen = found[1][0] in "HQM"
            if found[2] == "A":
                return CA, 1.1
            if not is_glycine:
                return CB, _FROM_BETA[found[2].replace("R", "E")][is_hydrogen]
        raise self.file.error(
            f"residue {site.number} has no atom {site.atom[:10]!r}. Use PDB, CYANA or XPLOR names.", line
        )


def residue_letter(name: str) -> str:
    """From K, LYS or CYANA's LYS+ and cPRO; X for any other."""
    name = re.sub(r"^c(?=[A-Z]{3})", "", name).upper()
    return name if len(name) == 1 else _ONE_LETTER.get(name[:3], "X")


def well(lower: float, upper: float) -> Floats:
    """Flat between the bounds and logarithmic far outside, so that a wrong restraint pulls only weakly."""
    violations = np.maximum(np.maximum(lower - CURVE_DISTANCES, CURVE_DISTANCES - upper), 0)
    return _WELL_DEPTH * np.log1p(np.square(violations / _WELL_WIDTH))
