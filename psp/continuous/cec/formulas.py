"""The formulas of CEC 2014 and 2017: basic functions on their own scales, and hybrids of them."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from psp._support.arrays import Floats
from psp.continuous.cec import basic
from psp.continuous.cec.composition import Formula, Frame


@dataclass(frozen=True)
class Scaled:
    """A basic function, with the factor that brings the suite's range of ±100 to its own."""

    function: Callable[[Floats, float], Floats]
    scale: float = 1.0

    def __call__(self, frame: Frame, shifted: Floats, rotated: Floats) -> Floats:
        return self.function(rotated, self.scale)


ACKLEY = Scaled(basic.ackley)
BENT_CIGAR = Scaled(basic.bent_cigar)
DIFFERENT_POWERS = Scaled(basic.different_powers)
DISCUS = Scaled(basic.discus)
ELLIPTIC = Scaled(basic.elliptic)
GRIEWANK = Scaled(basic.griewank, 6.0)
GRIEWANK_ROSENBROCK = Scaled(basic.griewank_rosenbrock, 0.05)
HAPPY_CAT = Scaled(basic.happy_cat, 0.05)
HGBAT = Scaled(basic.hgbat, 0.05)
KATSUURA = Scaled(basic.katsuura, 0.05)
LEVY = Scaled(basic.levy)
RASTRIGIN = Scaled(basic.rastrigin, 0.0512)
ROSENBROCK = Scaled(basic.rosenbrock, 0.02048)
SCHAFFER_F6 = Scaled(basic.schaffer_f6)
SCHAFFER_F7 = Scaled(basic.schaffer_f7)
SCHWEFEL = Scaled(basic.schwefel, 10.0)
WEIERSTRASS = Scaled(basic.weierstrass, 0.005)
ZAKHAROV = Scaled(basic.zakharov)


def lunacek(frame: Frame, shifted: Floats, rotated: Floats) -> Floats:
    """Its variables are mirrored where the shift is negative. Within a hybrid they are not rotated again."""
    mirrored = np.copysign(1, frame.shift[: len(shifted), None]) * shifted
    is_whole = len(shifted) == len(frame.shift)
    turned = frame.rotation @ mirrored if is_whole else mirrored
    return basic.double_funnel(mirrored, 0.2) + 10 * basic.ripples(turned, 0.2)


def hybrid(*pieces: tuple[Formula, float]) -> Formula:
    """The sum of several formulas, each of its own share of the shuffled variables. The last takes what is left."""

    def values(frame: Frame, shifted: Floats, rotated: Floats) -> Floats:
        shuffled = rotated.take(frame.shuffle, axis=0)
        total = np.zeros(shuffled.shape[1])
        start = 0
        for number, (formula, share) in enumerate(pieces, start=1):
            size = math.ceil(share * len(shuffled)) if number < len(pieces) else len(shuffled) - start
            # The organisers' program gives Schaffer's F7 the first variables, in place of its own.
            own = shuffled[:size] if formula is SCHAFFER_F7 else shuffled[start : start + size]
            total += formula(frame, own, own)
            start += size
        return total

    return values
