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
from psp.protein.residues import AMINO_ACIDS, CEN

# These constants are Rosetta's; docs/energy.md has the formulas.
CUTOFF_SQUARED = 12.05**2  # Å², for pair and cenpack
PAIR_SEPARATION = 9  # residues; pairs that are closer in the chain count in neither
ENV_FACTOR = 2.019
PAIR_FACTOR = 2.019
CBETA_FACTOR = 0.8001
CENPACK_FACTOR = 2.0
# Soft steps: the square of a distance, and how far to either side of it a step reaches, both in Å².
_STEP_AT_5 = (25.0, 0.5)
_STEP_AT_6 = (36.0, 0.6)
_STEP_AT_7_5 = (56.25, 0.65)
_STEP_AT_10 = (100.0, 1.0)
_STEP_AT_12 = (144.0, 1.2)
_MOST_ENV_NEIGHBOURS = 30
_MOST_DENSITY_NEIGHBOURS = 44.9999  # just short of the table's end, so that there is an entry to blend with
_CENPACK_BINS_PER_ANGSTROM = 10

# The strides of the flattened tables.
_ENV_BINS = 40
_PAIR_BINS = 5
_PAIR_ROW_SIZE = len(AMINO_ACIDS) * _PAIR_BINS
_PAIR_TABLE_SIZE = len(AMINO_ACIDS) * _PAIR_ROW_SIZE

_BATCH = 1024  # pairs that are stored before the near ones among them are scored
_BLOCK_SHIFT = 4  # from an entry to its block of 16
_INNER_SHELL, _OUTER_SHELL = range(2)  # the rows of Packing.density
_FROM_EARLIER, _FROM_LATER = range(2)  # the rows of Packing.counts: neighbours up to a residue's block, and past it
_SQUARED, _PAIR_OFFSET = range(2)  # the rows of Packing.near


class Packing(NamedTuple):
    """The tables of these terms as kernels read them, and scratch space."""

    types: Ints  # (L,)
    columns: Floats  # (padded,): where each residue's type begins in a row of `pair`
    secondary_weights: Floats  # (3,): of a helix, a strand and a loop residue
    env: Floats  # (20 * 40,)
    density: Floats  # (2, 45)
    pair: Floats  # (3 * 20 * 20 * 5,): by the first residue's secondary structure, the two types, and the bin
    cenpack: Floats  # (120,)
    counts: Floats  # scratch (2, 3, padded): two parts of the neighbours within 6, 10 and 12 Å, the residue included
    near: Floats  # scratch (2, n): pairs' squared distances, and their places in `pair`
    weights: Floats  # scratch (padded,): each residue's entry of `secondary_weights`
    wanted: Ints  # scratch (n / 16,): one bit for each entry of `near` that counts


def new_packing(types: Ints, tables: Score3Tables) -> Packing:
    """Prepare `packing_terms` for residues of these types (L,), which index AMINO_ACIDS."""
    width = simd.padded(len(types))
    weighted_pair = np.outer(tables.letter_weights, tables.pair.transpose(1, 2, 0))
    return Packing(
        types=types,
        columns=np.pad(_PAIR_BINS * types, (0, width - len(types))).astype(np.float32),
        secondary_weights=np.array(tables.letter_weights, dtype=np.float32),
        env=tables.env.astype(np.float32).flatten(),
        density=np.array(tables.density, dtype=np.float32, order="C"),
        # These two get one more entry, for a distance right at the cutoff.
        pair=np.pad(weighted_pair.ravel(), (0, 1)).astype(np.float32),
        cenpack=np.pad(tables.cenpack, (0, 1), mode="edge").astype(np.float32),
        counts=np.zeros((2, 3, width), dtype=np.float32),
        near=np.zeros((2, _BATCH + width), dtype=np.float32),
        weights=np.zeros(width, dtype=np.float32),
        wanted=np.zeros((_BATCH + width) // simd.WIDTH, dtype=int),
    )


@inner
def packing_terms(packing: Packing, xyz: Floats, conformation: Floats, terms: Floats) -> None:
    """Set the entries ENV, PAIR, CBETA, CENPACK and RG of `terms` to their unweighted values."""
    _pair_terms(packing, xyz, conformation, terms)

    length = len(packing.types)
    env = simd.splat(0)
    cbeta = simd.splat(0)
    for i in range(0, length, simd.WIDTH):
        counts = plus(points(packing.counts, _FROM_EARLIER, i), points(packing.counts, _FROM_LATER, i))
        within_6, within_10, within_12 = counts
        weight = simd.load(packing.weights, i)

        env_row = (_ENV_BINS // _PAIR_BINS) * simd.load(packing.columns, i)
        neighbours = simd.floor(clamp(within_10, 1, _MOST_ENV_NEIGHBOURS))
        env += weight * simd.gather(packing.env, 0, env_row + neighbours - 1)

        inner_shell = _density(packing.density, _INNER_SHELL, within_6)
        outer_shell = _density(packing.density, _OUTER_SHELL, within_12 - within_6)
        cbeta += weight * (inner_shell + outer_shell)

    terms[ENV] = ENV_FACTOR * simd.total(env)
    terms[CBETA] = CBETA_FACTOR * simd.total(cbeta)
    terms[RG] = radius_of_gyration(xyz, length)


@inline
def _density(table: Floats, shell: int, count: simd.Lanes) -> simd.Lanes:
    place = clamp(count, 1, _MOST_DENSITY_NEIGHBOURS) - 1
    low, high = simd.gather2(table, (shell, 0), place)
    return low + (place - simd.floor(place)) * (high - low)


@inline
def _soft_step(squared: simd.Lanes, step: tuple[float, float]) -> simd.Lanes:
    """1 within the step's distance and 0 beyond it, with a ramp between that is straight in the squared distance."""
    edge, pad = step
    return simd.minimum(simd.positive((edge + pad) * (0.5 / pad) - squared * (0.5 / pad)), 1)


@merged
def _pair_terms(packing: Packing, xyz: Floats, conformation: Floats, terms: Floats) -> None:
    """One pass over all pairs counts neighbours, and lists the pairs that count in pair and cenpack."""
    length = len(packing.types)
    counts = packing.counts
    near = packing.near
    for i in range(0, counts.shape[2], simd.WIDTH):
        put_points(counts, _FROM_EARLIER, i, zeros())
    terms[PAIR] = terms[CENPACK] = 0

    stored = 0
    for i in range(length):
        centre = spread(point(xyz, CEN, i))
        own_counts = zeros()
        secondary = int(simd.at(conformation, (i, SECONDARY)))
        row = _PAIR_TABLE_SIZE * secondary + _PAIR_ROW_SIZE * simd.at(packing.types, i)

        # Whole blocks, so that each load of counts meets the last store exactly. A block's own pairs come twice.
        own_block = i & -simd.WIDTH
        for j in range(own_block, length, simd.WIDTH):
            squared = squared_distance(points(xyz, CEN, j), centre)
            steps = _soft_step(squared, _STEP_AT_6), _soft_step(squared, _STEP_AT_10), _soft_step(squared, _STEP_AT_12)
            add_to_points(counts, _FROM_EARLIER, j, steps)
            if j > own_block:
                own_counts = plus(own_counts, steps)

            simd.store(near, (_SQUARED, stored), squared)
            simd.store(near, (_PAIR_OFFSET, stored), simd.load(packing.columns, j) + row)
            far_in_chain = -1 << max(i + PAIR_SEPARATION - j, 0)  # a bit for each lane
            simd.put(packing.wanted, stored >> _BLOCK_SHIFT, simd.bits(squared <= CUTOFF_SQUARED) & far_in_chain)
            stored += simd.WIDTH

        put_point(counts, _FROM_LATER, i, summed(own_counts))
        simd.put(packing.weights, i, simd.at(packing.secondary_weights, secondary))
        if stored >= _BATCH or i == length - 1:
            _score_stored_pairs(packing, stored, terms)
            stored = 0


@inner
def _score_stored_pairs(packing: Packing, stored: int, terms: Floats) -> None:
    """Move the wanted pairs to the front of `near`, and add their energies to PAIR and CENPACK."""
    near = packing.near
    kept = 0
    for k in range(0, stored, simd.WIDTH):
        squared = simd.load(near, (_SQUARED, k))
        offset = simd.load(near, (_PAIR_OFFSET, k))
        wanted = simd.at(packing.wanted, k >> _BLOCK_SHIFT)
        simd.append(near, (_PAIR_OFFSET, kept), offset, wanted)
        kept += simd.append(near, (_SQUARED, kept), squared, wanted)

    pair = cenpack = simd.splat(0)
    for k in range(0, kept, simd.WIDTH):
        squared = simd.minimum(simd.load(near, (_SQUARED, k)), CUTOFF_SQUARED)
        offset = simd.load(near, (_PAIR_OFFSET, k))
        is_pair = simd.counting(k) < kept

        # Soft steps that have been passed add up to the bin, and the one under way to the blend.
        place = (_PAIR_BINS - 1) - _soft_step(squared, _STEP_AT_5) - _soft_step(squared, _STEP_AT_7_5)
        place -= _soft_step(squared, _STEP_AT_10) + _soft_step(squared, _STEP_AT_12)
        low, high = simd.gather2(packing.pair, 0, offset + simd.floor(place))
        pair += simd.where(is_pair, low + (place - simd.floor(place)) * (high - low), 0)

        cenpack_bin = _CENPACK_BINS_PER_ANGSTROM * simd.sqrt(squared)
        cenpack += simd.where(is_pair, simd.gather(packing.cenpack, 0, cenpack_bin), 0)

    terms[PAIR] += PAIR_FACTOR * simd.total(pair)
    terms[CENPACK] += CENPACK_FACTOR * simd.total(cenpack)


@inline
def radius_of_gyration(xyz: Floats, length: int) -> float:
    """Of the centroids, in Å. As in Rosetta, the squares are divided by length - 1."""
    origin = spread(point(xyz, CEN, length // 2))  # within the chain, which keeps the float32 sums small
    sums = zeros()
    squares = simd.splat(0)
    for i in range(0, length, simd.WIDTH):
        is_residue = simd.counting(i) < length
        x, y, z = minus(points(xyz, CEN, i), origin)
        offset = simd.where(is_residue, x, 0), simd.where(is_residue, y, 0), simd.where(is_residue, z, 0)
        sums = plus(sums, offset)
        squares += dot(offset, offset)

    total = summed(sums)
    about_centre = max(simd.total(squares) - dot(total, total) / length, 0.0)
    return math.sqrt(about_centre / max(length - 1, 1))
