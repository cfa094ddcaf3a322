"""CEC 2013, after Liang, Qu, Suganthan and Hernández-Díaz's report. Where pygmo's program differs, it is followed."""

from functools import cache

import numpy as np

from psp._kernels.jit import kernel
from psp._support.arrays import Floats
from psp.continuous import classical
from psp.continuous.cec import basic
from psp.continuous.cec.composition import Frame, Part
from psp.continuous.cec.sines import sin


@cache
def _ramp(dimension: int) -> Floats:
    """(D, 1): from 0 for the first variable to 1 for the last."""
    return np.linspace(0, 1, dimension)[:, None]


@cache
def _stretches(dimension: int, condition: float) -> Floats:
    """(D, 1): the diagonal of the report's Λ."""
    return condition ** (_ramp(dimension) / 2)


@kernel
def _oscillated(z: Floats) -> Floats:
    """The report's T_osz, which changes only the first and the last variable."""
    result = z.copy()
    for i in (0, len(z) - 1):
        for k in range(z.shape[1]):
            x = z[i, k]
            if x != 0:
                fast, slow = (10.0, 7.9) if x > 0 else (5.5, 3.1)
                logarithm = np.log(abs(x))
                result[i, k] = x * np.exp(0.049 * (sin(fast * logarithm) + sin(slow * logarithm)))
    return result


def _skewed(z: Floats, beta: float, otherwise: Floats) -> Floats:
    """The report's T_asy. For a variable that is not positive, the program takes that of the step before."""
    sizes, exponents = _sizes_and_exponents(z, beta)
    return _where_positive(z, sizes**exponents, otherwise)  # NumPy's power is vectorised, and a kernel's is not


@kernel
def _sizes_and_exponents(z: Floats, beta: float) -> tuple[Floats, Floats]:
    sizes = np.abs(z)
    exponents = np.empty(z.shape)
    for i in range(len(z)):
        for k in range(z.shape[1]):
            exponents[i, k] = 1 + beta * i / (len(z) - 1) * np.sqrt(sizes[i, k])
    return sizes, exponents


@kernel
def _where_positive(z: Floats, values: Floats, otherwise: Floats) -> Floats:
    """In place of `values`. np.where would branch, unpredictably."""
    for i in range(len(z)):
        for k in range(z.shape[1]):
            value = values[i, k]
            other = otherwise[i, k]
            values[i, k] = value if z[i, k] > 0 else other
    return values


def _distorted(frame: Frame, shifted: Floats, rotated: Floats, condition: float) -> Floats:
    """Skewed, stretched and rotated again."""
    return frame.second_rotation @ (_stretches(len(rotated), condition) * _skewed(rotated, 0.5, shifted))


def _sphere(frame: Frame, shifted: Floats, rotated: Floats) -> Floats:
    return basic.sphere(shifted, 1.0)


def _elliptic(frame: Frame, shifted: Floats, rotated: Floats) -> Floats:
    return basic.elliptic(_oscillated(rotated), 1.0)


def _bent_cigar(frame: Frame, shifted: Floats, rotated: Floats) -> Floats:
    return basic.bent_cigar(_distorted(frame, shifted, rotated, condition=1), 1.0)


def _discus(frame: Frame, shifted: Floats, rotated: Floats) -> Floats:
    return basic.discus(_oscillated(rotated), 1.0)


def _different_powers(frame: Frame, shifted: Floats, rotated: Floats) -> Floats:
    return np.sqrt(np.sum(np.abs(rotated) ** (2 + 4 * _ramp(len(rotated))), axis=0))


def _rosenbrock(frame: Frame, shifted: Floats, rotated: Floats) -> Floats:
    return basic.rosenbrock(rotated, 0.02048)


def _schaffer_f7(frame: Frame, shifted: Floats, rotated: Floats) -> Floats:
    return basic.schaffer_f7(_distorted(frame, shifted, rotated, condition=10), 1.0)


def _ackley(frame: Frame, shifted: Floats, rotated: Floats) -> Floats:
    # Its variables reach 1e20, which is too much for the kernels' cosine.
    return classical.ackley(_distorted(frame, shifted, rotated, condition=10).T)


def _weierstrass(frame: Frame, shifted: Floats, rotated: Floats) -> Floats:
    return basic.weierstrass(_distorted(frame, 0.005 * shifted, 0.005 * rotated, condition=10), 1.0)


def _griewank(frame: Frame, shifted: Floats, rotated: Floats) -> Floats:
    return basic.griewank(_stretches(len(rotated), 100) * rotated, 6.0)


def _distorted_rastrigin(frame: Frame, z: Floats) -> Floats:
    turned = frame.second_rotation @ _skewed(_oscillated(z), 0.2, z)
    return basic.rastrigin(frame.rotation @ (_stretches(len(z), 10) * turned), 1.0)


def _rastrigin(frame: Frame, shifted: Floats, rotated: Floats) -> Floats:
    return _distorted_rastrigin(frame, 0.0512 * rotated)


def _stepped_rastrigin(frame: Frame, shifted: Floats, rotated: Floats) -> Floats:
    z = 0.0512 * rotated
    return _distorted_rastrigin(frame, np.where(np.abs(z) > 0.5, np.floor(2 * z + 0.5) / 2, z))


def _schwefel(frame: Frame, shifted: Floats, rotated: Floats) -> Floats:
    return basic.schwefel(_stretches(len(rotated), 10) * rotated, 10.0)


def _katsuura(frame: Frame, shifted: Floats, rotated: Floats) -> Floats:
    return basic.katsuura(frame.second_rotation @ (_stretches(len(rotated), 100) * rotated), 0.05)


def _lunacek(frame: Frame, shifted: Floats, rotated: Floats) -> Floats:
    mirrored = np.copysign(1, frame.shift)[:, None] * shifted
    turned = frame.second_rotation @ (_stretches(len(shifted), 100) * (frame.rotation @ mirrored))
    return basic.double_funnel(mirrored, 0.2) + 10 * basic.ripples(turned, 0.2)


def _griewank_rosenbrock(frame: Frame, shifted: Floats, rotated: Floats) -> Floats:
    return basic.griewank_rosenbrock(shifted, 0.05)  # the report rotates it, and the program does not


def _schaffer_f6(frame: Frame, shifted: Floats, rotated: Floats) -> Floats:
    return basic.schaffer_f6(_distorted(frame, shifted, rotated, condition=1), 1.0)


FUNCTIONS = {
    1: [Part(_sphere)],
    2: [Part(_elliptic)],
    3: [Part(_bent_cigar)],
    4: [Part(_discus)],
    5: [Part(_different_powers, is_rotated=False)],
    6: [Part(_rosenbrock)],
    7: [Part(_schaffer_f7)],
    8: [Part(_ackley)],
    9: [Part(_weierstrass)],
    10: [Part(_griewank)],
    11: [Part(_rastrigin, is_rotated=False)],
    12: [Part(_rastrigin)],
    13: [Part(_stepped_rastrigin)],
    14: [Part(_schwefel, is_rotated=False)],
    15: [Part(_schwefel)],
    16: [Part(_katsuura)],
    17: [Part(_lunacek, is_rotated=False)],
    18: [Part(_lunacek)],
    19: [Part(_griewank_rosenbrock)],
    20: [Part(_schaffer_f6)],
    21: [
        Part(_rosenbrock, 1, 10),
        Part(_different_powers, 1e-6, 20),
        Part(_bent_cigar, 1e-26, 30),
        Part(_discus, 1e-6, 40),
        Part(_sphere, 0.1, 50),
    ],
    22: [Part(_schwefel, 1, 20, is_rotated=False)] * 3,
    23: [Part(_schwefel, 1, 20)] * 3,
    24: [Part(_schwefel, 0.25, 20), Part(_rastrigin, 1, 20), Part(_weierstrass, 2.5, 20)],
    25: [Part(_schwefel, 0.25, 10), Part(_rastrigin, 1, 30), Part(_weierstrass, 2.5, 50)],
    26: [
        Part(_schwefel, 0.25, 10),
        Part(_rastrigin, 1, 10),
        Part(_elliptic, 1e-7, 10),
        Part(_weierstrass, 2.5, 10),
        Part(_griewank, 10, 10),
    ],
    27: [
        Part(_griewank, 100, 10),
        Part(_rastrigin, 10, 10),
        Part(_schwefel, 2.5, 10),
        Part(_weierstrass, 25, 20),
        Part(_sphere, 0.1, 20),
    ],
    28: [
        Part(_griewank_rosenbrock, 2.5, 10),
        Part(_schaffer_f7, 2.5e-3, 20),
        Part(_schwefel, 2.5, 30),
        Part(_schaffer_f6, 5e-4, 40),
        Part(_sphere, 0.1, 50),
    ],
}
