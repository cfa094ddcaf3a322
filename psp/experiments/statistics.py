"""The tests that the papers use."""

import math
import warnings
from collections.abc import Sequence

import numpy as np
from scipy import stats

from psp._support.arrays import Floats

SIGNIFICANCE = 0.05
LEAST_RUNS = {"signed-rank": 6, "rank-sum": 4}  # with fewer, no difference can be significant


def wilcoxon(first: Sequence[float], second: Sequence[float], test: str = "signed-rank") -> tuple[float, int]:
    """The two-sided p-value, and -1 if `first` tends to be lower, 1 if higher."""
    a, b = np.asarray(first, dtype=float), np.asarray(second, dtype=float)
    if len(a) == 0 or len(b) == 0 or np.array_equal(a, b):
        return 1.0, 0
    with warnings.catch_warnings(
        action="ignore"
    ):  # SciPy warns of small samples, which then simply are not significant
        if test == "rank-sum" or len(a) != len(b):
            result = stats.mannwhitneyu(a, b)
            return float(result.pvalue), int(np.sign(result.statistic - len(a) * len(b) / 2))
        signed_ranks = np.sign(a - b) * stats.rankdata(np.abs(a - b))
        return float(stats.wilcoxon(a, b, method="exact" if len(a) <= 13 else "auto").pvalue), int(
            np.sign(signed_ranks.sum())
        )


def sign_of_comparison(reference: Sequence[float], other: Sequence[float], test: str) -> str:
    """+ if the reference's errors are significantly lower, − if higher, and ≈ otherwise."""
    p_value, direction = wilcoxon(reference, other, test)
    return "≈" if not p_value < SIGNIFICANCE else "+" if direction < 0 else "−"


def sign_test(wins: int, losses: int) -> float:
    """The two-sided p-value that both are equally likely."""
    return float(stats.binomtest(wins, wins + losses).pvalue) if wins + losses else 1.0


def friedman(errors: Floats) -> tuple[Floats, float]:
    """From errors (functions, methods): each method's mean rank, and the p-value that all are alike."""
    ranks = stats.rankdata(errors, axis=1).mean(axis=0)
    if min(errors.shape) < 3 or np.ptp(errors, axis=1).max() == 0:
        return ranks, math.nan
    return ranks, float(stats.friedmanchisquare(*errors.T).pvalue)


def deviation(values: Sequence[float]) -> float:
    return float(np.std(values, ddof=1)) if len(values) > 1 else 0.0
