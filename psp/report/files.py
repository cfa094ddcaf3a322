"""A prediction's tables of restraints, and its decoys."""

from collections.abc import Sequence

import numpy as np

from psp._support.arrays import Floats
from psp.energy.score3.centroid import new_centroid_model, weighted_terms
from psp.energy.score3.tables import Score3Tables
from psp.folding.model import finished
from psp.folding.outcome import Outcome
from psp.formats.models import format_decoys
from psp.formats.silent import format_silent
from psp.formats.table import format_csv
from psp.protein.chain import SECONDARY, build_atoms
from psp.protein.residues import CA
from psp.protein.superposition import best_fit
from psp.report.restraints import STATUSES, statuses
from psp.restraints.checks import Check, DihedralCheck, RestraintCheck
from psp.restraints.dihedrals import TORSION_NAMES

_OUTCOME_COLUMNS = ("violation", "status")
_RESTRAINT_COLUMNS = ("source", "line", "residue1", "atom1", "residue2", "atom2", "lower", "upper", "distance")
_DIHEDRAL_COLUMNS = ("source", "line", "residue", "torsion", "lower", "upper", "angle")


def restraint_table(checks: Sequence[Check], first_number: int) -> str:
    """The text of restraints.csv: a row for each checked distance, in Å. Residues count from `first_number`."""
    rows: list[Sequence[object]] = [_RESTRAINT_COLUMNS + _OUTCOME_COLUMNS]
    for check in checks:
        if isinstance(check, RestraintCheck):
            first_residues, second_residues = (check.residues + first_number).T.tolist()
            first_atoms = [first for first, _ in check.atom_names]
            second_atoms = [second for _, second in check.atom_names]
            lengths = [_cells(column, decimals=2) for column in (*check.bounds.T, check.distances, check.violations)]
            rows += _rows(check, [first_residues, first_atoms, second_residues, second_atoms, *lengths])
    return format_csv(rows)


def dihedral_table(checks: Sequence[DihedralCheck], first_number: int) -> str:
    """The text of dihedrals.csv: a row for each restraint, in degrees. Residues count from `first_number`."""
    rows: list[Sequence[object]] = [_DIHEDRAL_COLUMNS + _OUTCOME_COLUMNS]
    for check in checks:
        residues = (check.residues + first_number).tolist()
        torsions = [TORSION_NAMES[torsion] for torsion in check.torsions]
        angles = [
            _cells(np.degrees(column), decimals=1) for column in (*check.bounds.T, check.angles, check.violations)
        ]
        rows += _rows(check, [residues, torsions, *angles])
    return format_csv(rows)


def _rows(check: Check, columns: Sequence[Sequence[object]]) -> list[Sequence[object]]:
    """Each restraint's source and line, its cells of these columns, and its status. None is an empty cell."""
    lines = [line or None for line in check.lines.tolist()]  # 0 marks a restraint that stands on no line
    names = [STATUSES[code].name for code in statuses(check).tolist()]
    return [(check.source.name, *cells) for cells in zip(lines, *columns, names, strict=True)]


def _cells(values: Floats, decimals: int) -> list[float | None]:
    """An infinite value, which means that there is no bound, leaves its cell empty."""
    rounded = np.round(values.astype(float), decimals).tolist()
    return [None if value == np.inf else value for value in rounded]


def decoy_files(outcome: Outcome, tables: Score3Tables) -> dict[str, str]:
    """Every run's final decoys, as the text of two files by name.

    decoys.out is a Rosetta silent file, with score3's terms from `tables` and the search's own energy as psp_energy.
    decoys.pdb has a model for each decoy, superposed on model 1.
    """
    sequence = outcome.evidence.sequence
    first_number = finished(outcome.models[0]).first_number
    conformations = np.concatenate([run.conformations for run in outcome.runs])
    energies = np.concatenate([run.energies for run in outcome.runs])
    decoys = [build_atoms(sequence, conformation) for conformation in conformations]

    scorer = new_centroid_model(sequence, tables)
    score3 = tables.function("score3")
    scores = []
    for atoms, conformation, energy in zip(decoys, conformations, energies, strict=True):
        terms = weighted_terms(scorer, score3, atoms, conformation[:, SECONDARY])
        scores.append({"score": sum(terms.values()), **terms, "psp_energy": energy})

    reference = outcome.models[0].ca
    return {
        "decoys.out": format_silent(sequence, conformations, scores, first_number),
        "decoys.pdb": format_decoys(sequence, [_superposed(atoms, reference) for atoms in decoys], first_number),
    }


def _superposed(atoms: Floats, reference_ca: Floats) -> Floats:
    rotation, shift = best_fit(atoms[:, CA], reference_ca)
    return atoms @ rotation + shift
