"""The score3 terms that depend only on side-chain centroids: env, pair, cbeta, cenpack and rg."""

import math
from typing import NamedTuple

import numpy as np

from psp._kernels import simd
from psp._kernels.jit import inline, inner, merged
from psp._kernels.vectors import (
    add_to_points,
    clamp,
    dot,
    minus,
    plus,
    point,
    points,
    put_point,
    put_points,
    spread,
    squared_distance,
    summed,
    zeros,
)
from psp._support.arrays import Floats, Ints
from psp.energy.score3.tables import CBETA, CENPACK, ENV, PAIR, RG, Score3Tables
from psp.protein.chain import SECONDARY
from psp.protein.residues import CEN

CUTOFF_SQUARED = 12.05**2
PAIR_SEPARATION = 9  # residues
ENV_FACTOR = PAIR_FACTOR = 2.019
CBETA_FACTOR = 0.8001
CENPACK_FACTOR = 2.0
_BATCH = 1024  # pairs that are stored before the near ones among them are scored
_SQUARED, _ROW = range(2)


class Packing(NamedTuple):
    types: Ints  # (L,)
    columns: Floats  # (padded,): where each residue's type begins in a row of `pair`
    letter_weights: Floats  # (3,)
    env: Floats  # (20 * 40,)
    density: Floats
    pair: Floats  # (3 * 20 * 20 * 5,): by the first residue's letter, the two types, and the bin
    cenpack: Floats
    counts: Floats  # scratch (2, 3, padded): two parts of the neighbours within 6, 10 and 12 Å, the residue included
    near: Floats  # scratch (2, n): pairs' squared distances, and their places in `pair`
    weights: Floats  # scratch (padded,): of each residue's letter
    wanted: Ints  # scratch (n / 16,): one bit for each entry of `near` that counts


def new_packing(types: Ints, tables: Score3Tables) -> Packing:
    width = simd.padded(len(types))
    pair = np.outer(tables.letter_weights, tables.pair.transpose(1, 2, 0))
    return Packing(
        types=types,
        columns=np.pad(5 * types, (0, width - len(types))).astype(np.float32),
        letter_weights=np.array(tables.letter_weights, dtype=np.float32),
        env=tables.env.astype(np.float32).flatten(),
        density=np.array(tables.density, dtype=np.float32, order="C"),
        # These two get one more entry, for a distance right at the cutoff.
        pair=np.pad(pair.ravel(), (0, 1)).astype(np.float32),
        cenpack=np.pad(tables.cenpack, (0, 1), "edge").astype(np.float32),
        counts=np.zeros((2, 3, width), dtype=np.float32),
        near=np.zeros((2, _BATCH + width), dtype=np.float32),
        weights=np.zeros(width, dtype=np.float32),
        wanted=np.zeros((_BATCH + width) // simd.WIDTH, dtype=int),
    )


@inner
def packing_terms(packing: Packing, xyz: Floats, conformation: Floats, terms: Floats) -> None:
    _pair_terms(packing, xyz, conformation, terms)
    length, env, cbeta = len(packing.types), simd.splat(0), simd.splat(0)
    for i in range(0, length, simd.WIDTH):
        within_6, within_10, within_12 = plus(points(packing.counts, 0, i), points(packing.counts, 1, i))
        weight = simd.load(packing.weights, i)
        row = 8 * simd.load(packing.columns, i)  # a type has 40 entries in env, and 5 in pair
        env += weight * simd.gather(packing.env, 0, row + simd.floor(clamp(within_10, 1, 30)) - 1)
        cbeta += weight * (_density(packing.density, 0, within_6) + _density(packing.density, 1, within_12 - within_6))
    terms[ENV], terms[CBETA] = ENV_FACTOR * simd.total(env), CBETA_FACTOR * simd.total(cbeta)
    terms[RG] = radius_of_gyration(xyz, length)


@inline
def _density(table: Floats, row: int, count: simd.Lanes) -> simd.Lanes:
    place = clamp(count, 1, 44.9999) - 1
    low, high = simd.gather2(table, (row, 0), place)
    return low + (place - simd.floor(place)) * (high - low)


@inline
def _soft_step(squared: simd.Lanes, edge: float, pad: float) -> simd.Lanes:
    return simd.minimum(simd.positive((edge + pad) * (0.5 / pad) - squared * (0.5 / pad)), 1)


@merged
def _pair_terms(packing: Packing, xyz: Floats, conformation: Floats, terms: Floats) -> None:
    """One pass over all pairs counts neighbours, and lists the pairs that count in pair and cenpack."""
    length, counts, near, listed = len(packing.types), packing.counts, packing.near, 0
    for i in range(0, counts.shape[2], simd.WIDTH):
        put_points(counts, 0, i, zeros())
    terms[PAIR] = terms[CENPACK] = 0
    for i in range(length):
        centre, own, letter = spread(point(xyz, CEN, i)), zeros(), int(simd.at(conformation, (i, SECONDARY)))
        row, first = 2000 * letter + 100 * simd.at(packing.types, i), i & -simd.WIDTH
        # Whole blocks, so that each load of counts meets the last store exactly. A block's own pairs come twice.
        for j in range(first, length, simd.WIDTH):
            squared = squared_distance(points(xyz, CEN, j), centre)
            steps = _soft_step(squared, 36, 0.6), _soft_step(squared, 100, 1.0), _soft_step(squared, 144, 1.2)
            add_to_points(counts, 0, j, steps)
            if j > first:
                own = plus(own, steps)
            simd.store(near, (_SQUARED, listed), squared)
            simd.store(near, (_ROW, listed), simd.load(packing.columns, j) + row)
            far_in_chain = -1 << max(i + PAIR_SEPARATION - j, 0)
            simd.put(packing.wanted, listed >> 4, simd.bits(squared <= CUTOFF_SQUARED) & far_in_chain)
            listed += simd.WIDTH
        put_point(counts, 1, i, summed(own))
        simd.put(packing.weights, i, simd.at(packing.letter_weights, letter))
        if listed >= _BATCH or i == length - 1:
            _listed_terms(packing, listed, terms)
            listed = 0


@inner
def _listed_terms(packing: Packing, stored: int, terms: Floats) -> None:
    near, listed = packing.near, 0
    for k in range(0, stored, simd.WIDTH):
        squared = simd.load(near, (_SQUARED, k))
        row = simd.load(near, (_ROW, k))
        wanted = simd.at(packing.wanted, k >> 4)
        simd.append(near, (_ROW, listed), row, wanted)
        listed += simd.append(near, (_SQUARED, listed), squared, wanted)
    pair = cenpack = simd.splat(0)
    for k in range(0, listed, simd.WIDTH):
        squared = simd.minimum(simd.load(near, (_SQUARED, k)), CUTOFF_SQUARED)
        row = simd.load(near, (_ROW, k))
        real = simd.counting(k) < listed
        # Soft steps that have been passed add up to the bin, and the one under way to the blend.
        place = 4 - _soft_step(squared, 25, 0.5) - _soft_step(squared, 56.25, 0.65)
        place -= _soft_step(squared, 100, 1.0) + _soft_step(squared, 144, 1.2)
        low, high = simd.gather2(packing.pair, 0, row + simd.floor(place))
        pair += simd.where(real, low + (place - simd.floor(place)) * (high - low), 0)
        cenpack += simd.where(real, simd.gather(packing.cenpack, 0, 10 * simd.sqrt(squared)), 0)
    terms[PAIR] += PAIR_FACTOR * simd.total(pair)
    terms[CENPACK] += CENPACK_FACTOR * simd.total(cenpack)


@inline
def radius_of_gyration(xyz: Floats, length: int) -> float:
    origin, sums, squares = spread(point(xyz, CEN, length // 2)), zeros(), simd.splat(0)
    for i in range(0, length, simd.WIDTH):
        real, (x, y, z) = simd.counting(i) < length, minus(points(xyz, CEN, i), origin)
        offset = simd.where(real, x, 0), simd.where(real, y, 0), simd.where(real, z, 0)
        sums, squares = plus(sums, offset), squares + dot(offset, offset)
    total = summed(sums)
    return math.sqrt(max(simd.total(squares) - dot(total, total) / length, 0.0) / max(length - 1, 1))
