"""Tags, signal peptides, disordered tails and membrane helices. Their true ends are UniProt's."""

import numpy as np
import pytest

import psp
from psp._support.numerics import distances_between
from psp.evidence.gather import gather_evidence
from psp.evidence.settings import EvidenceSettings
from psp.evidence.target import Target
from psp.formats.fasta import Record, read_fasta
from psp.formats.text import read_input
from psp.networks.local import predict_local_structure
from psp.protein.residues import LOOP
from psp.protein.sequence_signals import loose_ends, membrane_spans
from tests.helpers import ROOT, native, native_path, read_restraints, text_file

HPR = native()[0]
PET_28 = "MGSSHHHHHHSSGLVPRGSH"
SSB = (
    "MASRGVNKVILVGNLGQDPEVRYMPNGGAVANITLATSESWRDKATGEMKEQTEWHRVVLFGKLAEVASEYLRKGSQVYIEGQLRTRKWTDQSGQDRYTTEVVVNVGGTMQMLGG"
    "RQGGGAPAGGNIGGGQPQGGWGQPQQPQGGNQFSGGAQSRPQQSAPAAPSNEPPMDFDDDIPF"
)
GLYCOPHORIN = "SEPEITLIIFGVMAGVIGTILLISYGIRRLIKKSPSDVK"


def ends_of(sequence):
    found = loose_ends(sequence, predict_local_structure(sequence).secondary[:, LOOP])
    return [(kind, residues.start, residues.stop) for kind, residues in found]


@pytest.mark.parametrize(
    ("before", "after", "expected"),
    [
        (PET_28 + "M", "", [("tag", 0, 21)]),
        ("", "LEHHHHHH", [("tag", 87, 95)]),
        ("MDYKDDDDK", "GSENLYFQGWSHPQFEK", [("tag", 0, 9), ("tag", 98, 113)]),
        ("MRSLLILVLCFLPLAALG", "", [("signal peptide", 0, 18)]),  # hen lysozyme's
        ("MALWMRLLPLLALLALWGPDPAAA", "", [("signal peptide", 0, 24)]),  # insulin's
    ],
)
def test_tags_and_signal_peptides_are_found_with_their_ends(before, after, expected):
    assert ends_of(before + HPR + after) == expected


def test_the_tail_of_e_colis_ssb_is_disordered():
    ((kind, start, stop),) = ends_of(SSB)
    assert (kind, stop) == ("disordered tail", 178) and 108 <= start <= 120  # its fold ends at about 113


def test_ordered_proteins_and_bare_tags_have_no_loose_ends():
    sequences = [record.sequence for record in read_fasta(read_input(ROOT / "targets" / "tuning.fasta"))]
    assert sum(bool(ends_of(sequence)) for sequence in sequences) <= 1
    assert ends_of(PET_28) == []


def test_a_membrane_helix_is_found_and_a_soluble_protein_has_none():
    (span,) = membrane_spans(GLYCOPHORIN)
    assert "FGVMAGVIG" in GLYCOPHORIN[span.start : span.stop]
    assert membrane_spans(HPR) == membrane_spans("MKELT") == []


def test_a_restraint_keeps_its_residue_in_the_fold():
    sequence = PET_28 + HPR
    link = read_restraints(text_file("residue1,residue2,upper\n9,60,8\n"), sequence)
    target = Target(Record("tagged", sequence), restraints=(link,))
    evidence = gather_evidence(target, EvidenceSettings(templates=False, predictor="builtin"))
    assert [end.residues for end in evidence.loose_ends] == [range(8)]


def test_a_tag_is_left_uncollapsed_with_low_confidence_and_the_result_says_so():
    prediction = psp.fold(PET_28 + HPR, evaluations=2000, runs=2, models=1)
    model = prediction.models[0]
    (end,) = prediction.summary["evidence"]["loose_ends"]
    assert (end["kind"], end["first"]) == ("tag", 1) and 15 <= end["last"] <= 21
    assert f"Residues 1-{end['last']} look like a tag" in prediction.summary["confidence"]["advice"]

    assert distances_between(model.ca[:8], model.ca[21:]).min() > 10
    assert model.estimated_lddt[:15].max() <= 25 < 70 < np.median(model.estimated_lddt[21:])
    assert psp.evaluate(prediction, native_path("1PTF_A")).tm_score > 0.9


def test_the_verdict_names_a_membrane_helix():
    prediction = psp.fold(GLYCOPHORIN, evaluations=300, runs=1, models=1, templates=False)
    assert "may cross a membrane" in prediction.summary["confidence"]["advice"]
