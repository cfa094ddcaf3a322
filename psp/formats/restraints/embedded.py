"""The target that a restraint file holds itself, so that it needs no FASTA."""

import re
import warnings
from pathlib import PurePath

from psp.errors import InputWarning
from psp.formats.fasta import Record, read_fasta, safe_name
from psp.formats.restraints import amber, cyana, rosetta, sizes, talos, xplor
from psp.formats.restraints.chains import Residue, sequence_of
from psp.formats.restraints.context import Context
from psp.formats.restraints.cyana_sequence import is_sequence_file, only_chain, sequence_residues
from psp.formats.restraints.nef import NEF
from psp.formats.restraints.nmr_star import NMR_STAR
from psp.formats.restraints.numbering import residue_letter
from psp.formats.restraints.star import read_star
from psp.formats.restraints.star_restraints import chains_of
from psp.formats.restraints.wording import counted
from psp.formats.survey import opening_of
from psp.formats.text import InputFile

_WITHOUT_SEQUENCE = {
    "NEF without a sequence": NEF.signature,
    "NMR-STAR without a sequence": NMR_STAR.signature,
    "a table of TALOS": talos.TABLE,
    "a file of XPLOR's restraints": xplor.SIGNATURE,
    "a file of CYANA's restraints": cyana.SIGNATURE,
    "a file of AMBER's restraints": amber.SIGNATURE,
    "a file of Rosetta's constraints": rosetta.SIGNATURE,
}
_MOST_NAMED = 5  # ligands, in a warning


def embedded_target(file: InputFile) -> tuple[Record, int] | None:
    """The protein of a NEF, NMR-STAR or CYANA .seq file, and the number that the file gives its first residue.

    The record is named after the file. Of several chains it is the one that most restraints name. None if the file is
    of another format, or holds no sequence.
    """
    everything, chains = _residues_and_chains(file)
    if not everything:
        return None
    if not chains:
        others = _other_molecules(everything) or "only dummy residues"
        raise file.error(f"it holds no protein, but {others}. Give a protein's sequence.")
    _warn_of_the_rest(file, everything, chains)

    residues = chains[0]
    for residue in residues[:-1]:
        if residue.linking == "break":
            raise file.error(
                f"its sequence has a gap after residue {residue.code}. Give the whole sequence as a FASTA file, and "
                "this one to --restraints.",
                residue.line,
            )
    _warn_of_modified_residues(file, residues)

    stem = PurePath(file.short_name.removesuffix(".gz")).stem
    name = safe_name(re.sub(r"\s+", "_", stem))
    (record,) = read_fasta(InputFile(file.name, f">{name}\n{sequence_of(residues)}\n".encode()))
    first_number = residues[0].number
    return record, 1 if first_number is None else first_number


def refuse_bare_restraints(file: InputFile) -> None:
    """Raise an InputError that names the file's format, if that is one of NMR or of Rosetta."""
    opening = opening_of(file).text()
    for name, signature in _WITHOUT_SEQUENCE.items():
        if signature.search(opening):
            options = "--restraints or --ss" if signature is talos.TABLE else "--restraints"
            raise file.error(f"this is {name}. Give the protein's sequence as a FASTA file, and this one to {options}.")


def _residues_and_chains(file: InputFile) -> tuple[list[Residue], list[list[Residue]]]:
    """All the residues of the file's sequence, and the protein chains among them."""
    if is_sequence_file(file):
        residues = sequence_residues(file)
        chain = only_chain(file, residues)
        return residues, [chain] if chain else []

    opening = opening_of(file).text()
    for dialect in (NEF, NMR_STAR):
        if dialect.signature.search(opening):
            sizes.check_lines(file)
            sizes.check_statements(Context(file, sequence=""))
            star = read_star(file, file.text())
            return dialect.sequence(star), chains_of(star, dialect)
    return [], []


def _warn_of_the_rest(file: InputFile, everything: list[Residue], chains: list[list[Residue]]) -> None:
    if len(chains) > 1:
        first, *_, last = chains[0]
        folded = f"{first.chain} (residues {first.code} to {last.code})"
        message = f"{file.name}: it holds {len(chains)} protein chains, and psp folds {folded}"
        warnings.warn(message, InputWarning, stacklevel=3)
    in_proteins = {residue for chain in chains for residue in chain}
    if others := _other_molecules([residue for residue in everything if residue not in in_proteins]):
        warnings.warn(f"{file.name}: psp folds the protein without {others}", InputWarning, stacklevel=3)


def _other_molecules(residues: list[Residue]) -> str:
    """As in "DNA or RNA (4 nucleotides) and ZN"; empty if they are all dummies."""
    real = [residue for residue in residues if residue.linking != "dummy"]
    names = list(dict.fromkeys(residue.name for residue in real if not residue.is_nucleotide))
    parts = [", ".join(names[:_MOST_NAMED]) + ", ..." * (len(names) > _MOST_NAMED)] if names else []
    if count := sum(residue.is_nucleotide for residue in real):
        parts.insert(0, f"DNA or RNA ({counted(count, 'nucleotide')})")
    return " and ".join(parts)


def _warn_of_modified_residues(file: InputFile, residues: list[Residue]) -> None:
    modified = [
        f"{residue.name} {residue.code} as {residue.letter}"
        for residue in residues
        if residue_letter(residue.name) == "X" and residue.letter not in ("", "X")
    ]
    if modified:
        warnings.warn(f"{file.name}: psp reads {', '.join(modified)}", InputWarning, stacklevel=3)
