import sys
from pathlib import Path
from unittest.mock import MagicMock, call

import numpy as np
import pytest

from psp.energy.score3.centroid import new_centroid_model, score_conformations
from psp.energy.score3.pyrosetta import PoseScorer, load_pyrosetta
from psp.errors import InputError
from psp.formats.rosetta_database import load_tables
from psp.protein.chain import extended
from psp.search.plan import plan_search
from psp.search.settings import SearchSettings
from psp.search.space import ConformationSpace
from tests.helpers import ROOT, SEQUENCE

INSTALL_COMMAND = "pip install pyrosetta --find-links https://west.rosettacommons.org/pyrosetta/quarterly/release"


@pytest.fixture(autouse=True)
def fresh_import():
    load_pyrosetta.cache_clear()
    yield
    load_pyrosetta.cache_clear()


def test_parity_with_the_real_library(landscape):
    reason = f"needs PyRosetta, which has its own licence: `{INSTALL_COMMAND}`"
    pyrosetta = pytest.importorskip("pyrosetta", reason=reason)
    tables = load_tables(Path(pyrosetta.__file__).parent)
    decoys = ConformationSpace(landscape, 0).sample(30, np.random.default_rng(0))
    ours = score_conformations(new_centroid_model(SEQUENCE, tables), tables.function("score3"), decoys)
    scorer = PoseScorer(SEQUENCE)
    assert np.median(np.abs(ours - [scorer.score(decoy) for decoy in decoys])) < 0.05


def test_the_pose_gets_degrees_and_secondary_structure_numbered_from_one(monkeypatch, landscape):
    library = MagicMock()
    library.create_score_function.return_value.return_value = 7.0
    monkeypatch.setitem(sys.modules, "pyrosetta", library)
    space = plan_search(SearchSettings("glcea", energy="pyrosetta")).new_space(landscape, 10)
    (value,) = space.evaluate(extended(len(SEQUENCE))[None])
    assert value == pytest.approx(7 + ConformationSpace(landscape, 1).terms(extended(len(SEQUENCE)))["restraints"])
    library.pose_from_sequence.assert_called_once_with(SEQUENCE, "centroid")
    first_residue = library.pose_from_sequence.return_value.mock_calls[:4]
    assert first_residue == [
        call.set_phi(1, pytest.approx(-150)),
        call.set_psi(1, pytest.approx(150)),
        call.set_omega(1, pytest.approx(180)),
        call.set_secstruct(1, "L"),
    ]
    with pytest.raises(InputError, match="cannot run inside minimisation"):
        plan_search(SearchSettings(energy="pyrosetta"))


def test_without_it_the_message_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyrosetta", None)
    with pytest.raises(InputError, match=r"licence.*pyrosetta\.org") as refusal:
        plan_search(SearchSettings("glcea", energy="pyrosetta"))
    assert INSTALL_COMMAND in str(refusal.value)


def test_the_manual_says_how_to_get_it():
    assert INSTALL_COMMAND in (ROOT / "docs" / "energy.md").read_text(encoding="utf-8")
