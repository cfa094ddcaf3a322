"""Fragment files and secondary-structure predictions."""

import numpy as np
import pytest

from psp.errors import InputError
from psp.formats.fasta import read_fasta
from psp.formats.fragments import format_fragments, read_fragments
from psp.formats.secondary import format_ss2, read_secondary
from psp.formats.text import read_input
from tests.formats.restraint_samples import TALOS
from tests.helpers import SEQUENCE, text_file

FRAGMENT = (
    " 1abc A    10 K H  -60.000  -45.000  180.000\n 1abc A    11 V E -120.000  130.000 -179.000  0.1 P 1\n 1abc "
    "_    12 G L   80.000   10.000  178.000\n\n"
)
FRAGMENTS = "".join(f" position: {k} neighbors: 2\n\n{FRAGMENT * 2}" for k in (1, 2))


@pytest.mark.parametrize("content", [FRAGMENTS, FRAGMENTS.replace("\n\n", "\n"), FRAGMENTS.replace("\n", "\n\n")])
def test_fragments_by_hand(content):
    fragments = read_fragments(text_file(content), 4)
    assert fragments.conformations.shape == (2, 2, 3, 4)
    assert fragments.conformations[1, 1, 1] == pytest.approx([*np.radians([-120, 130, -179]), 1])


@pytest.mark.parametrize(
    ("content", "length", "message"),
    [
        (FRAGMENTS, 3, "made for a sequence length of 4, and the target has 3"),
        (FRAGMENTS, 9, "made for a sequence length of 4, and the target has 9"),
        (FRAGMENTS[: -len(FRAGMENT)], 4, "line 11: position 2 is repeated, or lacks some"),
        (FRAGMENTS.replace("130.000", "nan"), 4, "line 4: expected"),
        (">p\nMKVL\n", 4, "line 1: expected `position"),
    ],
)
def test_fragment_refusals(content, length, message):
    with pytest.raises(InputError, match=message):
        read_fragments(text_file(content), length)


def test_written_fragments_read_back(landscape):
    picked = landscape.evidence.small
    again = read_fragments(text_file(format_fragments(picked)), len(SEQUENCE))
    assert np.abs(again.conformations - picked.conformations).max() < 1e-4


def test_real_fragment_files(reference_data):
    paths = [
        path
        for path in (reference_data / "formats/fragments").glob("*/*")
        if "mers" in path.name or path.name.startswith("aa")
    ]
    assert len(paths) > 10
    for path in paths:
        fasta = next(path.parent.glob("*.fasta"), None)
        length = len(read_fasta(read_input(fasta))[0].sequence) if fasta else 56
        size = 9 if "9m" in path.name or "09_" in path.name else 3
        assert read_fragments(read_input(path), length).conformations.shape == (length - size + 1, 200, size, 4)


@pytest.mark.parametrize(
    "content",
    [
        "# PSIPRED VFORMAT\n\n1 M C 0.8 0.1 0.1\n2 K H 0.1 0.8 0.1\n3 V E 0.1 0.1 0.8\n",
        "1 M C 0.1 0.1 0.8\n2 K H 0.8 0.1 0.1\n3 V E 0.1 0.8 0.1\n",
        "# PSIPRED HFORMAT\n\nConf: 66\nPred: CH\n  AA: MK\n     10\n\nConf: 6\nPred: E\n  AA: V\n",
    ],
)
def test_secondary_structure_in_any_column_order(content):
    secondary = read_secondary(text_file(content), "MKV")
    assert secondary == pytest.approx(0.1 + 0.7 * np.eye(3)[[2, 0, 1]], abs=0.04)
    assert read_secondary(text_file(format_ss2("MKV", secondary)), "MKV") == pytest.approx(secondary, abs=1e-3)
    with pytest.raises(InputError, match=r"line \d: residue 2 is K here, but R"):
        read_secondary(text_file(content), "MRV")
    with pytest.raises(InputError, match="covers 3 residues, and the target has 4"):
        read_secondary(text_file(content), "MKVL")


def test_three_predictors_real_files_agree_on_a_helical_protein(reference_data):
    sequence = read_fasta(read_input(reference_data / "formats/contacts_rr/1enh.fasta"))[0].sequence
    paths = list((reference_data / "formats/ss").glob("1enh.*"))
    helix = [read_secondary(read_input(path), sequence)[:, 0].mean() for path in paths]
    assert helix == pytest.approx([0.65] * 3, abs=0.1)


def test_taloss_torsions_are_sent_to_their_own_option():
    with pytest.raises(InputError, match=r"TALOS's torsions.*--restraints"):
        read_secondary(text_file(TALOS), "MK")
