"""Of a template's file, the right rows of its PAE are taken, and all that is left out is named."""

import warnings

import numpy as np
import pytest

from psp.errors import InputError, InputWarning
from psp.evidence.inputs import Inputs, load_target
from psp.formats.fasta import Record
from tests.complexes import molecule, strand
from tests.helpers import native, text_file
from tests.predictions import ATOMS, LENGTH, SEQUENCE, TITLE, as_mmcif, pae_json, records

OTHER, OTHER_ATOMS = native("1BXY_B")
NUMBERS = list(range(1, LENGTH + 1))
OTHER_NUMBERS = NUMBERS[: len(OTHER)]
SURE = TITLE + records(92)


def templates(structures, paes=()):
    files = {"templates": structures, "paes": paes}
    inputs = Inputs(**{name: tuple(text_file(text, "given") for text in texts) for name, texts in files.items()})
    return load_target(Record("hpr", SEQUENCE), inputs, offline=True).templates


def numbered_pae(size, **others):
    """Each row holds a tenth of its index."""
    return pae_json(np.tile(np.arange(size)[:, None] / 10, size), **others)


def named_pae(chains, atom_ids=None):
    """`chains` has each one's residue number for each of its tokens."""
    return numbered_pae(
        sum(map(len, chains.values())),
        token_chain_ids=[name for name, numbers in chains.items() for _ in numbers],
        token_res_ids=[number for numbers in chains.values() for number in numbers],
        atom_chain_ids=[name for name in atom_ids or chains for _ in range(5)],
    )


def rows(structure, pae):
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        (template,) = templates([structure], [pae])
    return np.round(10 * template.accuracy.pae[:, 0]).astype(int).tolist()


def rows_from(first):
    return list(range(first, first + LENGTH))


@pytest.mark.parametrize("atom_ids", ["AB", "LP"])
def test_rows_follow_the_job_though_the_ligand_is_written_last(atom_ids):
    ligand, protein = atom_ids
    model = as_mmcif(records(92, chain=protein) + molecule("LIG", ligand))
    assert rows(model, named_pae({"A": [1] * 4, "B": NUMBERS}, atom_ids)) == rows_from(4)


def test_tokens_that_are_only_lettered_take_the_ids_of_the_atoms():
    assert rows(SURE, named_pae({"A": [*NUMBERS, 88], "B": NUMBERS}, "HA")) == rows_from(88)
    copies = TITLE + records(60, chain="B") + records(92)
    assert rows(copies, named_pae({"A": NUMBERS, "B": NUMBERS}, "BA")) == rows_from(LENGTH)


def test_chains_that_were_saved_in_another_order_keep_their_rows():
    model = SURE + records(92, chain="H", sequence=OTHER, atoms=OTHER_ATOMS)
    assert rows(model, named_pae({"H": OTHER_NUMBERS, "A": NUMBERS})) == rows_from(len(OTHER))


def test_residue_numbers_may_be_written_as_decimals():
    assert rows(SURE, named_pae({"B": [1.0], "A": list(map(float, NUMBERS))})) == rows_from(1)


def test_a_modified_residue_of_a_cut_model_has_the_row_of_its_alpha_carbon():
    model = TITLE + records(92, chain="B").replace("MET B   1", "MSE B   1")  # five atoms, of which Cα is the second
    assert rows(model, named_pae({"A": [1, 2], "B": [1] * 4 + NUMBERS})) == [3, *range(7, 6 + LENGTH)]


def test_a_whole_model_may_be_renamed_and_renumbered():
    renumbered = "".join(f"{a[:22]}{int(a[22:26]) + 4:4d}{a[26:]}" for a in records(92, chain="X").splitlines(True))
    assert rows(TITLE + renumbered, named_pae({"A": NUMBERS})) == rows_from(0)


def test_rows_are_counted_past_modified_nucleotides_and_free_amino_acids():
    """Boltz-2 gives a modified residue one token, and each atom of a ligand one, whatever the ligand is."""
    before = strand("B", ("DA", "5CM", "DG")) + molecule("TRP", "C", atoms=("N", "CA", "C", "O", "CB"))
    assert rows(before + records(92, chain="D"), numbered_pae(8 + LENGTH)) == rows_from(8)
    assert rows(before + records(92, chain="D"), numbered_pae(11 + LENGTH)) == rows_from(11)


UNPLACED = {
    "a chain that was cut out and renamed": (SURE, named_pae({"A": [*NUMBERS, 88], "B": NUMBERS}), "chain ids and"),
    "another order and other names": (
        TITLE + records(92, chain="X") + molecule("LIG", "Y"),
        named_pae({"A": [1] * 4, "B": NUMBERS}),
        "chain ids and",
    ),
    "AlphaFold 3's matrix without its names": (
        as_mmcif(records(92, chain="B") + molecule("LIG", "A"), "\n_software.name AlphaFold\n"),
        numbered_pae(4 + LENGTH),
        "only AlphaFold 3's own JSON",
    ),
    "too few names": (SURE, numbered_pae(LENGTH, token_chain_ids=["A"], token_res_ids=[1]), "do not both name"),
    "chains without tokens": (SURE, named_pae({"A": NUMBERS}, "HA"), "1 chains and atom_chain_ids 2"),
}


@pytest.mark.parametrize("case", UNPLACED)
def test_rows_that_cannot_be_told_are_refused(case):
    structure, pae, message = UNPLACED[case]
    with pytest.raises(InputError, match=message):
        rows(structure, pae)


def test_a_named_pae_goes_to_the_model_that_it_fits_whole():
    part = TITLE + records(92, sequence=SEQUENCE[:50], atoms=ATOMS[:50])
    shorter, whole = templates([part, SURE], [named_pae({"A": NUMBERS})])
    assert shorter.accuracy.pae is None and len(whole.accuracy.pae) == LENGTH


def test_a_ptm_is_read_in_quotes_and_never_dropped_in_silence():
    (template,) = templates([SURE], [numbered_pae(LENGTH, ptm="0.83")])
    assert template.accuracy.tm_score == 0.83
    with pytest.warns(InputWarning, match="ptm is no number between 0 and 1"):
        (template,) = templates([SURE], [numbered_pae(LENGTH, ptm=83)])
    assert template.accuracy.tm_score is None


WATERS = molecule("HOH", "A", 300, ["O"]) + molecule("SOL", "W", 1, ["OW"])
LEFT_OUT = {
    "HEM": molecule("HEM", "A", 200),
    "UNL": molecule("UNL", "A", 1),  # docking programs give it a residue's number
    "2 ZN, GLU": molecule("ZN", "A", 201, ["ZN"])
    + molecule("ZN", "A", 202, ["ZN"])
    + molecule("GLU", "A", 203, ["CA"]),
    "protein chain B; nucleic acid chains C, D; ATP": (
        records(0, chain="B", sequence=OTHER, atoms=OTHER_ATOMS)
        + strand("C")
        + strand("D")
        + molecule("ATP", "E", atoms=("C1'", "O3'"))
    ),
}


@pytest.mark.parametrize("names", LEFT_OUT)
def test_one_warning_names_all_that_is_left_out_but_water(names):
    with pytest.warns(InputWarning) as caught:
        templates([f"EXPDTA    X-RAY DIFFRACTION\n{records(20)}TER\n{LEFT_OUT[names]}{WATERS}"])
    assert [str(each.message) for each in caught] == [f"given: only protein chain A is used. Left out: {names}"]


@pytest.mark.filterwarnings("error")
def test_water_and_modified_residues_are_not_warned_of():
    modified = "".join(f"HETATM{a[6:]}".replace("MET", "MSE") if "MET" in a else a for a in records(0).splitlines(True))
    assert templates([modified + WATERS])[0].identity == 1
