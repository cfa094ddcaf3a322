"""A restraint file past a limit is refused before it is parsed: each here has a fault that a reader would stop at."""

import gzip
import io
import zipfile

import numpy as np
import pytest

from psp._support.limits import MAX_LISTED_RESTRAINTS, MAX_RESTRAINT_LINES
from psp.errors import InputError
from psp.formats.text import unpacked
from tests.formats.restraint_samples import loop
from tests.formats.test_crosslinks import TARGET, pairs, read
from tests.helpers import read_restraints

OVER = MAX_LISTED_RESTRAINTS + 1
TOO_MANY_PAIRS = {
    "bounds": lambda: "i,j,upper\n" + "7,31,24\n" * OVER + "7,31,far\n",
    "bounds in UTF-16": lambda: ("7 31 24\r\n" * OVER + "7 31 far\r\n").encode("utf-16"),
    "DEER": lambda: "# DEER\ni,j,mean,sd\n" + "7,31,35,3\n" * OVER + "7,31,far,3\n",
    "crosslinks": lambda: "AbsPos1,AbsPos2\n" + "".join(f"{k // 400},{k % 400}\n" for k in range(OVER)) + "7,far\n",
    "CYANA": lambda: "7 LYS CA 31 LYS CA 24\n" * OVER,
    "Rosetta": lambda: "AtomPiar\n" + "AtomPair CA 7 CA 31 HARMONIC 24 1\n" * OVER,
    "XPLOR": lambda: "assign ()\n" + "assign (resid 7 and name CA)\n (resid 31 and name CA) 24 1 1\n" * OVER,
    "AMBER": lambda: " &rst iresid=1, iat=7,31, atnam(1)='CA', atnam(2)='CA', r3=far /\n" * OVER,
    "NEF": lambda: "data_x\n" + loop("nef_distance_restraint", "restraint_id upper_limit", ["1 24"] * OVER) + "'",
}


@pytest.mark.parametrize("name", TOO_MANY_PAIRS)
def test_too_many_pairs(name):
    with pytest.raises(InputError, match="it lists over 100,000 atom pairs"):
        read(TOO_MANY_PAIRS[name]())


@pytest.mark.parametrize("line_end", [b"\n", b"\r"])
def test_too_many_lines_of_any_format(line_end):
    file = unpacked("input.gz", gzip.compress(b"AtomPair far" + line_end * (MAX_RESTRAINT_LINES + 1)))
    with pytest.raises(InputError, match="it has over 2,500,000 lines"):
        read_restraints(file, TARGET)


@pytest.mark.parametrize("content", ["i,j,upper\n7,31,24\n" + "# 7,31,24\n" * OVER, "7 31 0.9\n" * OVER], ids=range(2))
def test_comments_and_predictions_that_are_thinned_do_not_count(content):
    assert pairs(read(content)) == [[7, 31]]


def test_all_arrays_of_an_npz_are_measured_before_the_first_is_read():
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, shape in (("dist", (40, 40, 37)), ("omega", (4000, 4000, 25))):
            with archive.open(f"{name}.npy", "w") as member:
                np.lib.format.write_array_header_1_0(member, {"descr": "<f4", "fortran_order": False, "shape": shape})
    with pytest.raises(InputError, match="limit of 1024 MB"):
        read(stream.getvalue())
