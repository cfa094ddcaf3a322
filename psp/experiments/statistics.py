"""The statistical tests that the papers use."""

import math
import warnings
from collections.abc import Sequence

import numpy as np
from scipy import stats

from psp._support.arrays import Floats

SIGNIFICANCE = 0.05
LEAST_RUNS = {"signed-rank": 6, "rank-sum": 4}  # with fewer, no difference can be significant
# Up to this many pairs, SciPy's automatic choice would enumerate every permutation if there are ties, which is slow.
_MOST_EXACT_PAIRS = 13
_LEAST_FOR_FRIEDMAN = 3  # methods, and functions


def wilcoxon(first: Sequence[float], second: Sequence[float], test: str = "signed-rank") -> tuple[float, int]:
    """Wilcoxon's test of whether two samples differ.

    Parameters
    ----------
    test
        "signed-rank" pairs the values in order, and "rank-sum" does not. Samples of unequal size are never paired.

    Returns
    -------
    p_value
        Two-sided.
    direction
        -1 if `first` tends to be lower, 1 if higher, and 0 if neither.
    """
    first_values = np.asarray(first, dtype=float)
    second_values = np.asarray(second, dtype=float)
    if len(first) == 0 or len(second) == 0 or np.array_equal(first_values, second_values):
        return 1.0, 0

    # SciPy warns of small samples, which then simply are not significant.
    with warnings.catch_warnings(action="ignore"):
        if test == "rank-sum" or len(first) != len(second):
            return _rank_sum(first_values, second_values)
        return _signed_rank(first_values, second_values)


def _rank_sum(first: Floats, second: Floats) -> tuple[float, int]:
    result = stats.mannwhitneyu(first, second)
    expected_statistic = len(first) * len(second) / 2
    return float(result.pvalue), int(np.sign(result.statistic - expected_statistic))


def _signed_rank(first: Floats, second: Floats) -> tuple[float, int]:
    differences = first - second
    signed_ranks = np.sign(differences) * stats.rankdata(np.abs(differences))
    result = stats.wilcoxon(first, second, method="exact" if len(first) <= _MOST_EXACT_PAIRS else "auto")
    return float(result.pvalue), int(np.sign(signed_ranks.sum()))


def sign_of_comparison(reference: Sequence[float], other: Sequence[float], test: str) -> str:
    """+ if the reference's errors are significantly lower, − if higher, and ≈ otherwise."""
    p_value, direction = wilcoxon(reference, other, test)
    if p_value < SIGNIFICANCE:
        return "+" if direction < 0 else "−"
    return "≈"


def sign_test(wins: int, losses: int) -> float:
    """The two-sided p-value that both are equally likely."""
    if wins + losses == 0:
        return 1.0
    return float(stats.binomtest(wins, wins + losses).pvalue)


def friedman(errors: Floats) -> tuple[Floats, float]:
    """Friedman's test, from errors of shape (functions, methods).

    Returns
    -------
    ranks
        (methods,): each one's mean rank, where 1 is the best.
    p_value
        That all methods are alike. NaN with fewer than three methods or functions, or if all are tied.
    """
    ranks = stats.rankdata(errors, axis=1).mean(axis=0)
    all_tied = np.ptp(errors, axis=1).max() == 0
    if min(errors.shape) < _LEAST_FOR_FRIEDMAN or all_tied:
        return ranks, math.nan
    return ranks, float(stats.friedmanchisquare(*errors.T).pvalue)


def deviation(values: Sequence[float]) -> float:
    """The sample standard deviation, or 0 for a single value."""
    return float(np.std(values, ddof=1)) if len(values) > 1 else 0.0
