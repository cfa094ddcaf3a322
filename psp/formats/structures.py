"""Read protein chains from PDB and mmCIF files."""

import re

import gemmi
import numpy as np

from psp._support.limits import MAX_STRUCTURE_RESIDUES
from psp.formats.text import InputFile
from psp.protein.residues import AMINO_ACIDS, ATOM_NAMES, CA
from psp.protein.structure import Structure

# Force fields' names for protonation states, and the two rarer coded residues.
_PARENTS = dict.fromkeys(("HID", "HIE", "HIP", "HSD", "HSE", "HSP"), "H") | dict.fromkeys(("CYX", "CYM", "SEC"), "C")
_PARENTS |= {"ASH": "D", "GLH": "E", "LYN": "K", "PYL": "K"}
_OTHER_OXYGENS = {"OT1", "OC1", "O1"}  # the last residue's O, as force fields name it
_LINKED = 4.5  # Å between consecutive Cα


def read_models(file: InputFile) -> list[list[Structure]]:
    """The protein chains of each model, in file order."""
    parsed = _parse(file)
    parsed.remove_alternative_conformations()
    parents = {residue.res_id.name: residue.parent_comp_id for residue in parsed.mod_residues}
    models = [[chain for part in model if (chain := _read_chain(file, part, parents))] for model in parsed]
    if not any(models):
        raise file.error("it holds no protein chain with Cα atoms. Give a PDB or mmCIF file of a protein.")
    return [chains for chains in models if chains]


def _parse(file: InputFile) -> gemmi.Structure:
    text = file.text()
    try:
        if re.search(r"^[ \t]*_atom_site\.", text, re.MULTILINE):
            blocks = gemmi.cif.read_string(text.encode("ascii", "replace").decode())
            parsed = gemmi.make_structure_from_block(
                next(block for block in blocks if block.find_values("_atom_site.Cartn_x"))
            )
        else:
            parsed = gemmi.read_pdb_string(_checked_pdb(file, text))
    except (ValueError, RuntimeError, IndexError, StopIteration) as error:
        reason = str(error).strip().partition("\n")[0] or "no coordinates"
        raise file.error(f"cannot read this structure ({reason}). Check that the file is whole.") from None
    parsed.merge_chain_parts()
    return parsed


def _checked_pdb(file: InputFile, text: str) -> str:
    """Only the records that matter, since gemmi stumbles over odd ones, and reads bad numbers as zero."""
    kept = []
    for number, line in enumerate(text.encode("ascii", "replace").decode().split("\n"), start=1):
        if line.startswith(("ATOM ", "HETATM")):
            if len(line) < 54 or not all(re.fullmatch(r" *-?\d*\.\d+ *", line[k : k + 8]) for k in (30, 38, 46)):
                raise file.error(
                    "columns 31 to 54 do not hold three coordinates. Check that the file is whole.", number
                )
            kept.append(line[:66].ljust(66))
        elif line.startswith(("MODEL", "ENDMDL", "MODRES")):
            kept.append(line)
        elif line.strip() == "END" and "ENDMDL" not in kept[-1:]:  # some trajectories end every frame so
            kept.append("ENDMDL")
    return "\n".join(kept)


def _letter(residue: gemmi.Residue, parents: dict[str, str]) -> str | None:
    """None for what is no amino acid, such as calcium or a ligand with an atom named CA."""
    name = parents.get(residue.name) or residue.name
    if name in _PARENTS:
        return _PARENTS[name]
    if (known := gemmi.find_tabulated_residue(name)) and known.is_amino_acid():
        letter = known.one_letter_code.upper()
        return letter if letter in AMINO_ACIDS else "X"
    return "X" if all(residue.find_atom(atom, "*") for atom in ("N", "C")) else None


def _read_chain(file: InputFile, chain: gemmi.Chain, parents: dict[str, str]) -> Structure | None:
    letters, rows, hetero = [], [], []
    for residue in chain:
        positions = {atom.name: atom.pos.tolist() for atom in residue}
        if "CA" in positions and (letter := _letter(residue, parents)):
            for name in positions.keys() & _OTHER_OXYGENS:
                positions.setdefault("O", positions[name])
            letters.append(letter)
            rows.append([positions.get(name, [np.nan] * 3) for name in ATOM_NAMES])
            hetero.append(residue.het_flag == "H")
    if len(rows) > MAX_STRUCTURE_RESIDUES:
        raise file.error(f"chain {chain.name} has over {MAX_STRUCTURE_RESIDUES:,} residues. Cut out the part you need.")
    if not rows:
        return None
    atoms = np.array(rows)
    if not (np.abs(atoms[:, CA]) < 1e5).all():
        raise file.error(f"chain {chain.name} has a Cα without usable coordinates. Check the file.")
    links = np.pad(np.linalg.norm(np.diff(atoms[:, CA], axis=0), axis=1) < _LINKED, 1)
    kept = ~np.array(hetero) | links[1:] | links[:-1]  # a free amino acid is a ligand
    return Structure(chain.name, "".join(np.array(letters)[kept]), atoms[kept]) if kept.any() else None
