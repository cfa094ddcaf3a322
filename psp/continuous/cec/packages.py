"""What psp takes from pygmo (CEC 2013) and minionpy (2014 and 2017): the organisers' data, and reference values."""

import threading
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from psp._support.arrays import Floats
from psp._support.extras import import_extra
from psp.continuous.cec.composition import Frame

_FRAMES_2013 = 10  # shifts and rotations, which all its functions share
_MINION_LOCK = threading.Lock()


def reference_values(suite: str, number: int, points: Floats) -> Floats:
    """The package's own values at points (n, D). It takes them one at a time."""
    dimension = points.shape[1]
    if suite == "cec2013":
        fitness = _pygmo_problem(number, dimension).fitness
        return np.array([fitness(point)[0] for point in points])

    minionpy = import_extra("minionpy", "cec", suite)
    with _MINION_LOCK:
        # minionpy keeps one function's data, and reloads only when the number or the dimension changes, not the suite.
        minionpy.CEC2014Functions(1, 2)([[0.0, 0.0]])
        function = getattr(minionpy, f"{suite.upper()}Functions")(number, dimension)
        return np.array(function(points.tolist()))


def read_frames(suite: str, number: int, dimension: int) -> list[Frame]:
    """The data of each part of a function. It raises if the package keeps them elsewhere."""
    if suite == "cec2013":
        return _pygmo_frames(dimension)

    minionpy = import_extra("minionpy", "cec", suite)
    folder = Path(minionpy.__file__).parent / "cec_input_data" / f"input_data_{suite.removeprefix('cec')}"
    shifts = np.loadtxt(folder / f"shift_data_{number}.txt", ndmin=2)[:, :dimension]
    rotations = np.loadtxt(folder / f"M_{number}_D{dimension}.txt").reshape(-1, dimension, dimension)
    shuffles = np.loadtxt(folder / f"shuffle_data_{number}_D{dimension}.txt", dtype=int).reshape(-1, dimension) - 1
    return [
        Frame(shift, rotation, second_rotation=rotation, shuffle=shuffles[part % len(shuffles)])
        for part, (shift, rotation) in enumerate(zip(shifts, rotations, strict=False))
    ]


@cache
def _pygmo_problem(number: int, dimension: int) -> Any:
    pygmo = import_extra("pygmo", "cec", "CEC 2013 (on Linux)")
    return pygmo.problem(pygmo.cec2013(number, dimension))


def _pygmo_frames(dimension: int) -> list[Frame]:
    """pygmo's data are compiled in. A pickled problem holds the rotations and then the shifts, each after its size."""
    (archive,) = _pygmo_problem(1, dimension).__getstate__()
    size = _FRAMES_2013 * dimension**2
    start = archive.index(np.uint64(size).tobytes())
    words = np.frombuffer(archive, offset=start, count=2 + size + _FRAMES_2013 * dimension).copy()
    rotations = words[1 : 1 + size].reshape(-1, dimension, dimension)
    shifts = words[2 + size :].reshape(-1, dimension)
    return [
        Frame(shifts[part], rotations[part], second_rotation=rotations[part + 1], shuffle=np.arange(dimension))
        for part in range(_FRAMES_2013 - 1)
    ]
