"""A CEC function by its suite and number: psp's kernels, once they have given the package's own values."""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from psp._support.arrays import Floats
from psp.continuous.cec import suite2013, suite2014, suite2017
from psp.continuous.cec.composition import Composition
from psp.continuous.cec.packages import read_frames, reference_values
from psp.errors import InputError

_PARTS = {"cec2013": suite2013.FUNCTIONS, "cec2014": suite2014.FUNCTIONS, "cec2017": suite2017.FUNCTIONS}
_TOLERANCE = 1e-8  # relative


@lru_cache
def cec_function(suite: str, number: int, dimension: int, optimum: float) -> Callable[[Floats], Floats]:
    """From points (n, D) to values (n,).

    Neither package promises where it keeps its data. If a later version moves them, its own slower function is used.
    """
    reference = partial(reference_values, suite, number)
    try:
        function = Composition(_PARTS[suite][number], read_frames(suite, number, dimension), optimum)
    except InputError:  # the package is not installed
        raise
    except (OSError, TypeError, ValueError):
        return reference

    probes = function.shifts + np.linspace(-1, 1, dimension)  # one near each part's optimum
    return function if np.allclose(function(probes), reference(probes), rtol=_TOLERANCE) else reference
