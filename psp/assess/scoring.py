"""score3, term by term, of structures in files."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress, groupby

import numpy as np

from psp._support.arrays import Bools
from psp.energy.score3.centroid import new_centroid_model, weighted_terms
from psp.energy.score3.tables import Score3Tables
from psp.errors import InputWarning
from psp.formats.silent import Decoy, is_silent, read_silent
from psp.formats.structures import StructureFile, each_model
from psp.formats.text import InputFile
from psp.protein.dssp import assign_secondary
from psp.protein.geometry import with_side_chains
from psp.protein.residues import CB, CEN
from psp.protein.structure import Structure

# A chain is scored only if this many of its residues have N, CA, C and O.
_LEAST_WHOLE_SHARE = 0.5
_FEWEST_WHOLE = 2


@dataclass(frozen=True)
class Score:
    """The energy of one structure. The fields are the keys of `psp score --json`."""

    file: str
    name: str  # of the decoy, or of the model and chain
    total: float
    terms: dict[str, float]  # weighted
    tables: str  # their name
    letters: str  # where the secondary structure came from: "file" or "DSSP"


def score_file(file: InputFile, tables: Score3Tables, function: str = "score3") -> Iterator[Score]:
    """Score each decoy of a silent file, or each chain of each model of a structure file, in file order.

    `function` names the weights: score0, score1, score2, score5 or score3.
    """
    if is_silent(file):
        decoys = read_silent(file)
        secondary_source = "file"
    else:
        decoys = _structure_decoys(file)
        secondary_source = "DSSP"

    weights = tables.function(function)
    for sequence, same_sequence in groupby(decoys, key=lambda decoy: decoy.sequence):
        model = new_centroid_model(sequence, tables)
        for decoy in same_sequence:
            terms = weighted_terms(model, weights, decoy.atoms, decoy.secondary)
            yield Score(
                file=file.name,
                name=decoy.name,
                total=sum(terms.values()),
                terms=terms,
                tables=tables.name,
                letters=secondary_source,
            )


def _structure_decoys(file: InputFile) -> list[Decoy]:
    models = list(each_model(file))
    decoys = []
    for number, entry in enumerate(models, start=1):
        for chain in entry.chains:
            name = file.short_name
            if len(models) > 1:
                name += f" model {number}"
            if len(entry.chains) > 1:
                name += f" chain {chain.structure.name}"
            decoys.append(_as_centroid(file, name, chain.structure))
    for message in dict.fromkeys(filter(None, map(_left_out, models))):
        warnings.warn(f"{file.name}: {message}", InputWarning, stacklevel=2)
    return decoys


def _left_out(entry: StructureFile) -> str:
    """What the scores of a model do not cover; empty if it is one protein chain."""
    left_out = ["the contacts between chains"] if len(entry.chains) > 1 else []
    left_out += entry.others.phrases()
    return f"each protein chain is scored alone. Left out: {'; '.join(left_out)}" if left_out else ""


def _as_centroid(file: InputFile, name: str, chain: Structure) -> Decoy:
    """The file's backbone, with its own CB and CEN if it is a centroid model, and ideal ones otherwise."""
    whole = _whole_residues(file, name, chain)
    sequence = "".join(compress(chain.sequence, whole))
    given = chain.atoms[whole]

    atoms = with_side_chains(sequence, given)
    is_centroid_model = np.isfinite(given[:, CEN]).any()
    if is_centroid_model:
        atoms = np.where(np.isfinite(given), given, atoms).astype(np.float32)
    secondary = assign_secondary(sequence, atoms[None])[0]
    return Decoy(name, sequence, atoms, secondary, {})


def _whole_residues(file: InputFile, name: str, chain: Structure) -> Bools:
    """Which residues have a whole backbone. Refuses a chain with too few, and warns of one with gaps."""
    whole = np.asarray(np.isfinite(chain.atoms[:, :CB]).all(axis=(1, 2)))
    if whole.sum() < max(_LEAST_WHOLE_SHARE * len(chain.sequence), _FEWEST_WHOLE):
        raise file.error(f"chain {chain.name} lacks backbone atoms. Give a structure with N, CA, C and O.")

    if not whole.all() or chain.breaks.any():
        gaps = f"{chain.breaks.sum()} breaks and {np.sum(~whole)} residues without a whole backbone"
        message = f"{name} has {gaps}; its whole residues are scored as one unbroken chain"
        warnings.warn(message, InputWarning, stacklevel=2)
    return whole
