"""What is no structure or no PAE is refused by its true name, and a chain past the limit before it is parsed."""

import io
import json
import zipfile

import numpy as np
import pytest

from psp.errors import InputError
from psp.evidence.inputs import Inputs, load_target
from psp.formats.fasta import Record
from psp.formats.pae import read_pae
from psp.formats.silent import read_silent
from psp.formats.structures import read_models
from tests.helpers import text_file, write
from tests.predictions import SEQUENCE, as_mmcif, pae_json, records, saved


def zipped(*names):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name in names:
            archive.writestr(name, "")
    return stream.getvalue()


NEITHER = {
    "BinaryCIF": b"\x83\xa7version\xa50.3.0\xa7encoder\xa4mine\xaadataBlocks\x91\x82\xa6header\xa41UBQ\x00\x03",
    "MMTF": b"\xde\x00\x25\xa8numAtoms\x05\xabmmtfVersion\xa51.0.0",
    "mmJSON": '{"data_1UBQ": {"atom_site": {"id": [1]}}}',
    "PDBML": '<?xml version="1.0"?>\n<PDBx:datablock datablockName="1UBQ">\n',
    "a job of Boltz, in YAML": "version: 1\nsequences:\n  - protein:\n      id: A\n      sequence: MKV\n",
    "a job of the AlphaFold server": json.dumps(
        [{"name": "job", "sequences": [{"proteinChain": {}}], "modelSeeds": []}]
    ),
    "AlphaFold 3's summary": '{"chain_pair_pae_min": [[0.7]], "ptm": 0.8}',
    "Boltz's summary": '{"confidence_score": 0.9, "complex_plddt": 0.9}',
    "Boltz's predicted distance error": saved(np.savez_compressed, pde=np.ones((3, 3))),
    "a predictor's list of pLDDT": saved(np.savez_compressed, plddt=np.ones(3)),
    "Chai's table of scores": saved(np.savez, aggregate_score=[0.9], ptm=[0.9]),
    "a zip archive of models": zipped("fold_job_model_0.cif", "terms_of_use.md"),
    "a Rosetta silent file": "SEQUENCE: MKV\nSCORE: score description\n",
    "a sequence or an alignment": "#3\t1\n>101\nMKV\n",
}
PAES = [pae_json(np.ones((3, 3)), plddt=[90] * 3), saved(np.savez_compressed, pae=np.ones((3, 3)))]
STRUCTURES = [records(90), as_mmcif(records(90))]


@pytest.mark.parametrize("reader", [read_models, read_pae])
@pytest.mark.parametrize("name", NEITHER)
def test_other_files_are_named(name, reader):
    with pytest.raises(InputError, match=f"this is {name}"):
        reader(text_file(NEITHER[name]))


def test_a_model_and_its_pae_are_named_when_swapped():
    for content in [*PAES, saved(np.save, np.ones((3, 3)))]:
        with pytest.raises(InputError, match=r"this is .*PAE.* goes to --pae"):
            read_models(text_file(content))
    for content in STRUCTURES:
        with pytest.raises(InputError, match=r"this is a structure, .* Chai-1 run locally writes none"):
            read_pae(text_file(content))


@pytest.mark.parametrize("option", ["msa", "restraints", "ss", "fragments"])
def test_a_model_and_its_pae_are_named_when_given_as_other_evidence(option):
    for contents, message in ((PAES, "goes to --pae"), (STRUCTURES, "goes to --template")):
        for content in contents:
            path = write("given", content)
            with pytest.raises(InputError, match=message):
                load_target(Record("hpr", SEQUENCE), Inputs(**{option: path if option in ("msa", "ss") else (path,)}))


def pdb_trace(numbers, location=" "):
    line = "ATOM      1  CA {}ALA A{:4d}    {:8.3f}   0.000   0.000\n"
    return "".join(line.format(location, number, 3.8 * (number % 2)) for number in numbers)


def mmcif_trace(lengths):
    columns = (
        "id type_symbol label_atom_id label_alt_id label_comp_id label_asym_id label_seq_id Cartn_x Cartn_y Cartn_z"
    )
    rows = (f"1 C CA . ALA {name} {k} {3.8 * (k % 2)} 0 0\n" for name, size in lengths.items() for k in range(size))
    return "data_x\nloop_\n" + "".join(f"_atom_site.{name}\n" for name in columns.split()) + "".join(rows)


TOO_LONG = {
    "PDB, whose numbers wrap round": (read_models, f"REMARK\n{pdb_trace(k % 10_000 for k in range(1, 10_002))}ATOM 1"),
    "mmCIF": (read_models, mmcif_trace({"B": 5, "A": 10_001}) + "1 C 'CB"),
    "silent": (read_silent, f"SEQUENCE: {'A' * 10_001}\nSCORE: 1 decoy\n"),
}


@pytest.mark.parametrize("kind", TOO_LONG)
def test_a_chain_past_the_limit_is_refused_before_the_file_is_parsed(kind):
    """Each file ends in damage that its parser would report."""
    reader, text = TOO_LONG[kind]
    with pytest.raises(InputError, match="has over 10,000 residues"):
        reader(text_file(text))


def test_so_it_is_in_utf_16(monkeypatch):
    monkeypatch.setattr("psp.formats.structures.pdb_models", None)
    with pytest.raises(InputError, match="has over 10,000 residues"):
        read_models(text_file(f"REMARK\n{pdb_trace(range(1, 10_002))}".encode("utf-16")))


def test_the_limit_is_on_one_chain():
    halves = pdb_trace(range(1, 5002)) * 2
    assert [len(chain.sequence) for chain in read_models(text_file(halves))[0]] == [5001, 5001]
    alternates = "".join(pdb_trace([k], location) for k in range(1, 5002) for location in "AB")
    assert len(read_models(text_file(alternates))[0][0].sequence) == 5001
    assert [len(chain.sequence) for chain in read_models(text_file(mmcif_trace({"A": 10_000, "B": 5})))[0]] == [
        10_000,
        5,
    ]
