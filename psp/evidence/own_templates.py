"""Read the structures that a user gives as templates, with the pLDDT and the PAE of those that are predictions."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from psp.errors import InputError, InputWarning
from psp.formats.databases import find_deposit
from psp.formats.left_out import chains_phrase
from psp.formats.makers import stated_maker
from psp.formats.pae import AlignedErrors, read_pae
from psp.formats.pae_rows import is_whole, misfit, token_rows
from psp.formats.plddt import Column, is_experimental, judge_column, read_plddt, stated_figures, stated_tm_score
from psp.formats.structures import FileChain, StructureFile, check_chain, read_structure_file
from psp.formats.text import InputFile, Source
from psp.templates.model import Template, chain_template
from psp.templates.predicted import DOUBTFUL_PLDDT, StatedAccuracy

Opener = Callable[[str, Source], InputFile]  # reads an input and records it, under the option that named it


@dataclass(eq=False)
class _Given:
    """One of the user's structures."""

    entry: StructureFile
    chain: FileChain  # the one that fits the target best
    errors: AlignedErrors | None = None

    def fits(self, errors: AlignedErrors) -> bool:
        return not is_experimental(self.entry) and token_rows(errors, self.entry, self.chain) is not None


def load_templates(
    sequence: str, structures: Sequence[Source], paes: Sequence[Source], open_input: Opener, offline: bool
) -> tuple[Template, ...]:
    """Make a template of each structure.

    Parameters
    ----------
    sequence : str
        The target's.
    structures : sequence of Source
        Files, PDB ids and AlphaFold DB ids.
    paes : sequence of Source
        Each goes to the predicted structure whose size it has, and among those of one size they go in order.
    open_input : callable
    offline : bool
        Refuse an id that is not in the cache, rather than download it.
    """
    given = [_open_structure(sequence, source, open_input, offline) for source in structures]
    _pair_errors(given, [read_pae(open_input("pae", source)) for source in paes])
    return tuple(_template(sequence, structure) for structure in given)


def _open_structure(sequence: str, source: Source, open_input: Opener, offline: bool) -> _Given:
    deposit = find_deposit(source, offline)
    chain_name = deposit.chain if deposit else None
    # Two chains of one file are two inputs, and must give two results.
    role = f"template, chain {chain_name}" if chain_name else "template"
    entry = read_structure_file(open_input(role, deposit.file if deposit else source))
    check_chain(entry.file, chain_name, [chain.structure for chain in entry.chains])

    chains = [chain for chain in entry.chains if chain_name in (None, chain.structure.name)]
    given = _Given(entry, _best_chain(sequence, entry, chains))
    _warn_of_left_out(given, [chain.structure.name for chain in chains if chain is not given.chain])
    if deposit and deposit.pae:
        _pair_errors([given], [read_pae(open_input("pae", deposit.pae))])
    return given


def _warn_of_left_out(given: _Given, other_chains: list[str]) -> None:
    """`other_chains` are the protein chains that psp passed over, and not those that the user did."""
    left_out = [f"protein {chains_phrase(other_chains)}"] if other_chains else []
    left_out += given.entry.others.phrases()
    if left_out:
        used = chains_phrase([given.chain.structure.name])
        message = f"{given.entry.file.name}: only protein {used} is used. Left out: {'; '.join(left_out)}"
        warnings.warn(message, InputWarning, stacklevel=2)


def _best_chain(sequence: str, entry: StructureFile, chains: list[FileChain]) -> FileChain:
    """That with the most identical residues. Of a prediction's copies of it, the surest."""
    templates = [chain_template("", sequence, chain.structure) for chain in chains]
    identical = [template.identical_residues if template else 0 for template in templates]
    if not any(identical):
        raise entry.file.error("no chain with N, CA, C and O atoms aligns with the target. Give a related structure.")

    copies = [chain for chain, count in zip(chains, identical, strict=True) if count == max(identical)]
    if len(copies) > 1 and _looks_predicted(entry, copies[0]):
        return max(copies, key=lambda chain: stated_figures(entry, chain).mean())
    return copies[0]


def _looks_predicted(entry: StructureFile, chain: FileChain) -> bool:
    return judge_column(entry, chain) in (Column.PLDDT, Column.LIKELY_PLDDT)


def _pair_errors(given: list[_Given], paes: list[AlignedErrors]) -> None:
    """Give each PAE to a structure, or refuse it. One that the user gives replaces one that was downloaded."""
    waiting = list(given)
    for index, errors in enumerate(paes):
        fitting = [structure for structure in waiting if structure.fits(errors)]
        if not fitting:
            raise _misfit(errors, waiting)

        alike = sum(other.matrix.shape == errors.matrix.shape for other in paes[index:])
        fitting = [structure for structure in fitting if is_whole(errors, structure.entry)] or fitting
        if len(fitting) > alike:
            fitting = [structure for structure in fitting if structure.errors is None] or fitting
        if len(fitting) > alike:
            fitting = [
                structure for structure in fitting if _looks_predicted(structure.entry, structure.chain)
            ] or fitting
        if len(fitting) > alike:
            names = " and ".join(structure.entry.file.short_name for structure in fitting)
            raise errors.file.error(f"this PAE fits {names} alike. Give one for each of them, in their order.")
        fitting[0].errors = errors
        waiting.remove(fitting[0])


def _misfit(errors: AlignedErrors, waiting: list[_Given]) -> InputError:
    if not waiting:
        return errors.file.error("every template has its PAE already. Give one for each predicted model.")
    reasons = []
    for structure in waiting:
        reason = "is an experimental structure" if is_experimental(structure.entry) else misfit(errors, structure.entry)
        reasons.append(f"{structure.entry.file.short_name} {reason}")
    return errors.file.error(
        f"this PAE has {len(errors.matrix)} rows, but {', and '.join(reasons)}. "
        "Give both files as the predictor wrote them, uncut: psp takes the chain and the part that it needs."
    )


def _template(sequence: str, given: _Given) -> Template:
    file = given.entry.file
    accuracy = _stated_accuracy(given.entry, given.chain, given.errors)
    template = chain_template(file.short_name, sequence, given.chain.structure, accuracy, stated_maker(given.entry))
    assert template is not None
    if not template.confidence.any():
        message = (
            f"{file.name}: no residue that aligns with the target has a pLDDT over {DOUBTFUL_PLDDT}, so this model is "
            "no evidence of the structure. psp folds without it, and keeps its own estimates as low unless other "
            "evidence earns more"
        )
        warnings.warn(message, InputWarning, stacklevel=2)
    return template


def _stated_accuracy(entry: StructureFile, chain: FileChain, errors: AlignedErrors | None) -> StatedAccuracy | None:
    plddt = read_plddt(entry, chain, is_predicted=errors is not None)
    is_alone = len(entry.chains) == 1  # a complex's pTM says little of one chain
    if errors is None:
        return None if plddt is None else StatedAccuracy(plddt, tm_score=stated_tm_score(entry) if is_alone else None)

    rows = token_rows(errors, entry, chain)
    assert rows is not None
    tm_score = errors.tm_score if len(rows) == len(errors.matrix) else None
    return StatedAccuracy(plddt, errors.matrix[np.ix_(rows, rows)], tm_score)
