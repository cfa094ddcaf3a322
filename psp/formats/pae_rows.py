"""Find the rows of a PAE that belong to a chain: by their names where the file has any, and else by counting tokens."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby

import gemmi
import numpy as np

from psp._support.arrays import Ints
from psp.formats.pae import AlignedErrors
from psp.formats.structures import FileChain, StructureFile

_NamedRows = dict[str, dict[str, list[int]]]  # by chain id, and then by residue number


def token_rows(errors: AlignedErrors, entry: StructureFile, chain: FileChain) -> Ints | None:
    """The matrix's row (L,) for each residue of a chain; None if they cannot be told, for `misfit`'s reason."""
    if errors.tokens:
        named = _named_rows(errors)
        if all(_rows_by_name(named, each) is not None for each in entry.chains):
            return _rows_by_name(named, chain)
    elif _may_be_reordered(errors, entry):
        return None

    for counts in _token_counts(entry):
        if counts.sum() == len(errors.matrix) and _agrees_with_names(errors, entry, counts):
            starts = np.cumsum(counts) - counts
            offsets = [_ca_token(*pair) for pair in zip(chain.residues, counts[chain.places], strict=True)]
            return starts[chain.places] + np.array(offsets)
    return None


def is_whole(errors: AlignedErrors, entry: StructureFile) -> bool:
    """Has the structure as many tokens as the PAE?"""
    return any(counts.sum() == len(errors.matrix) for counts in _token_counts(entry))


def misfit(errors: AlignedErrors, entry: StructureFile) -> str:
    """Why `token_rows` finds none. It follows the structure's name in a message."""
    if not errors.tokens and _may_be_reordered(errors, entry) and is_whole(errors, entry):
        return "has ligands, whose rows only AlphaFold 3's own JSON can tell from the protein's"
    residues = f"has {sum(len(chain.residues) for chain in entry.chains)} residues"
    return f"{residues}, whose chain ids and numbers do not tell which rows are theirs" if errors.tokens else residues


def _named_rows(errors: AlignedErrors) -> _NamedRows:
    named: _NamedRows = defaultdict(dict)
    for row, (chain, number) in enumerate(errors.tokens):
        named[chain].setdefault(number, []).append(row)
    return dict(named)


def _rows_by_name(named: _NamedRows, chain: FileChain) -> Ints | None:
    """These hold for a part of the prediction too."""
    numbers = [str(residue.seqid.num) for residue in chain.residues]
    namesake = named.get(chain.structure.name, {})
    if list(namesake) != numbers and any(list(other) == numbers for other in named.values()):
        return None  # it may as well be that other chain under a new name

    rows = []
    for residue, number in zip(chain.residues, numbers, strict=True):
        tokens = namesake.get(number, [])
        if len(tokens) not in (1, len(_heavy_atoms(residue))):
            return None
        rows.append(tokens[_ca_token(residue, len(tokens))])
    return np.array(rows) if len(set(rows)) == len(rows) else None


def _token_counts(entry: StructureFile) -> Iterator[Ints]:
    """How many tokens each residue of the model has, in each of the ways in which predictors count."""
    residues = [(chain.name, residue) for chain in entry.model for residue in chain]
    is_protein = np.zeros(len(residues), dtype=bool)
    for chain in entry.chains:
        is_protein[chain.places] = True
    in_polymer = is_protein | [name in entry.others.nucleic_acids for name, _ in residues]
    is_standard = np.array([_is_standard(residue) for _, residue in residues])
    atoms = np.array([len(_heavy_atoms(residue)) for _, residue in residues])

    yield is_protein.astype(int)  # AlphaFold 2 and ESMFold
    yield np.where(in_polymer & is_standard, 1, atoms)  # AlphaFold 3, Boltz-1 and Chai
    yield np.where(in_polymer, 1, atoms)  # Boltz-2, where a modified residue is one token


def _may_be_reordered(errors: AlignedErrors, entry: StructureFile) -> bool:
    """AlphaFold 3 has the rows in the job's order, but may write ligands last. Boltz and Chai keep one order."""
    has_other_rows = len(errors.matrix) > sum(len(chain.residues) for chain in entry.chains)
    return has_other_rows and bool(entry.others.ligands) and b"AlphaFold" in entry.file.content


def _agrees_with_names(errors: AlignedErrors, entry: StructureFile, counts: Ints) -> bool:
    """Do the chains and residues part the rows where any names do? A whole model may then have been renamed."""
    if not errors.tokens:
        return True
    named = [[len(rows) for rows in chain.values()] for chain in _named_rows(errors).values()]
    names = [chain.name for chain in entry.model for _ in chain]
    by_chain = groupby(((name, count) for name, count in zip(names, counts, strict=True) if count), lambda x: x[0])
    return named == [[count for _, count in residues] for _, residues in by_chain]


def _is_standard(residue: gemmi.Residue) -> bool:
    known = gemmi.find_tabulated_residue(residue.name)
    return bool(known and known.is_standard())


def _heavy_atoms(residue: gemmi.Residue) -> list[str]:
    return [atom.name for atom in residue if not atom.is_hydrogen()]


def _ca_token(residue: gemmi.Residue, tokens: int) -> int:
    """Which of a residue's tokens stands for it, from 0."""
    return 0 if tokens == 1 else _heavy_atoms(residue).index("CA")
