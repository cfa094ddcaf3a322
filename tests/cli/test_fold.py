import csv
import gzip
import io
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import gemmi
import mdtraj
import numpy as np
import pytest
from Bio.PDB import MMCIFParser, PDBParser

import psp
from psp.evidence import msa_server
from psp.protein.geometry import dihedral
from tests.helpers import QUICK, SEQUENCE, native, native_path, needs_extra, pdb_text, write


@pytest.fixture(autouse=True)
def fasta():
    return write("in.fasta", f">small a test\n{SEQUENCE}\n")


def coordinates(folder):
    return [line[30:54] for line in Path(folder, "model_1.pdb").read_text().splitlines() if line.startswith("ATOM")]


def test_a_fold_writes_what_other_programs_open(psp_command):
    result = psp_command("fold", "in.fasta", "-o", "out", "--decoys", "--seed", 7, *QUICK)
    assert result.status == 0 and "psp network" in result.out and "Folding small" in result.err
    folder = Path("out/small")
    models = {f"model_{rank}.{kind}" for rank in range(1, 6) for kind in ("pdb", "cif")}
    assert {path.name for path in folder.iterdir()} == models | {
        ".psp",
        "result.json",
        "report.html",
        "restraints.csv",
        "pae.json",
        "ensemble.pdb",
        "ensemble.csv",
        "decoys.out",
        "decoys.pdb",
    }
    summary = json.loads((folder / "result.json").read_text())
    assert (summary["version"], summary["seed"], summary["energy"]["tables"]) == (psp.__version__, 7, "open")
    assert [run["evaluations"] for run in summary["runs"]] == [400, 400]
    assert np.all(np.diff([model["score"] for model in summary["models"]]) >= 0)

    lddt = summary["models"][0]["estimated_lddt"]
    for name, parser in (("model_1.pdb", PDBParser()), ("model_1.cif", MMCIFParser())):
        assert [
            residue["CA"].bfactor for residue in parser.get_structure("x", folder / name).get_residues()
        ] == pytest.approx(lddt, abs=0.011)
        structure = gemmi.read_structure(str(folder / name))
        assert structure.helices and gemmi.one_letter_code(structure.entities[0].full_sequence) == SEQUENCE
        assert mdtraj.load(str(folder / name)).topology.to_fasta() == [SEQUENCE]
        if shutil.which("mkdssp"):
            assert "HHHH" in "".join(
                line[16:17]
                for line in subprocess.run(
                    ["mkdssp", "--output-format", "dssp", folder / name], capture_output=True, text=True
                ).stdout.splitlines()
            )
    quality = gemmi.cif.read(str(folder / "model_1.cif"))[0].find_values("_ma_qa_metric_local.metric_value")
    assert list(map(float, quality)) == pytest.approx(lddt, abs=0.011)

    scores = json.loads(psp_command("score", folder / "decoys.out", "--json").out)
    written = [
        float(line.split()[1])
        for line in (folder / "decoys.out").read_text().splitlines()[2:]
        if line.startswith("SCORE")
    ]
    assert len(scores) == mdtraj.load(folder / "decoys.pdb").n_frames >= 5
    assert np.median(np.abs(np.subtract([score["total"] for score in scores], written))) < 0.01


def test_only_the_seed_decides_the_coordinates(psp_command, monkeypatch):
    psp_command("fold", "in.fasta", "-o", "a", "--workers", 1, *QUICK)
    messy = gzip.compress(f">sp|P1|OTHER\r\n1 {SEQUENCE[:9].lower()} {SEQUENCE[9:]}*\r\n".encode("utf-16"))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(messy)))
    psp_command("fold", "-", "-o", "a", "--workers", 2, *QUICK)
    psp.fold(SEQUENCE, "a", evaluations=400, runs=2, templates=False)
    psp_command("fold", "in.fasta", "-o", "b", "--seed", 1, *QUICK)
    assert coordinates("a/small") == coordinates("a/sp_P1_OTHER") == coordinates("a/target") != coordinates("b/small")


def test_a_result_is_reused_and_never_overwritten_unasked(psp_command):
    table = write("links.csv", "residue1,residue2,upper\n2,27,6\n")
    command = ("fold", "in.fasta", "--restraints", table, *QUICK)
    psp_command(*command)
    before = Path("psp-results/small/result.json").read_text()
    assert "already folded" in psp_command(*command).err
    write("links.csv", "residue1,residue2,lower,weight\n2,27,30,20\n")
    refused = psp_command(*command)
    assert (
        refused.status == 2
        and "--overwrite" in refused.err
        and Path("psp-results/small/result.json").read_text() == before
    )

    write("psp-results/small/notes.txt", "mine")
    assert psp_command(*command, "--overwrite", "--models", 1).status == 0
    assert Path("psp-results/small/notes.txt").exists() and not Path("psp-results/small/model_2.pdb").exists()
    row = next(csv.DictReader(Path("psp-results/small/restraints.csv").read_text().splitlines()))
    assert (row["source"], row["line"], row["residue2"]) == ("links.csv", "2", "27") and float(row["distance"]) > 28


def test_a_batch_goes_on_past_a_failure_and_keeps_text_as_text(psp_command):
    write("many.fasta", f">../a.1 =HYPERLINK(1)<script>\n{SEQUENCE}\n>a.2\n{SEQUENCE[:5]}X\n>lost\n{SEQUENCE}\n")
    Path("msas").mkdir()
    write("msas/a.1.a3m", f">q\n{SEQUENCE}\n>h\nA{SEQUENCE[1:]}\n"), write("msas/a.2.aln", f"{SEQUENCE[:5]}A\n")
    result = psp_command(
        "fold", "many.fasta", "-o", "out", "--msa", "msas", "--predictor", "builtin", "--workers", 2, *QUICK
    )
    assert (
        result.status == 2
        and "error: lost: msas: no alignment for lost" in result.err
        and "warning: a.2: X" in result.err
    )
    rows = list(csv.DictReader(Path("out/summary.csv").read_text().splitlines()))
    assert [row["id"] for row in rows] == ["a.1", "a.2", "lost"] and rows[2]["verdict"] == "failed"
    assert rows[0]["description"] == "'=HYPERLINK(1)<script>" and "<script>" not in Path("out/index.html").read_text()
    assert "UNK A   6" in Path("out/a.2/model_1.pdb").read_text()
    assert [json.loads(Path(f"out/a.{k}/result.json").read_text())["evidence"]["alignment_depth"] for k in (1, 2)] == [
        2,
        1,
    ]


@pytest.mark.parametrize("command", ["fold", "fragments", "restraints"])
def test_a_batch_is_told_the_public_alignment_servers_terms_first(psp_command, server, monkeypatch, command):
    monkeypatch.setattr(msa_server, "DEFAULT_SERVER", os.environ["PSP_MSA_SERVER"])
    server.replies += [(200, b'{"status": "MAINTENANCE"}')] * 2
    result = psp_command(command, write("two.fasta", ">a\nMKVLAW\n>b\nMKVLAF\n"), "--msa-server")
    assert result.status == 2 and result.err.index("one job at a time") < result.err.index("Sending the sequence")


@pytest.mark.parametrize("size", [3, 9])
def test_written_fragments_and_secondary_structure_can_be_folded_with(psp_command, size):
    assert psp_command("fragments", "in.fasta", "--exclude-homologs", "-o", "made").status == 0
    given = ("--fragments", f"made/small/fragments.{size}mers", "--ss", "made/small/secondary.ss2")
    result = psp_command("fold", "in.fasta", *given, "--method", "rosetta", *QUICK)
    assert (
        f"{size}-mers from your file" in result.out
        and "your secondary structure" in result.out
        and "network" not in result.out
    )
    wrong = psp_command("fold", write("short.fasta", SEQUENCE[:20]), *given[:2])
    assert wrong.status == 2 and "made for a sequence length of 28, and the target has 20" in wrong.err


def test_a_users_template_and_native(psp_command):
    sequence, real = native("1BXY_B")
    write("t.fasta", sequence), write("mine.pdb", pdb_text(sequence.replace("K", "R"), real))
    result = psp_command(
        "fold", "t.fasta", "--template", "mine.pdb", "--native", native_path("1BXY_B"), *QUICK, "--evaluations", 2000
    )
    summary = json.loads(Path("psp-results/target/result.json").read_text())
    assert "mine.pdb chain A (" in result.out and summary["models"][0]["against_native"]["tm_score"] > 0.9
    (scored,) = json.loads(
        psp_command("evaluate", "psp-results/target/model_1.cif", "--native", native_path("1BXY_B"), "--json").out
    )
    assert scored["tm_score"] == pytest.approx(summary["models"][0]["against_native"]["tm_score"], abs=1e-3)


@pytest.mark.parametrize("method", ["hybrid", "rosetta", "glcea"])
def test_the_shortest_peptide_folds(method):
    assert psp.fold("GAK", method=method, evaluations=200, runs=1, templates=False).models[0].ca.shape == (3, 3)


def test_relaxed_models_are_whole_and_sound():
    needs_extra("atoms", "openmm")
    path = write(
        "relaxed.pdb",
        psp.fold(SEQUENCE, evaluations=1500, runs=1, models=1, relax=True, templates=False).files["model_1.pdb"],
    )
    residues = list(PDBParser().get_structure("x", path).get_residues())
    assert "NZ" in residues[1] and "OXT" in residues[-1]
    assert all(
        dihedral(*(residue[name].coord for name in ("CA", "N", "C", "CB"))) > 0.3
        for residue in residues
        if "CB" in residue
    )
    assert min(a - b for k, own in enumerate(residues) for other in residues[k + 2 :] for a in own for b in other) > 2.3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.fasta"], "missing.fasta: cannot read it"),
        (["."], "cannot read it"),
        (["in.fasta", "--msa", "empty"], "empty: the file is empty"),
        (["in.fasta", "--restraints", "in.fasta"], "in.fasta, line 1: no restraints were recognised"),
        (["in.fasta", "--template", "in.fasta"], "no protein chain"),
        (["in.fasta", "--native", native_path("1PTF_A")], "no chain has the model's sequence"),
        (["in.fasta", "--max-identity", 70], "a fraction from 0 to 1"),
        (["in.fasta", "--runs", 0], "runs cannot be 0"),
        (["in.fasta", "--method", "rosetta", "--restraints", "links"], "Use rosetta-d"),
        (["in.fasta", "--predictor", "trrosetta", "--offline"], "psp weights --wheel"),
        (["in.fasta", "--msa", "in.fasta", "--msa-server"], "Choose one"),
        (["in.fasta", "-o", "empty"], "cannot write here"),
        (["two.fasta", "--restraints", "links"], "describes one sequence"),
    ],
)
def test_bad_input_exits_with_2_and_the_cause(psp_command, arguments, message):
    write("empty", ""), write("links", "2 20 0 8 0.9\n"), write("two.fasta", ">a\nMKVLAW\n>b\nMKVLAW\n")
    result = psp_command("fold", *arguments)
    assert result.status == 2 and message in result.err and not result.out
    assert not list(Path().rglob("result.json"))


def test_help_does_not_load_the_numerical_libraries():
    loaded = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "psp", "fold", "--help"], capture_output=True, text=True
    )
    assert "--exclude-homologs" in loaded.stdout and "numpy" not in loaded.stderr


def test_score_says_where_its_letters_and_tables_come_from(psp_command):
    result = psp_command("score", native_path("1THX_A"), "--json")
    (score,) = json.loads(result.out)
    assert "DSSP" in result.err and score["tables"] == "open" and score["terms"]["ss_pair"] < -10
    assert score["total"] == pytest.approx(sum(score["terms"].values()))
    (halved,) = json.loads(psp_command("score", native_path("1THX_A"), "--json", "--rosetta-flags").out)
    assert halved["terms"]["rg"] == pytest.approx(score["terms"]["rg"] / 2)
