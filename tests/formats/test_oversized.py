"""Sequences, alignments and local structure that are past a limit are refused before they are parsed."""

import pytest

from psp.errors import InputError
from psp.evidence.inputs import Inputs
from psp.evidence.msa_database import database_alignment
from psp.evidence.target_file import read_target_file
from psp.formats import msa
from psp.formats.fragments import read_fragments
from psp.formats.msa import read_alignment
from psp.formats.secondary import read_secondary
from psp.formats.text import InputFile
from tests.formats.restraint_samples import nef
from tests.helpers import write

ROW = "MKVLAWDEHY" * 10
DEPTH = 12_000  # over a megabyte, of which only the first is decoded


class Unread(InputFile):
    def text(self):
        raise AssertionError("the whole file was decoded")


def block(part):
    return "".join(f"s{number} {part}\n" for number in range(DEPTH))


ALIGNMENTS = {
    "a3m": f">a->b\n{ROW[:50]}\n{ROW[50:]}\n\0" * DEPTH,
    "Stockholm": f"# STOCKHOLM 1.0\n{block(ROW[:50])}#=GC RF x\n\n{block(ROW[50:])}//\n",
    "jackhmmer": "# STOCKHOLM 1.0\n" + f"#=GS s DE {ROW}\n" * DEPTH + f"\n{block(ROW[:50])}\n{block(ROW[50:])}//\n",
    "Clustal": f"CLUSTAL W\n\n{block(ROW[:50])}   **\n\n{block(ROW[50:])}   .*\n",
    "CSV": "key,sequence\n" + f"-1,{ROW}\n" * DEPTH,
    "PSICOV": f"{ROW}\n\n" * DEPTH,
}


@pytest.mark.parametrize(("encoding", "end"), [("utf-8", "\n"), ("utf-8-sig", "\r"), ("utf-16", "\r\n")])
@pytest.mark.parametrize("name", ALIGNMENTS)
def test_an_alignments_rows_are_counted_exactly(name, encoding, end, monkeypatch):
    content = ALIGNMENTS[name].replace("\n", end).encode(encoding)
    monkeypatch.setattr(msa, "MAX_ALIGNMENT_CELLS", DEPTH * len(ROW))
    assert len(read_alignment(InputFile("a", content), ROW).rows) == DEPTH
    monkeypatch.setattr(msa, "MAX_ALIGNMENT_CELLS", DEPTH * len(ROW) - 1)
    with pytest.raises(InputError, match="it has 12,000 rows, and the limit at this length is 11,999"):
        read_alignment(Unread("a", content), ROW)


@pytest.mark.parametrize(
    ("name", "opening", "unit", "message"),
    [
        ("a.fasta", ">a\nMKVLAW\n>b\n", f"{ROW}\n", "line 3: this record .* the limit is 1,200"),
        ("a.fasta", "", ROW, "line 1: this record .* the limit is 1,200"),
        ("a.gp", "LOCUS a 3000000 aa\nORIGIN\n", f"1 {ROW}\n", "the limit is 1,200"),
        ("a.seq", "", "MET LYS\n" * 12, "the limit is 1,200"),
    ],
    ids=["FASTA", "one line", "GenBank", "CYANA"],
)
def test_a_huge_target(name, opening, unit, message):
    with pytest.raises(InputError, match=message):
        read_target_file(Unread(name, (opening + unit * 30_000).encode()), Inputs())


def test_an_alignment_of_huge_rows():
    with pytest.raises(InputError, match="rows run to over a megabyte each"):
        read_alignment(Unread("a", f">a\n{ROW * 30_000}\n".encode()), ROW)


def test_a_huge_record_of_a_database():
    with pytest.raises(InputError, match="line 1: this record is longer than HMMER's limit of 100,000"):
        database_alignment(ROW, write("db.fasta", f">a\n{ROW * 30_000}\n"))


def test_huge_fragments():
    residue = " 1abc A 1 M H -60.0 -40.0 180.0\n"
    with pytest.raises(InputError, match="fragments for 1,201 positions"):
        read_fragments(Unread("a", f"position: 1 neighbors: 1\n{residue}".encode() * 1201), 40)
    with pytest.raises(InputError, match="40,001 lines, and the limit for 4 residues is 40,000"):
        read_fragments(Unread("a", f"position: 1 neighbors: 1\n{residue * 40_000}".encode()), 4)


def test_a_huge_secondary_structure():
    with pytest.raises(InputError, match="limit of 4 MB"):
        read_secondary(Unread("a", b"1 M C 0.8 0.1 0.1\n" * 250_000), "MKV")


def test_a_huge_nef_file_as_the_target():
    content = nef(["1 . A 4 H A 9 HA 1 . 5"] * 100_001).encode()
    with pytest.raises(InputError, match="over 100,000 atom pairs"):
        read_target_file(Unread("a.nef", content), Inputs())


def test_a_proteome_with_one_protein_that_is_too_long():
    records = "".join(f">p{number}\n{ROW}\n" for number in range(DEPTH))
    content = f"{records}>longest\n{ROW * 12}\n>titin part\r\n{ROW * 6}\r\n{ROW * 6}A\r\n".encode()
    with pytest.raises(InputError, match="line 24003: titin has 1,201 residues, and the limit is 1,200"):
        read_target_file(Unread("proteome.fasta", content), Inputs())
