"""A damaged or read-only cache costs time and nothing else."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from psp.networks import trrosetta
from psp.protein.alignment import Alignment
from psp.protein.residues import encode
from tests.helpers import ROOT, damage, write

KERNEL = """\
from psp._kernels.jit import kernel

@kernel
def square(number):
    return number * number

print(square(7), bool(square.stats.cache_hits))
"""
ALIGNMENT = Alignment(encode("GYDPETGTWG")[None])


def test_a_damaged_kernel_is_compiled_again():
    write("program.py", KERNEL)

    def run():
        environment = os.environ | {"PYTHONPATH": str(ROOT), "NUMBA_CACHE_DIR": "kernels"}
        return subprocess.check_output([sys.executable, "program.py"], env=environment, text=True).strip()

    assert run() == "49 False"
    for pattern, how in (("*.nbc", "cut"), ("*.nbc", "altered"), ("*.nbi", "cut")):
        damage(next(Path("kernels").rglob(pattern)), how)
        assert run() == "49 False"
    assert run() == "49 True"


@pytest.fixture
def predictions(monkeypatch):
    """Stands in for the networks, and counts their runs."""
    made = []

    def run_networks(*_, **__):
        made.append(np.random.default_rng(0).random((10, 10, 37)).astype(np.float16))
        return {"distance": made[-1]}

    monkeypatch.setenv("PSP_CACHE", "cache")
    monkeypatch.setattr(trrosetta, "ensure_weights", lambda offline: [])
    monkeypatch.setattr(trrosetta, "run_networks", run_networks)
    return made


@pytest.mark.parametrize("how", ["emptied", "cut", "altered"])
def test_a_damaged_prediction_is_made_again_once(predictions, how):
    trrosetta.predict_with_trrosetta(ALIGNMENT)
    damage(next(Path("cache/predictions").iterdir()), how)
    for _ in range(2):
        assert np.array_equal(trrosetta.predict_with_trrosetta(ALIGNMENT).distance, predictions[0])
    assert len(predictions) == 2


def test_a_prediction_with_a_garbled_header_is_made_again(predictions):
    trrosetta.predict_with_trrosetta(ALIGNMENT)
    cached = next(Path("cache/predictions").iterdir())
    cached.write_bytes(cached.read_bytes().replace(b"(10, 10, 37)", b"(10, 10, 37("))  # one bit
    assert np.array_equal(trrosetta.predict_with_trrosetta(ALIGNMENT).distance, predictions[1])


def test_a_prediction_that_cannot_be_kept_is_used_all_the_same(predictions):
    write("cache", "a file, so no folder can be made here")
    assert np.array_equal(trrosetta.predict_with_trrosetta(ALIGNMENT).distance, predictions[0])
