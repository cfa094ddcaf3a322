"""Our kernels with Rosetta's tables, against the scores that Rosetta itself printed."""

import re
import shutil
from dataclasses import replace

import numpy as np
import pytest

from psp._support.errors import InputError, InputWarning
from psp._support.storage import fingerprint
from psp.assess.scoring import score_file
from psp.energy.score3.centroid import new_centroid_model, weighted_terms
from psp.energy.score3.tables import TERMS
from psp.formats.rosetta_database import load_tables
from psp.formats.silent import read_silent
from psp.formats.structures import read_models
from psp.formats.text import read_input
from psp.protein.chain import build_atoms
from psp.protein.geometry import with_side_chains
from psp.protein.residues import CA
from psp.protein.superposition import best_fit


@pytest.fixture
def rosetta(reference_data):
    return reference_data / "rosetta"


def median_errors(decoys, tables, helix_cutoff=1e9):
    model = new_centroid_model(decoys[0].sequence, tables)
    model = model._replace(secondary=model.secondary._replace(helix_cutoff=helix_cutoff))
    ours = [weighted_terms(model, tables.function("score3"), decoy.atoms, decoy.letters) for decoy in decoys]
    errors = {
        term: [abs(own[term] - float(d.scores[term])) for own, d in zip(ours, decoys, strict=True)]
        for term in TERMS
        if term in decoys[0].scores
    }
    assert max(map(max, errors.values())) < 1
    return {term: np.median(own) for term, own in errors.items()}


@pytest.mark.parametrize(
    ("name", "helix_cutoff", "terms"),
    [
        ("1a32/decoys.out", 1e9, 10),
        ("brd4_membrane/BRD4_broker_cst_01.out", 12.05**2, 7),
        ("gpcr_membrane/rbroker_run1.out", 1e9, 7),
    ],
)
def test_silent_files(rosetta, name, helix_cutoff, terms):
    errors = median_errors(
        read_silent(read_input(rosetta / "decoys" / name)), load_tables(rosetta / "database"), helix_cutoff
    )
    assert len(errors) == terms and max(errors.values()) < 0.01


def test_the_usual_flags(rosetta):
    errors = median_errors(
        read_silent(read_input(rosetta / "decoys/2lzm/default.out")), load_tables(rosetta, rosetta_flags=True)
    )
    assert errors.pop("cenpack") < 0.1  # one decoy, in which rounded torsions move one pair across a step
    assert max(errors.values()) < 0.01


def test_beta_rich_decoys_with_their_rigid_part_restored(rosetta):
    with pytest.warns(InputWarning, match="not of ideal geometry"):
        decoys = read_silent(read_input(rosetta / "decoys/dvp_open/dvp.silent"))
    (rigid,) = read_models(read_input(rosetta / "decoys/dvp_open/ideal_model.pdb"))[0]
    restored, model = [], with_side_chains(rigid.sequence, rigid.atoms)
    lines = [line.split() for line in (rosetta / "decoys/dvp_open/dvp.silent").read_text().splitlines()]
    torsions = np.radians([[*map(float, words[2:5]), 0] for words in lines if words[0].isdecimal()])
    annotated = [words[1] for words in lines if words[0] == "ANNOTATED_SEQUENCE:"]
    cuts = [len(re.sub(r"\[.*?]", "", text.partition("cutpoint_lower")[0]).partition("[")[0]) for text in annotated]
    for decoy, conformation, cut in zip(decoys, torsions.reshape(100, 247, 4), cuts, strict=True):
        atoms, kept = decoy.atoms.copy(), np.r_[0:15, 53:247]
        rotation, shift = best_fit(model[kept, CA], atoms[kept, CA])
        rigid_part = model[kept] @ rotation + shift
        built = build_atoms(decoy.sequence, conformation)
        for side in (slice(14, cut), slice(cut, 54)):  # of the chain's cut
            rotation, shift = best_fit(built[side, CA], decoy.atoms[side, CA])
            if side.stop - side.start >= 3:
                atoms[side] = built[side] @ rotation + shift
        atoms[kept] = rigid_part
        restored.append(replace(decoy, atoms=atoms))
    errors = median_errors(restored, load_tables(rosetta / "database", rosetta_flags=True))
    # The rigid part comes from a PDB file, whose rounding puts the same few pairs across a step in every decoy.
    assert errors.pop("cenpack") < 0.25 and errors.pop("pair") < 0.02
    assert len(errors) == 8 and max(errors.values()) < 0.01


def test_centroid_pdb_files(rosetta):
    errors, tables = [], load_tables(rosetta / "database")
    for path in sorted((rosetta / "decoys/mmpred_centroid_pdb").iterdir()):
        labels, values = (
            re.search(rf"^{row} (.*)", path.read_text(), re.MULTILINE)[1].split() for row in ("label", "pose")
        )
        (score,) = score_file(read_input(path), tables)
        errors.append(
            [
                abs(score.terms[term] - float(values[labels.index(term)]))
                for term in ("vdw", "env", "pair", "cbeta", "rg", "cenpack")
            ]
        )
    assert len(errors) == 15 and (np.median(errors, axis=0) < [0.01] * 5 + [0.1]).all()


def test_a_database_with_comments_and_crlf_reads_the_same(rosetta, tmp_path):
    copy = shutil.copytree(rosetta / "database", tmp_path / "database", copy_function=shutil.copyfile)
    for path in [*copy.rglob("*.txt"), *copy.rglob("*.wts")]:
        path.write_bytes(b"# a comment\r\n" + path.read_bytes().replace(b"\n", b"\r\n") + b"\r\n// another\r\n")
    assert fingerprint(load_tables(copy)) == fingerprint(load_tables(rosetta / "database"))
    next(copy.rglob("env_log.txt")).write_text("ENV_LOG: ALA 0.1\n")
    with pytest.raises(InputError, match=r"env_log.txt: the row ENV_LOG: CYS is missing"):
        load_tables(copy)


def test_a_folder_that_is_no_database_is_refused(tmp_path):
    with pytest.raises(InputError, match="Give Rosetta's `database` folder"):
        load_tables(tmp_path)
