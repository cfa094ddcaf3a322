"""Near copies are counted as by a plain comparison of all rows."""

import numpy as np
import pytest

from psp.protein import near_copies
from psp.protein.near_copies import count_near_copies


@pytest.mark.parametrize("length", [5, 64, 130])
def test_near_copies_are_counted(length):
    rng = np.random.default_rng(0)
    is_mutated = rng.random((150, length)) < 0.11
    rows = np.where(is_mutated, rng.integers(21, size=is_mutated.shape), rng.integers(21, size=length)).astype(np.uint8)
    expected = ((rows[:, None] == rows).sum(axis=2) > 0.8 * length).sum(axis=1)
    assert len(set(expected)) > 2
    assert np.array_equal(count_near_copies(rows, 0.8 * length), expected)


def test_a_deep_alignment_costs_a_bounded_number_of_comparisons_for_each_row(monkeypatch):
    comparisons = []

    def count(rows, *others, first, end, **options):
        comparisons.append((end - first) * (first + end) / 2)

    monkeypatch.setattr(near_copies, "_count", count)
    count_near_copies(np.zeros((200_000, 10), dtype=np.uint8), threshold=8)
    assert sum(comparisons) <= 200_000 * 10_000


def test_the_estimate_finds_small_families_and_large_ones():
    rng = np.random.default_rng(0)
    sizes = np.array([1] * 300 + [5] * 100 + [1200])
    families = rng.permutation(np.repeat(np.arange(len(sizes)), sizes))
    rows = rng.integers(21, size=(len(sizes), 50), dtype=np.uint8)[families]
    rows[np.arange(len(rows)), rng.integers(50, size=len(rows))] = 0

    counts = count_near_copies(rows, threshold=40, exact_depth=400)
    assert np.mean(np.abs(counts / sizes[families] - 1) < 0.05) > 0.9
    assert np.sum(1 / counts) == pytest.approx(len(sizes), rel=0.05)
