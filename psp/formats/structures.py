"""Read protein chains from PDB and mmCIF files, through gemmi."""

import re

import gemmi
import numpy as np

from psp._support.arrays import Bools, Floats
from psp._support.limits import MAX_STRUCTURE_RESIDUES
from psp.formats.text import InputFile, ascii_only
from psp.protein.residues import AMINO_ACIDS, ATOM_NAMES, CA
from psp.protein.structure import Structure

# Force fields' names for protonation states and disulfides, and the two rarer coded residues.
_VARIANTS = {
    **dict.fromkeys(("HID", "HIE", "HIP", "HSD", "HSE", "HSP"), "H"),
    **dict.fromkeys(("CYX", "CYM", "SEC"), "C"),
    **dict.fromkeys(("LYN", "PYL"), "K"),
    "ASH": "D",
    "GLH": "E",
}
_OTHER_OXYGENS = ("OT1", "OC1", "O1")  # the last residue's O, as force fields name it
_ABSENT = [np.nan] * 3
_LINKED = 4.5  # Å between consecutive Cα
_FARTHEST = 1e5  # Å from the origin

_MMCIF_SIGNATURE = re.compile(r"^[ \t]*_atom_site\.", re.MULTILINE)
_COORDINATE = re.compile(r" *-?\d*\.\d+ *")
_COORDINATE_COLUMNS = (slice(30, 38), slice(38, 46), slice(46, 54))
_USED_COLUMNS = 66  # of an ATOM record, which is up to the B-factor


def read_models(file: InputFile) -> list[list[Structure]]:
    """The protein chains of each model, in file order. Models without any are left out.

    The first of any alternate locations is taken, modified residues count as their parents, and ligands are ignored.
    """
    parsed = _parse(file)
    parsed.remove_alternative_conformations()
    parents = {residue.res_id.name: residue.parent_comp_id for residue in parsed.mod_residues}

    models = []
    for model in parsed:
        chains = [_read_chain(file, chain, parents) for chain in model]
        proteins = [chain for chain in chains if chain is not None]
        if proteins:
            models.append(proteins)
    if not models:
        raise file.error("it holds no protein chain with Cα atoms. Give a PDB or mmCIF file of a protein.")
    return models


def _parse(file: InputFile) -> gemmi.Structure:
    text = ascii_only(file.text())
    try:
        if _MMCIF_SIGNATURE.search(text):
            parsed = _parse_mmcif(text)
        else:
            parsed = gemmi.read_pdb_string(_checked_pdb(file, text))
    except (ValueError, RuntimeError, IndexError) as error:
        reason = str(error).strip().partition("\n")[0] or "no coordinates"
        raise file.error(f"cannot read this structure ({reason}). Check that the file is whole.") from None
    parsed.merge_chain_parts()
    return parsed


def _parse_mmcif(text: str) -> gemmi.Structure:
    for block in gemmi.cif.read_string(text):
        if block.find_values("_atom_site.Cartn_x"):
            return gemmi.make_structure_from_block(block)
    raise ValueError("no coordinates")


def _checked_pdb(file: InputFile, text: str) -> str:
    """Only the records that matter, with their coordinates checked.

    gemmi cannot do this itself: it reads a damaged number as zero without a word, and it stops at the first END,
    with which some trajectories close every frame.
    """
    kept = []
    for number, line in enumerate(text.split("\n"), start=1):
        if line.startswith(("ATOM ", "HETATM")):
            if not _has_coordinates(line):
                raise file.error(
                    "columns 31 to 54 do not hold three coordinates. Check that the file is whole.", number
                )
            kept.append(line[:_USED_COLUMNS].ljust(_USED_COLUMNS))
        elif line.startswith(("MODEL", "ENDMDL", "MODRES")):
            kept.append(line)
        elif line.strip() == "END" and kept[-1:] != ["ENDMDL"]:
            kept.append("ENDMDL")
    return "\n".join(kept)


def _has_coordinates(line: str) -> bool:
    is_whole = len(line) >= _COORDINATE_COLUMNS[-1].stop
    return is_whole and all(_COORDINATE.fullmatch(line[columns]) for columns in _COORDINATE_COLUMNS)


def _read_chain(file: InputFile, chain: gemmi.Chain, parents: dict[str, str]) -> Structure | None:
    """The chain's amino acids that have a Cα; None if there are none."""
    sequence = []
    rows = []
    is_hetero = []
    for residue in chain:
        positions = _positions(residue)
        letter = _residue_letter(residue, parents) if "CA" in positions else None
        if letter:
            sequence.append(letter)
            rows.append([positions.get(name, _ABSENT) for name in ATOM_NAMES])
            is_hetero.append(residue.het_flag == "H")

    if not rows:
        return None
    if len(rows) > MAX_STRUCTURE_RESIDUES:
        raise file.error(f"chain {chain.name} has over {MAX_STRUCTURE_RESIDUES:,} residues. Cut out the part you need.")
    atoms = np.array(rows)
    if not (np.abs(atoms[:, CA]) < _FARTHEST).all():
        raise file.error(f"chain {chain.name} has a Cα without usable coordinates. Check the file.")

    kept = ~np.array(is_hetero) | _has_neighbour(atoms[:, CA])  # a free amino acid is a ligand
    if not kept.any():
        return None
    return Structure(chain.name, "".join(np.array(sequence)[kept]), atoms[kept])


def _positions(residue: gemmi.Residue) -> dict[str, list[float]]:
    positions = {atom.name: atom.pos.tolist() for atom in residue}
    for name in _OTHER_OXYGENS:
        if name in positions:
            positions.setdefault("O", positions[name])
    return positions


def _residue_letter(residue: gemmi.Residue, parents: dict[str, str]) -> str | None:
    """None for what is no amino acid, such as calcium or a ligand with an atom named CA."""
    name = parents.get(residue.name) or residue.name
    if name in _VARIANTS:
        return _VARIANTS[name]

    known = gemmi.find_tabulated_residue(name)
    if known and known.is_amino_acid():
        letter = known.one_letter_code.upper()
        return letter if letter in AMINO_ACIDS else "X"

    has_backbone = all(residue.find_atom(atom, "*") for atom in ("N", "C"))
    return "X" if has_backbone else None


def _has_neighbour(ca: Floats) -> Bools:
    """(L,): is each Cα linked to the one before or the one after?"""
    links = np.pad(np.linalg.norm(np.diff(ca, axis=0), axis=1) < _LINKED, 1)
    return links[1:] | links[:-1]
