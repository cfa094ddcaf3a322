"""CEC 2017, after Awad, Ali, Suganthan, Liang and Qu's report. Where their program differs, it is followed."""

from psp.continuous.cec.composition import Part
from psp.continuous.cec.formulas import (
    ACKLEY,
    BENT_CIGAR,
    DIFFERENT_POWERS,
    DISCUS,
    ELLIPTIC,
    GRIEWANK,
    GRIEWANK_ROSENBROCK,
    HAPPY_CAT,
    HGBAT,
    KATSUURA,
    LEVY,
    RASTRIGIN,
    ROSENBROCK,
    SCHAFFER_F6,
    SCHAFFER_F7,
    SCHWEFEL,
    WEIERSTRASS,
    ZAKHAROV,
    hybrid,
    lunacek,
)

_HYBRIDS = {
    11: hybrid((ZAKHAROV, 0.2), (ROSENBROCK, 0.4), (RASTRIGIN, 0.4)),
    12: hybrid((ELLIPTIC, 0.3), (SCHWEFEL, 0.3), (BENT_CIGAR, 0.4)),
    13: hybrid((BENT_CIGAR, 0.3), (ROSENBROCK, 0.3), (lunacek, 0.4)),
    14: hybrid((ELLIPTIC, 0.2), (ACKLEY, 0.2), (SCHAFFER_F7, 0.2), (RASTRIGIN, 0.4)),
    15: hybrid((BENT_CIGAR, 0.2), (HGBAT, 0.2), (RASTRIGIN, 0.3), (ROSENBROCK, 0.3)),
    16: hybrid((SCHAFFER_F6, 0.2), (HGBAT, 0.2), (ROSENBROCK, 0.3), (SCHWEFEL, 0.3)),
    17: hybrid((KATSUURA, 0.1), (ACKLEY, 0.2), (GRIEWANK_ROSENBROCK, 0.2), (SCHWEFEL, 0.2), (RASTRIGIN, 0.3)),
    18: hybrid((ELLIPTIC, 0.2), (ACKLEY, 0.2), (RASTRIGIN, 0.2), (HGBAT, 0.2), (DISCUS, 0.2)),
    19: hybrid((BENT_CIGAR, 0.2), (RASTRIGIN, 0.2), (GRIEWANK_ROSENBROCK, 0.2), (WEIERSTRASS, 0.2), (SCHAFFER_F6, 0.2)),
    20: hybrid((HGBAT, 0.1), (KATSUURA, 0.1), (ACKLEY, 0.2), (RASTRIGIN, 0.2), (SCHWEFEL, 0.2), (SCHAFFER_F7, 0.2)),
}

FUNCTIONS = {
    1: [Part(BENT_CIGAR)],
    2: [Part(DIFFERENT_POWERS)],
    3: [Part(ZAKHAROV)],
    4: [Part(ROSENBROCK)],
    5: [Part(RASTRIGIN)],
    6: [Part(SCHAFFER_F7, is_rotated=False)],  # the report has Schaffer's F6, rotated
    7: [Part(lunacek)],
    8: [Part(RASTRIGIN)],  # the report has steps in it
    9: [Part(LEVY)],
    10: [Part(SCHWEFEL)],
    **{number: [Part(formula)] for number, formula in _HYBRIDS.items()},
    21: [Part(ROSENBROCK, 1, 10), Part(ELLIPTIC, 1e-6, 20), Part(RASTRIGIN, 1, 30)],
    22: [Part(RASTRIGIN, 1, 10), Part(GRIEWANK, 10, 20), Part(SCHWEFEL, 1, 30)],
    23: [Part(ROSENBROCK, 1, 10), Part(ACKLEY, 10, 20), Part(SCHWEFEL, 1, 30), Part(RASTRIGIN, 1, 40)],
    24: [Part(ACKLEY, 10, 10), Part(ELLIPTIC, 1e-6, 20), Part(GRIEWANK, 10, 30), Part(RASTRIGIN, 1, 40)],
    25: [
        Part(RASTRIGIN, 10, 10),
        Part(HAPPY_CAT, 1, 20),
        Part(ACKLEY, 10, 30),
        Part(DISCUS, 1e-6, 40),
        Part(ROSENBROCK, 1, 50),
    ],
    26: [
        Part(SCHAFFER_F6, 5e-4, 10),
        Part(SCHWEFEL, 1, 20),
        Part(GRIEWANK, 10, 20),
        Part(ROSENBROCK, 1, 30),
        Part(RASTRIGIN, 10, 40),
    ],
    27: [
        Part(HGBAT, 10, 10),
        Part(RASTRIGIN, 10, 20),
        Part(SCHWEFEL, 2.5, 30),
        Part(BENT_CIGAR, 1e-26, 40),
        Part(ELLIPTIC, 1e-6, 50),
        Part(SCHAFFER_F6, 5e-4, 60),
    ],
    28: [
        Part(ACKLEY, 10, 10),
        Part(GRIEWANK, 10, 20),
        Part(DISCUS, 1e-6, 30),
        Part(ROSENBROCK, 1, 40),
        Part(HAPPY_CAT, 1, 50),
        Part(SCHAFFER_F6, 5e-4, 60),
    ],
    29: [Part(_HYBRIDS[15], 1, 10), Part(_HYBRIDS[16], 1, 30), Part(_HYBRIDS[17], 1, 50)],
    30: [Part(_HYBRIDS[15], 1, 10), Part(_HYBRIDS[18], 1, 30), Part(_HYBRIDS[19], 1, 50)],
}
