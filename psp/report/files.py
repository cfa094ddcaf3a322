"""A prediction's table of restraints, and its decoys."""

from collections.abc import Iterator, Sequence

import numpy as np

from psp.energy.score3.centroid import new_centroid_model, weighted_terms
from psp.energy.score3.tables import Score3Tables
from psp.folding.predict import Outcome
from psp.formats.models import atom_records, backbone_residues
from psp.formats.silent import format_silent
from psp.formats.table import format_csv
from psp.protein.chain import SECONDARY, build_atoms
from psp.protein.residues import ATOM_NAMES, CA
from psp.protein.superposition import best_fit
from psp.restraints.checks import RestraintCheck

_RESTRAINT_COLUMNS = (
    "source",
    "line",
    "residue1",
    "atom1",
    "residue2",
    "atom2",
    "lower",
    "upper",
    "distance",
    "violation",
)


def restraint_table(checks: Sequence[RestraintCheck]) -> str:
    def rows(check: RestraintCheck) -> Iterator[list[object]]:
        figures = np.round(np.column_stack([check.bounds, check.distances, check.violations]).astype(float), 2).tolist()
        for line, (i, j), (a, b), row in zip(
            check.lines.tolist(), check.residues.tolist(), check.atoms, figures, strict=True
        ):
            yield [
                check.source.name,
                line or "",
                i + 1,
                ATOM_NAMES[a],
                j + 1,
                ATOM_NAMES[b],
                *("" if value == np.inf else value for value in row),
            ]

    return format_csv([_RESTRAINT_COLUMNS, *(row for check in checks for row in rows(check))])


def decoy_files(outcome: Outcome, tables: Score3Tables) -> dict[str, str]:
    """Every run's final decoys: as a silent file, and as a trajectory superposed on model 1."""
    sequence, conformations = outcome.evidence.sequence, np.concatenate([run.conformations for run in outcome.runs])
    energies = np.concatenate([run.energies for run in outcome.runs])
    model, scores, frames = new_centroid_model(sequence, tables), [], []
    for number, (conformation, energy) in enumerate(zip(conformations, energies, strict=True), start=1):
        atoms = build_atoms(sequence, conformation)
        terms = weighted_terms(model, tables.function("score3"), atoms, conformation[:, SECONDARY])
        scores.append({"score": sum(terms.values()), **terms, "psp_energy": energy})
        rotation, shift = best_fit(atoms[:, CA], outcome.models[0].ca)
        records = atom_records(sequence, backbone_residues(sequence, atoms @ rotation + shift))
        frames.append(f"MODEL     {number:4d}\n{records[: records.rindex('END')]}ENDMDL\n")
    return {"decoys.out": format_silent(sequence, conformations, scores), "decoys.pdb": "".join(frames) + "END\n"}
