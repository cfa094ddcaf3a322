"""From the entries of a file to listed restraints on the coarse model."""

import warnings
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from psp._support.arrays import Floats
from psp._support.limits import MAX_LISTED_RESTRAINTS
from psp.errors import InputWarning
from psp.formats.restraints.atoms import StandIn, has_atom, stand_in
from psp.formats.restraints.context import Context
from psp.formats.restraints.entries import Entry, Site
from psp.formats.restraints.numbering import check_residues, letter_at
from psp.formats.restraints.wording import counted
from psp.protein.atom_names import select_atoms
from psp.protein.residues import ATOM_NAMES, THREE_LETTERS
from psp.restraints.model import CURVE_DISTANCES, ListedRestraints, RestraintSource, Technique
from psp.restraints.named import NamedAtom, NamedPair, NamedRestraint

Distance = list[list[Entry]]  # one restraint: it is met if all the entries of any one alternative are

_WELL_DEPTH = 8.0  # kT
_WELL_WIDTH = 2.0  # Å of violation, at which the well turns from quadratic to logarithmic
_HIGHEST_ENERGY = 1e6  # kT; a curve is cut off here
_CURVE_STEP = CURVE_DISTANCES[1]  # Å

# Upper bounds (Å) that atoms of two residues do not meet.
_BELOW_ANY_BOND = 1.2  # a peptide bond has 1.33
_BELOW_CIS_PEPTIDE = 2.7  # for Cα and Cβ; a cis peptide bond brings two Cα within 2.9
_CARBONS_TOUCH = 3.5  # for Cα of residues that are no neighbours: two van der Waals radii, and 0.1 to spare


class _Shape(NamedTuple):
    """All that decides an energy curve, so that rows of one shape share the work."""

    lower: float
    upper: float
    weight: float
    function: Callable[[Floats], Floats] | None
    slack: int  # steps of CURVE_DISTANCES, within which the lowest energy counts


class _Row(NamedTuple):
    """One row of ListedRestraints."""

    residues: tuple[int, int]
    atoms: tuple[int, int]
    group: int
    shape: _Shape
    bounds: tuple[float, float]
    entry: Entry
    joined: bool


def listed_source(
    context: Context, entries: Sequence[Entry], format_name: str, note: str = "", technique: Technique = "bounds"
) -> RestraintSource:
    """Check a file's entries against the target, and map them onto the coarse model.

    Parameters
    ----------
    context
        The file and its target.
    entries
        The atom pairs.
    format_name
        What the source's description calls the file.
    note
        Added to the end of the description.
    technique
        What the restraints are.
    """
    check_size(context, len(entries))
    check_residues(context, entries)
    distances = _grouped(entries)
    listed = listed_restraints(context, distances, technique)
    count = len(np.unique(listed.groups))
    if count == 0:
        raise context.file.error("it holds no restraint between two residues. Check the step that wrote it.")
    if remark := remark_on_missing_atoms(context, entries):
        warnings.warn(f"{context.file.name}: {remark}. Check the numbering.", InputWarning, stacklevel=2)

    left_out = f", besides {len(distances) - count:,} within one residue" if count < len(distances) else ""
    return RestraintSource(
        name=context.file.short_name,
        kind="file",
        description=f"{format_name}, {counted(count, 'restraint')}{left_out}{note}",
        restraints=listed,
    )


def check_size(context: Context, pair_count: int) -> None:
    """Raise an InputError if that many atom pairs are more than one file may give."""
    if pair_count > MAX_LISTED_RESTRAINTS:
        raise context.file.error(f"it lists over {MAX_LISTED_RESTRAINTS:,} atom pairs. Keep the most reliable.")


def listed_restraints(context: Context, distances: Sequence[Distance], technique: Technique) -> ListedRestraints:
    """Restraints whose residues have been checked, on the coarse model and on their own atoms. Groups count from 1."""
    # A few predicted distances or calibrated NOEs may stray so far in a sound file.
    entries = [entry for distance in distances for terms in distance for entry in terms]
    check_reachable(context, entries, strays=len(entries) // 10 if technique in ("contacts", "nmr") else 0)

    rows = []
    named = []
    for group, distance in enumerate(distances, start=1):
        # An alternative of weight 0 would cost nothing, and so cancel the others.
        alternatives = [entries for entries in distance if any(entry.weight for entry in entries)] or distance
        if not is_within_residue(alternatives):
            rows += _coarse_rows(context, alternatives, group)
        if all(_is_sound(context, entry) for entries in alternatives for entry in entries):
            named.append(_named_restraint(context, alternatives, group, technique))

    curves = {shape: _energy_curve(shape) for shape in {row.shape for row in rows}}
    return ListedRestraints(
        residues=np.array([row.residues for row in rows], dtype=int).reshape(-1, 2),
        atoms=np.array([row.atoms for row in rows], dtype=int).reshape(-1, 2),
        groups=np.array([row.group for row in rows], dtype=int),
        curves=np.array([curves[row.shape] for row in rows], dtype=np.float32).reshape(-1, len(CURVE_DISTANCES)),
        bounds=np.array([row.bounds for row in rows], dtype=float).reshape(-1, 2),
        lines=np.array([row.entry.line for row in rows], dtype=int),
        joined=np.array([row.joined for row in rows], dtype=bool),
        false_rates=np.array([row.entry.false_rate for row in rows], dtype=float),
        technique=technique,
        named=tuple(named),
    )


def check_reachable(context: Context, entries: Sequence[Entry], strays: int = 0) -> None:
    """Raise an InputError if over `strays` upper bounds are shorter than their atoms can come, as those in nm are."""
    unreachable = [entry for entry in entries if entry.separation and entry.weight and _is_unreachable(entry)]
    if len(unreachable) > strays:
        entry = unreachable[0]
        ends = " and ".join(f"{site.atom[:10]} of residue {site.number}" for site in (entry.first, entry.second))
        raise context.file.error(
            f"{ends} cannot come within {entry.upper:.3g} Å. Correct it. If the distances are in nm, give them in Å, "
            "or in a table put the unit in the heading, as in upper (nm).",
            entry.line,
        )


def _is_unreachable(entry: Entry) -> bool:
    atoms = {entry.first.atom.upper(), entry.second.atom.upper()}
    if atoms == {"CA"} and entry.separation > 1:
        return 0 < entry.upper <= _CARBONS_TOUCH
    return 0 < entry.upper <= (_BELOW_CIS_PEPTIDE if atoms <= {"CA", "CB"} else _BELOW_ANY_BOND)


def is_within_residue(distance: Distance) -> bool:
    """Can single residues meet it? The coarse model's are rigid, so it learns nothing from such a restraint."""
    return any(all(entry.separation == 0 for entry in entries) for entries in distance)


def remark_on_missing_atoms(context: Context, entries: Sequence[Entry]) -> str:
    """What to tell the user of atoms that only their stand-ins can follow; empty if there are none."""
    sites = dict.fromkeys(site for entry in entries if entry.separation for site in (entry.first, entry.second))
    missing = [site for site in sites if not has_atom(letter_at(context, site), site.atom)]
    if not missing:
        return ""
    site = missing[0]
    example = f"{site.atom} of {THREE_LETTERS[letter_at(context, site)]} {site.number}"
    return f"atoms that their residues lack ({len(missing):,}, such as {example}) are restrained loosely"


def _grouped(entries: Sequence[Entry]) -> list[Distance]:
    """Each group takes the place of its first entry."""
    distances: list[Distance] = []
    by_group: dict[object, Distance] = {}
    for entry in entries:
        if entry.group is None or entry.group not in by_group:
            distances.append([[entry]])
            by_group[entry.group] = distances[-1]
        elif entry.joined:
            by_group[entry.group][-1].append(entry)
        else:
            by_group[entry.group].append([entry])
    return distances


def _named_restraint(context: Context, distance: Distance, group: int, technique: Technique) -> NamedRestraint:
    alternatives = tuple(tuple(_named_pair(context, entry) for entry in entries) for entries in distance)
    # One summed distance can have only one pair of bounds, and one function.
    are_alike = len({(entry.lower, entry.upper, entry.curve) for entries in distance for entry in entries}) == 1
    are_single = all(len(entries) == 1 for entries in distance)
    return NamedRestraint(alternatives, group, is_summed=technique == "nmr" and are_alike and are_single)


def _named_pair(context: Context, entry: Entry) -> NamedPair:
    first, first_reach = _named_atom(context, entry.first, entry.line)
    second, second_reach = _named_atom(context, entry.second, entry.line)
    padding = first_reach + second_reach
    return NamedPair(
        first=first,
        second=second,
        lower=max(entry.lower - padding, 0),
        upper=entry.upper + padding,
        weight=entry.weight,
        line=entry.line,
        curve=_energy_curve(_shape(entry, padding)._replace(weight=1)) if entry.curve else None,
    )


def _named_atom(context: Context, site: Site, line: int) -> tuple[NamedAtom, float]:
    """The atom itself; or, if the model lacks it, its stand-in. With it comes how far (Å) apart the two can be."""
    residue = site.number - context.first_residue
    if select_atoms(context.sequence[residue], site.atom):
        return NamedAtom(residue, site.atom), 0.0
    found = _stand_in(context, site, line)
    return NamedAtom(residue, ATOM_NAMES[found.atom]), found.reach


def _coarse_rows(context: Context, distance: Distance, group: int) -> list[_Row]:
    """Alternatives that fall together on the coarse model, as a methyl's protons do, are listed once."""
    distinct: dict[object, list[_Row]] = {}
    for entries in distance:
        spanning = [entry for entry in entries if entry.separation]
        rows = [_coarse_row(context, entry, group, joined=place > 0) for place, entry in enumerate(spanning)]
        distinct.setdefault(tuple((row.residues, row.atoms, row.shape, row.bounds) for row in rows), rows)
    return [row for rows in distinct.values() for row in rows]


def _coarse_row(context: Context, entry: Entry, group: int, joined: bool) -> _Row:
    """The entry between the atoms that stand in for its own, with the bounds widened by their reach."""
    if not _has_sound_bounds(entry):
        raise context.file.error(
            f"bounds of {entry.lower:g} to {entry.upper:g} Å with weight {entry.weight:g} cannot be met. Correct them.",
            entry.line,
        )
    first = _stand_in(context, entry.first, entry.line)
    second = _stand_in(context, entry.second, entry.line)
    padding = first.reach + second.reach

    return _Row(
        residues=(entry.first.number - context.first_residue, entry.second.number - context.first_residue),
        atoms=(first.atom, second.atom),
        group=group,
        shape=_shape(entry, padding),
        bounds=(max(entry.lower - padding, 0), entry.upper + padding),
        entry=entry,
        joined=joined,
    )


def _is_sound(context: Context, entry: Entry) -> bool:
    """False for what only a restraint within one residue may be, such as the diagonal of a matrix."""
    are_known = all(stand_in(site.atom, letter_at(context, site)) for site in (entry.first, entry.second))
    is_one_atom = entry.first == entry.second
    return are_known and not is_one_atom and _has_sound_bounds(entry)


def _has_sound_bounds(entry: Entry) -> bool:
    is_range = entry.lower <= entry.upper and entry.upper > 0
    return bool(is_range and entry.lower < CURVE_DISTANCES[-1] and entry.weight >= 0)


def _stand_in(context: Context, site: Site, line: int) -> StandIn:
    found = stand_in(site.atom, letter_at(context, site))
    if found is None:
        raise context.file.error(
            f"residue {site.number} has no atom {site.atom[:10]!r}. Use PDB, CYANA or XPLOR names.", line
        )
    return found


def _shape(entry: Entry, padding: float) -> _Shape:
    # Both atoms seldom point straight at each other, so the energy allows half of the padding.
    return _Shape(entry.lower, entry.upper, entry.weight, entry.curve, slack=round(padding / 2 / _CURVE_STEP))


def _energy_curve(shape: _Shape) -> Floats:
    """At each of CURVE_DISTANCES, the lowest energy within the slack. The minimum is zero."""
    energies = shape.weight * (shape.function(CURVE_DISTANCES) if shape.function else _well(shape.lower, shape.upper))
    if shape.slack:
        padded = np.pad(energies, shape.slack, mode="edge")
        energies = sliding_window_view(padded, len(energies)).min(axis=0)
    return np.minimum(energies - energies.min(), _HIGHEST_ENERGY).astype(np.float32)


def _well(lower: float, upper: float) -> Floats:
    """Flat between the bounds and logarithmic far outside, so that a wrong restraint pulls only weakly."""
    return _WELL_DEPTH * np.log1p(np.square(violations(CURVE_DISTANCES, lower, upper) / _WELL_WIDTH))


def violations(distances: Floats, lower: float, upper: float) -> Floats:
    """How far (Å) each of `distances` lies outside the bounds."""
    return np.maximum(np.maximum(lower - distances, distances - upper), 0)
