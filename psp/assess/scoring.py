"""score3, term by term, of structures in files."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from psp._support.errors import InputWarning
from psp.energy.score3.centroid import CentroidModel, new_centroid_model, weighted_terms
from psp.energy.score3.tables import Score3Tables
from psp.formats.silent import Decoy, is_silent, read_silent
from psp.formats.structures import read_models
from psp.formats.text import InputFile
from psp.protein.dssp import assign_secondary
from psp.protein.geometry import with_side_chains
from psp.protein.residues import CB, CEN
from psp.protein.structure import Structure


@dataclass(frozen=True)
class Score:
    file: str
    name: str
    total: float
    terms: dict[str, float]  # weighted
    tables: str
    letters: str  # where the H/E/L letters came from: "file" or "DSSP"


def score_file(file: InputFile, tables: Score3Tables, function: str = "score3") -> Iterator[Score]:
    """Each decoy of a silent file, or each chain of each model, in file order."""
    decoys, letters = (read_silent(file), "file") if is_silent(file) else (_structure_decoys(file), "DSSP")
    models: dict[str, CentroidModel] = {}
    for decoy in decoys:
        if decoy.sequence not in models:
            models = {decoy.sequence: new_centroid_model(decoy.sequence, tables)}
        terms = weighted_terms(models[decoy.sequence], tables.function(function), decoy.atoms, decoy.letters)
        yield Score(file.name, decoy.name, sum(terms.values()), terms, tables.name, letters)


def _structure_decoys(file: InputFile) -> list[Decoy]:
    models, decoys = read_models(file), []
    for number, chains in enumerate(models, start=1):
        for chain in chains:
            name = (
                file.short_name
                + (f" model {number}" if len(models) > 1 else "")
                + (f" chain {chain.name}" if len(chains) > 1 else "")
            )
            decoys.append(_as_centroid(file, name, chain))
    return decoys


def _as_centroid(file: InputFile, name: str, chain: Structure) -> Decoy:
    """The file's backbone, with its own CB and CEN if it is a centroid model, and ideal ones otherwise."""
    whole = np.isfinite(chain.atoms[:, :CB]).all(axis=(1, 2))
    if whole.sum() < max(len(chain.sequence) / 2, 2):
        raise file.error(f"chain {chain.name} lacks backbone atoms. Give a structure with N, CA, C and O.")
    if not whole.all() or chain.breaks.any():
        gaps = f"{chain.breaks.sum()} breaks and {np.sum(~whole)} residues without a whole backbone"
        warnings.warn(
            f"{name} has {gaps}; its whole residues are scored as one unbroken chain", InputWarning, stacklevel=2
        )
    sequence, given = "".join(np.array(list(chain.sequence))[whole]), chain.atoms[whole]
    atoms = with_side_chains(sequence, given)
    if np.isfinite(given[:, CEN]).any():
        atoms = np.where(np.isfinite(given), given, atoms).astype(np.float32)
    return Decoy(name, sequence, atoms, assign_secondary(sequence, atoms[None])[0], {})
