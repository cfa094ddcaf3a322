"""TM-score, GDT-TS and lDDT of paired Cα coordinates."""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from psp._kernels.jit import inline, inner, kernel
from psp._kernels.vectors import Vector, dot, minus, plus, squared_distance, times
from psp._support.arrays import Bools, Floats
from psp.protein.traces import as_traces, best_rotation

GDT_CUTOFFS = (1.0, 2.0, 4.0, 8.0)  # Å
LDDT_TOLERANCES = (0.5, 1.0, 2.0, 4.0)
LDDT_RADIUS = 15.0


class Superposition(NamedTuple):
    tm_score: float
    gdt_ts: float
    core: Bools  # the pairs on which the best superposition rests


def tm_scale(length: int) -> float:
    """d0 in Å (Zhang and Skolnick 2004)."""
    return max(1.24 * max(length - 15, 0) ** (1 / 3) - 1.8, 0.5)


def best_superposition(model: Floats, native: Floats, length: int | None = None) -> Superposition:
    """Scores of paired points (n, 3), normalised by `length`, from Zhang and Skolnick's search over seed fragments."""
    length = length or len(native)
    core, counts = np.zeros(len(native), dtype=bool), np.zeros(len(GDT_CUTOFFS))
    total = _search(
        as_traces(model), as_traces(native), tm_scale(length), False, core.copy(), np.zeros(len(core)), core, counts
    )
    return Superposition(total / length, float(counts.mean() / length), core)


def tm_matrix(ca: Floats) -> Floats:
    """TM-scores among conformations (n, L, 3), from a quicker search with few seeds."""
    traces, length = as_traces(ca), ca.shape[1]
    scratch = (np.zeros(length, dtype=bool), np.zeros(length), np.zeros(length, dtype=bool), np.zeros(len(GDT_CUTOFFS)))
    scores = np.eye(len(ca))
    for a, b in zip(*np.triu_indices(len(ca), 1), strict=True):
        scores[a, b] = scores[b, a] = _search(traces[a], traces[b], tm_scale(length), True, *scratch) / length
    return scores


def lddt(model: Floats, native: Floats) -> tuple[Floats, Floats]:
    """Per residue, the preserved and the total number of native distances under 15 Å. Missing residues are NaN."""
    reference = cdist(native, native)
    scored = (reference < LDDT_RADIUS) & ~np.eye(len(native), dtype=bool)
    errors = np.abs(cdist(model, model) - reference)
    preserved = [((errors < tolerance) & scored).sum(axis=1) for tolerance in LDDT_TOLERANCES]
    return np.mean(preserved, axis=0), scored.sum(axis=1)


@inline
def _at(trace: Floats, i: int) -> Vector:
    return np.float64(trace[0, i]), np.float64(trace[1, i]), np.float64(trace[2, i])


@inner
def _deviations(model: Floats, native: Floats, chosen: Bools, squared: Floats) -> None:
    """Squared deviations of all pairs, after superposing on the chosen ones."""
    own = other = x = y = z = (0.0, 0.0, 0.0)
    count = 0
    for i in range(len(chosen)):
        if chosen[i]:
            a, b = _at(model, i), _at(native, i)
            own, other, count = plus(own, a), plus(other, b), count + 1
            x, y, z = plus(x, times(b, a[0])), plus(y, times(b, a[1])), plus(z, times(b, a[2]))
    own = times(own, 1 / count)
    (x, y, z), _ = best_rotation(
        minus(x, times(other, own[0])), minus(y, times(other, own[1])), minus(z, times(other, own[2]))
    )
    other = times(other, 1 / count)
    for i in range(len(chosen)):
        a = minus(_at(model, i), own)
        squared[i] = squared_distance((dot(x, a), dot(y, a), dot(z, a)), minus(_at(native, i), other))


@inner
def _choose(squared: Floats, cutoff: float, chosen: Bools) -> bool:
    """Choose the pairs within the cutoff, widened until they are three. Has the choice changed?"""
    changed, count = False, 0
    while count < min(3, len(chosen)) and cutoff < math.inf:
        count = 0
        for i in range(len(chosen)):
            inside = squared[i] < cutoff * cutoff
            changed, count, chosen[i] = changed | (inside != chosen[i]), count + inside, inside
        cutoff += 0.5 if cutoff < 1e3 else cutoff
    return changed


@kernel
def _search(
    model: Floats,
    native: Floats,
    scale: float,
    quick: bool,
    chosen: Bools,
    squared: Floats,
    core: Bools,
    counts: Floats,
) -> float:
    pairs, cutoff, best = len(chosen), min(max(scale, 4.5), 8.0), 0.0
    for halvings in range(3 if quick else 6):
        size = min(pairs, 4) if halvings == 5 else max(pairs >> halvings, min(pairs, 4))
        for start in range(0, pairs - size + 1, size if quick else 1):
            for i in range(pairs):
                chosen[i] = start <= i < start + size
            for iteration in range(4 if quick else 21):
                _deviations(model, native, chosen, squared)
                total = 0.0
                for i in range(pairs):
                    total += scale * scale / (scale * scale + squared[i])
                if total > best:
                    best = total
                    for i in range(pairs):
                        core[i] = chosen[i]
                for k in range(0 if quick else len(GDT_CUTOFFS)):
                    within = 0
                    for i in range(pairs):
                        within += squared[i] <= GDT_CUTOFFS[k] ** 2
                    counts[k] = max(counts[k], within)
                if not _choose(squared, cutoff + (1 if iteration else -1), chosen) and iteration:
                    break
    return best
