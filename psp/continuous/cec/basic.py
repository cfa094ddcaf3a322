"""The basic functions from which the CEC suites are built. The numbers in them are part of their definitions.

Each takes points as the columns of z (D, n), so that its inner loops run along the points and are vectorised, and
gives n values. It multiplies z by `scale` first, and is then 0 at the origin, except for `levy`.
"""

import math

import numpy as np

from psp._kernels.jit import inline, kernel
from psp._support.arrays import Floats
from psp.continuous.cec.sines import cos, sin, small_sin_pi, squared_sin_pi

_WEIERSTRASS_TERMS = 21
_KATSUURA_TERMS = 32
_SCHWEFEL_OPTIMUM = 420.9687462275036
_SCHWEFEL_DEPTH = 418.9828872724338


@kernel
def sphere(z: Floats, scale: float) -> Floats:
    values = np.zeros(z.shape[1])
    for i in range(len(z)):
        for k in range(len(values)):
            values[k] += (scale * z[i, k]) ** 2
    return values


@kernel
def elliptic(z: Floats, scale: float) -> Floats:
    values = np.zeros(z.shape[1])
    growth = 1e6 ** (1 / (len(z) - 1))
    weight = 1.0
    for i in range(len(z)):
        for k in range(len(values)):
            values[k] += weight * (scale * z[i, k]) ** 2
        weight *= growth
    return values


@kernel
def bent_cigar(z: Floats, scale: float) -> Floats:
    return sphere(z[:1], scale) + 1e6 * sphere(z[1:], scale)


@kernel
def discus(z: Floats, scale: float) -> Floats:
    return 1e6 * sphere(z[:1], scale) + sphere(z[1:], scale)


@kernel
def different_powers(z: Floats, scale: float) -> Floats:
    """CEC 2017's, with the powers 1 to D."""
    values = np.zeros(z.shape[1])
    for i in range(len(z)):
        for k in range(len(values)):
            values[k] += abs(scale * z[i, k]) ** (i + 1)
    return values


@kernel
def zakharov(z: Floats, scale: float) -> Floats:
    weighted = np.zeros(z.shape[1])
    for i in range(len(z)):
        for k in range(len(weighted)):
            weighted[k] += 0.5 * (i + 1) * scale * z[i, k]
    return sphere(z, scale) + weighted**2 + weighted**4


@inline
def _valley(first: float, second: float) -> float:
    """Rosenbrock's function of two variables, with its minimum moved to the origin."""
    return 100 * (first * (first + 2) - second) ** 2 + first**2


@kernel
def rosenbrock(z: Floats, scale: float) -> Floats:
    values = np.zeros(z.shape[1])
    for i in range(len(z) - 1):
        for k in range(len(values)):
            values[k] += _valley(scale * z[i, k], scale * z[i + 1, k])
    return values


@kernel
def griewank_rosenbrock(z: Floats, scale: float) -> Floats:
    values = np.zeros(z.shape[1])
    for i in range(len(z)):
        following = z[(i + 1) % len(z)]
        for k in range(len(values)):
            height = _valley(scale * z[i, k], scale * following[k])
            values[k] += height**2 / 4000 + 1 - cos(height)
    return values


@kernel
def ripples(z: Floats, scale: float) -> Floats:
    """The sum of 1 - cos(2 π z), which several functions share."""
    values = np.zeros(z.shape[1])
    for i in range(len(z)):
        for k in range(len(values)):
            values[k] += 2 * squared_sin_pi(scale * z[i, k])
    return values


@kernel
def rastrigin(z: Floats, scale: float) -> Floats:
    return sphere(z, scale) + 10 * ripples(z, scale)


@kernel
def ackley(z: Floats, scale: float) -> Floats:
    root_mean_square = np.sqrt(sphere(z, scale) / len(z))
    mean_cosine = 1 - ripples(z, scale) / len(z)
    return 20 - 20 * np.exp(-0.2 * root_mean_square) + math.e - np.exp(mean_cosine)


@kernel
def double_funnel(z: Floats, scale: float) -> Floats:
    """Lunacek's bi-Rastrigin function without its ripples."""
    flatness = 1 - 1 / (2 * math.sqrt(len(z) + 20) - 8.2)
    between_funnels = 2.5 + math.sqrt((2.5**2 - 1) / flatness)
    second = np.full(z.shape[1], float(len(z)))
    for i in range(len(z)):
        for k in range(len(second)):
            second[k] += flatness * (scale * z[i, k] + between_funnels) ** 2
    return np.minimum(sphere(z, scale), second)


@kernel
def griewank(z: Floats, scale: float) -> Floats:
    product = np.ones(z.shape[1])
    for i in range(len(z)):
        frequency = scale / math.sqrt(i + 1)
        for k in range(len(product)):
            product[k] *= cos(frequency * z[i, k])
    return 1 + sphere(z, scale) / 4000 - product


@kernel
def weierstrass(z: Floats, scale: float) -> Floats:
    """Each term is 2 sin²(3^j π z) / 2^j. Cubing a complex number triples its angle, which spares the sines."""
    values = np.zeros(z.shape[1])
    for i in range(len(z)):
        phases = scale * z[i] - np.rint(scale * z[i])
        sines = np.empty(len(values))
        cosines = np.empty(len(values))
        for k in range(len(values)):
            sines[k] = small_sin_pi(phases[k])
            cosines[k] = small_sin_pi(0.5 - abs(phases[k]))

        weight = 2.0
        for _ in range(_WEIERSTRASS_TERMS):
            for k in range(len(values)):
                sine = sines[k]
                cosine = cosines[k]
                values[k] += weight * sine**2
                sines[k] = sine * (3 * cosine**2 - sine**2)
                cosines[k] = cosine * (cosine**2 - 3 * sine**2)
            weight /= 2
    return values


@kernel
def schwefel(z: Floats, scale: float) -> Floats:
    """Beyond ±500 the function is folded back, and gets a quadratic penalty."""
    values = np.zeros(z.shape[1])
    for i in range(len(z)):
        for k in range(len(values)):
            x = scale * z[i, k] + _SCHWEFEL_OPTIMUM
            excess = max(abs(x) - 500, 0.0)
            folded = 500 - (abs(x) - 500 * np.floor(abs(x) / 500)) if excess > 0 else abs(x)
            wave = math.copysign(folded, x) * sin(math.sqrt(abs(folded)))
            values[k] += _SCHWEFEL_DEPTH - wave + (excess / 100) ** 2 / len(z)
    return values


@kernel
def katsuura(z: Floats, scale: float) -> Floats:
    product = np.ones(z.shape[1])
    for i in range(len(z)):
        roughness = np.zeros(len(product))
        power = 1.0
        for _ in range(_KATSUURA_TERMS):
            power *= 2
            for k in range(len(product)):
                x = power * scale * z[i, k]
                roughness[k] += abs(x - np.rint(x)) / power
        for k in range(len(product)):
            product[k] *= 1 + (i + 1) * roughness[k]
    return 10 / len(z) ** 2 * (product ** (10 / len(z) ** 1.2) - 1)


@kernel
def _sums_from_ones(z: Floats, scale: float) -> tuple[Floats, Floats]:
    """The sums of z - 1 and of its square."""
    sums = np.zeros(z.shape[1])
    squares = np.zeros(z.shape[1])
    for i in range(len(z)):
        for k in range(len(sums)):
            x = scale * z[i, k] - 1
            sums[k] += x
            squares[k] += x**2
    return sums, squares


@kernel
def happy_cat(z: Floats, scale: float) -> Floats:
    sums, squares = _sums_from_ones(z, scale)
    return np.sqrt(np.sqrt(np.abs(squares - len(z)))) + (0.5 * squares + sums) / len(z) + 0.5


@kernel
def hgbat(z: Floats, scale: float) -> Floats:
    sums, squares = _sums_from_ones(z, scale)
    return np.sqrt(np.abs(squares**2 - sums**2)) + (0.5 * squares + sums) / len(z) + 0.5


@kernel
def schaffer_f6(z: Floats, scale: float) -> Floats:
    values = np.zeros(z.shape[1])
    for i in range(len(z)):
        following = z[(i + 1) % len(z)]
        for k in range(len(values)):
            square = (scale * z[i, k]) ** 2 + (scale * following[k]) ** 2
            values[k] += 0.5 + (squared_sin_pi(math.sqrt(square) / math.pi) - 0.5) / (1 + 0.001 * square) ** 2
    return values


def schaffer_f7(z: Floats, scale: float) -> Floats:
    squares = np.square(scale * z)
    pairs = squares[:-1] + squares[1:]
    return _schaffer_f7(pairs, pairs**0.1)  # NumPy's power is vectorised, and a kernel's is not


@kernel
def _schaffer_f7(pairs: Floats, tenth_roots: Floats) -> Floats:
    sums = np.zeros(pairs.shape[1])
    for i in range(len(pairs)):
        for k in range(len(sums)):
            sums[k] += math.sqrt(math.sqrt(pairs[i, k])) * (1 + squared_sin_pi(50 / math.pi * tenth_roots[i, k]))
    return (sums / len(pairs)) ** 2


@kernel
def levy(z: Floats, scale: float) -> Floats:
    """Its minimum is where every variable is 1."""
    w = 1 + (scale * z - 1) / 4
    values = np.empty(z.shape[1])
    for k in range(len(values)):
        values[k] = squared_sin_pi(w[0, k]) + (w[-1, k] - 1) ** 2 * (1 + squared_sin_pi(2 * w[-1, k]))
    for i in range(len(z) - 1):
        for k in range(len(values)):
            values[k] += (w[i, k] - 1) ** 2 * (1 + 10 * squared_sin_pi(w[i, k] + 1 / math.pi))
    return values
