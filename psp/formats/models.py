"""Write a model as PDB and as ModelCIF."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import gemmi
import numpy as np

from psp._support.arrays import Floats, Ints
from psp._support.version import __version__
from psp.protein.residues import ATOM_NAMES, CB, HELIX, STRAND, THREE_LETTERS

Residue = dict[str, list[float]]  # positions in Å by atom name
_CHAIN = "A"


class FinishedModel(NamedTuple):
    sequence: str
    residues: list[Residue]
    letters: Ints  # H, E, L codes
    lddt: Floats  # (L,), 0 to 100
    tm_score: float
    completeness: str  # a sentence on which atoms it has


def backbone_residues(sequence: str, atoms: Floats) -> list[Residue]:
    """N, CA, C, O and, but for glycine, CB."""
    return [
        dict(zip(ATOM_NAMES[: CB + (letter != "G")], positions, strict=False))
        for letter, positions in zip(sequence, atoms.tolist(), strict=True)
    ]


def atom_records(sequence: str, residues: list[Residue], b_factors: Floats | None = None) -> str:
    lines: list[str] = []
    for number, (letter, residue) in enumerate(zip(sequence, residues, strict=True), start=1):
        for name, (x, y, z) in residue.items():
            b_factor = 0 if b_factors is None else b_factors[number - 1]
            place = f"{THREE_LETTERS[letter]} {_CHAIN}{number:4d}    {x:8.3f}{y:8.3f}{z:8.3f}"
            lines.append(f"ATOM  {len(lines) + 1:5d}  {name:<3} {place}  1.00{b_factor:6.2f}           {name[0]}  ")
    lines.append(f"TER   {len(lines) + 1:5d}      {THREE_LETTERS[sequence[-1]]} {_CHAIN}{len(sequence):4d}")
    return "".join(f"{line:<80}\n" for line in [*lines, "END"])


def format_pdb(model: FinishedModel) -> str:
    names = [THREE_LETTERS[letter] for letter in model.sequence]
    lines = [
        f"{'HEADER    PREDICTED STRUCTURE':<62}XXXX",
        f"TITLE     MODEL BY PSP {__version__}",
        "EXPDTA    THEORETICAL MODEL",
        f"REMARK 220 ESTIMATED TM-SCORE {model.tm_score:.2f}. B-FACTORS ARE ESTIMATED LDDT, 0 TO 100.",
        f"REMARK 220 {model.completeness.upper()}",
        *(
            f"SEQRES {row:3d} {_CHAIN} {len(names):4d}  {' '.join(names[k : k + 13])}"
            for row, k in enumerate(range(0, len(names), 13), 1)
        ),
    ]
    for k, (first, last) in enumerate(_runs(model.letters, HELIX), start=1):
        lines.append(
            f"HELIX  {k:3d} {k:3d} {names[first]} {_CHAIN} {first + 1:4d}  {names[last]} {_CHAIN} {last + 1:4d}  "
            f"1{last - first + 1:36d}"
        )
    for k, (first, last) in enumerate(_runs(model.letters, STRAND), start=1):
        lines.append(
            f"SHEET    1 {k:3d} 1 {names[first]} {_CHAIN}{first + 1:4d}  {names[last]} {_CHAIN}{last + 1:4d}  0"
        )
    lines.append("CRYST1    1.000    1.000    1.000  90.00  90.00  90.00 P 1           1")
    return "".join(f"{line:<80}\n" for line in lines) + atom_records(model.sequence, model.residues, model.lddt)


def format_cif(model: FinishedModel, rank: int) -> str:
    structure = gemmi.read_pdb_string(format_pdb(model))
    structure.name = structure.info["_entry.id"] = f"model_{rank}"
    structure.setup_entities()
    structure.entities[0].name, structure.entities[0].subchains = "1", [_CHAIN]
    for number, residue in enumerate(structure[0][0], start=1):
        residue.subchain, residue.entity_id, residue.label_seq = _CHAIN, "1", number
    document = structure.make_mmcif_document(
        gemmi.MmcifOutputGroups(True, cell=False, symmetry=False, auth_all=True, group_pdb=True)
    )
    for category, columns in _model_categories(model, rank).items():
        document.sole_block().set_mmcif_category(f"_{category}.", columns)
    return document.as_string()


def _runs(letters: Ints, letter: int) -> Iterator[tuple[int, int]]:
    for found, group in groupby(range(len(letters)), key=lambda i: letters[i]):
        if found == letter and len(positions := list(group)) > 1:
            yield positions[0], positions[-1]


def _model_categories(model: FinishedModel, rank: int) -> dict[str, dict[str, list]]:
    length, names = len(model.sequence), [THREE_LETTERS[letter] for letter in model.sequence]
    numbers = list(range(1, length + 1))
    ones = [1] * length
    chains = [_CHAIN] * length
    kinds = sorted(set(names))
    scheme = dict.fromkeys(("seq_id", "pdb_seq_num", "auth_seq_num"), numbers) | dict.fromkeys(
        ("mon_id", "pdb_mon_id", "auth_mon_id"), names
    )
    return {
        "audit_conform": {"dict_name": ["mmcif_ma.dic"], "dict_version": ["1.4.5"]},
        "struct": {
            "entry_id": [f"model_{rank}"],
            "title": [f"Model {rank} by psp"],
            "pdbx_model_details": [model.completeness],
        },
        "software": {
            "pdbx_ordinal": [1],
            "name": ["psp"],
            "version": [__version__],
            "classification": ["model building"],
        },
        "chem_comp": {
            "id": kinds,
            "type": ["peptide linking" if kind == "GLY" else "L-peptide linking" for kind in kinds],
        },
        "pdbx_poly_seq_scheme": {
            "asym_id": chains,
            "entity_id": ones,
            **scheme,
            "pdb_strand_id": chains,
            "pdb_ins_code": [False] * length,
        },
        "ma_data": {"id": [1, 2], "name": ["target", "model"], "content_type": ["target", "model coordinates"]},
        "ma_target_entity": {"entity_id": [1], "data_id": [1], "origin": [None]},
        "ma_target_entity_instance": {"asym_id": [_CHAIN], "entity_id": [1]},
        "ma_model_list": {
            "ordinal_id": [1],
            "model_id": [1],
            "model_group_id": [1],
            "model_name": [f"Model {rank}"],
            "data_id": [2],
            "model_type": ["Ab initio model"],
        },
        "ma_qa_metric": {
            "id": [1, 2],
            "name": ["estimated TM-score", "estimated lDDT"],
            "type": ["pTM", "pLDDT"],
            "mode": ["global", "local"],
        },
        "ma_qa_metric_global": {
            "ordinal_id": [1],
            "model_id": [1],
            "metric_id": [1],
            "metric_value": [round(model.tm_score, 3)],
        },
        "ma_qa_metric_local": {
            "ordinal_id": numbers,
            "model_id": ones,
            "label_asym_id": chains,
            "label_seq_id": numbers,
            "label_comp_id": names,
            "metric_id": [2] * length,
            "metric_value": np.round(model.lddt.astype(float), 2).tolist(),
        },
    }
