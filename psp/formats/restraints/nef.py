"""The distance restraints of an NMR Exchange Format (NEF) file."""

import math
import re
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import gemmi

from psp.errors import InputWarning
from psp.formats.restraints.context import Context
from psp.formats.restraints.entries import Entry, Site
from psp.formats.restraints.listing import listed_source
from psp.formats.restraints.numbering import residue_letter
from psp.formats.text import ascii_only
from psp.restraints.model import RestraintSource

Numbering = dict[tuple[str, str], str]  # a residue's number in the target, by its chain and sequence codes

_SIGNATURE = re.compile(r"^[ \t]*save_nef_", re.MULTILINE)
_OTHER_RESTRAINTS = ("nef_dihedral_restraint", "nef_rdc_restraint")


class _Row(NamedTuple):
    frame: str  # the name of its save frame
    line: int  # of its loop, as gemmi keeps none for a row
    fields: dict[str, str]  # those that are not empty


def is_nef(context: Context) -> bool:
    """Does any line open one of NEF's save frames?"""
    return _SIGNATURE.search(context.text) is not None


def read_nef(context: Context) -> RestraintSource:
    """All lists of distances as one source. Lists of dihedrals and of RDCs are left out with a warning.

    Residues are placed by the file's own sequence when that holds the target, whatever their numbers.
    """
    frames = _read_frames(context)
    numbering = _numbering(context, list(_rows(frames, "_nef_sequence.")))
    entries = [_entry(context, row, numbering) for row in _rows(frames, "_nef_distance_restraint.")]
    entries.sort(key=lambda entry: str(entry.group))  # a restraint's rows need not be next to each other
    source = listed_source(context, entries, "NEF distance restraints")

    left_out = [frame.name for frame in frames if frame.name.startswith(_OTHER_RESTRAINTS)]
    if left_out:
        message = f"{context.file.name}: psp takes only distances, so it leaves out {', '.join(left_out)}"
        warnings.warn(message, InputWarning, stacklevel=2)
    return source


def _read_frames(context: Context) -> list[gemmi.cif.Block]:
    try:
        block = gemmi.cif.read_string(ascii_only(context.text))[0]
    except (ValueError, RuntimeError, IndexError) as error:
        raise context.file.error(f"cannot read this NEF file ({error}). Check that it is whole.") from None
    return [item.frame for item in block if item.frame]


def _rows(frames: list[gemmi.cif.Block], category: str) -> Iterator[_Row]:
    """The rows of every loop of `category`."""
    for frame in frames:
        for item in frame:
            if item.loop and item.loop.tags[0].startswith(category):
                for fields in _loop_fields(item.loop, category):
                    yield _Row(frame.name, item.line_number, fields)


def _loop_fields(loop: gemmi.cif.Loop, category: str) -> Iterator[dict[str, str]]:
    names = [tag.removeprefix(category) for tag in loop.tags]
    values = loop.values
    for start in range(0, len(values), len(names)):
        row = zip(names, values[start : start + len(names)], strict=True)
        yield {name: gemmi.cif.as_string(value) for name, value in row if not gemmi.cif.is_null(value)}


def _numbering(context: Context, residues: list[_Row]) -> Numbering:
    """Empty if the file's sequence does not hold the target, so that the file's own numbers stand."""
    sequence = "".join(residue_letter(row.fields.get("residue_name", "X")) for row in residues)
    start = sequence.find(context.sequence)
    if start < 0:
        return {}

    numbering = {}
    for number, row in enumerate(residues, start=context.first_residue - start):
        numbering[row.fields.get("chain_code", ""), row.fields.get("sequence_code", "")] = str(number)
    return numbering


def _entry(context: Context, row: _Row, numbering: Numbering) -> Entry:
    def figure(name: str, default: float) -> float:
        return context.number(row.fields[name], row.line) if name in row.fields else default

    first = _site(context, row, numbering, end=1)
    second = _site(context, row, numbering, end=2)
    distance = figure("target_value", default=0.0)
    uncertainty = figure("target_value_uncertainty", default=0.0)
    weight = figure("weight", default=1.0)

    if "lower_limit" in row.fields or "upper_limit" in row.fields:
        lower = figure("lower_limit", default=0.0)
        upper = figure("upper_limit", default=math.inf)
    else:
        lower = distance - uncertainty
        upper = distance + uncertainty

    restraint_id = row.fields.get("restraint_id", str(row.fields))
    return Entry(row.line, first, second, lower=lower, upper=upper, weight=weight, group=(row.frame, restraint_id))


def _site(context: Context, row: _Row, numbering: Numbering, end: int) -> Site:
    chain = row.fields.get(f"chain_code_{end}", "")
    code = row.fields.get(f"sequence_code_{end}", "")
    return context.site(
        numbering.get((chain, code), code),
        row.line,
        atom=row.fields.get(f"atom_name_{end}", ""),
        residue=row.fields.get(f"residue_name_{end}", ""),
        chain=chain,
    )
