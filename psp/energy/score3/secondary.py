"""The score3 terms that pack helices and strands: hs_pair, ss_pair, rsigma and sheet.

A strand unit has two *sides*, 0 and 1, told apart by the way that its two carbonyls point.
"""

from typing import NamedTuple

import numpy as np

from psp._kernels import simd
from psp._kernels.jit import inline, merged
from psp._kernels.vectors import Vector, dot, minus, point, times
from psp._support.arrays import Floats, Ints
from psp.energy.score3.sheets import LINK_DISTANCE, NO_STRAND, Sheets, new_sheets, offer_partner, sheet_energy
from psp.energy.score3.tables import HS_PAIR, RSIGMA, SHEET, SS_PAIR, STRAND_BONUS, STRAND_SEPARATION, Score3Tables
from psp.energy.score3.units import (
    BETWEEN,
    FIRST_UNIT,
    GAP,
    MEASURES,
    PLACE,
    SECOND_UNIT,
    WHICH,
    find_helix_units,
    find_strand_units,
    list_pairs,
    measure_pairs,
    new_rows,
)
from psp.protein import ideal
from psp.protein.residues import C, O

# These constants are Rosetta's; docs/energy.md has the formulas.
_HS_PAIR_FACTOR = 0.09
_SS_PAIR_FACTOR = 0.3735
_RSIGMA_FACTOR = 0.1
_PAIR_BONUS = 1.6408  # for every pair of strand units, in the functions that set STRAND_BONUS
# A further bonus goes to pairs with more residues than these between their units, and between their strands.
_DISTANT_BONUS = 0.2
_DISTANT_SEPARATION = 11
_DISTANT_GAP = 9
# The energy of the carbonyls' alignment, from 0 to 2, up to each edge and then beyond the last.
_ALIGNMENT_EDGES = (0.33, 0.66, 1.0, 1.33, 1.6, 1.8, 2.0)
_ALIGNMENT_ENERGIES = (6.960619, 4.175624, 2.656347, 0.790415, -0.826783, -2.133636, -0.826783, 6.960619)
# The bins of rsigma's table.
_RSIGMA_NEAREST = 3.5  # Å
_RSIGMA_FURTHEST = 6.4  # Å
_RSIGMA_BINS_PER_ANGSTROM = 4
_SIGMA_BIN = 10  # degrees
# By the first unit's side, ranges of σ in degrees. rsigma is 0 inside the one for like sides, or outside the other.
_SILENT_FOR_LIKE_SIDES = ((70, 110), (80, 120))
_COUNTED_FOR_UNLIKE_SIDES = ((75, 95), (90, 110))

_PAIRS_PER_RESIDUE = 16  # only a chain that passes through itself has more
_NO_CUTOFF = 1e9  # Å²


class Secondary(NamedTuple):
    """The tables of these terms as kernels read them, and scratch space."""

    reach: Floats  # (L,): ideal.REACH of each residue
    helix_strand: Floats  # (3 * 36 * 36,)
    strand_strand: Floats
    rsigma: Floats  # (12, 18, 2, 2)
    helix_cutoff: float  # on centroids' squared distance in hs_pair; Rosetta had 12.05² until about 2011
    # The rest is scratch space.
    helices: Floats  # units
    strands: Floats  # units
    pairs: Floats  # pairs of units
    attractions: Floats  # (pairs,): the energies of attractive strand pairs, ascending
    attracted: Ints  # (pairs,): four times the pair's number, plus twice its first side, plus its second
    facing: Ints  # (L, 2): the strand that each side of a unit faces, or NO_STRAND
    sheets: Sheets


def new_secondary(types: Ints, tables: Score3Tables) -> Secondary:
    """Prepare `secondary_terms` for residues of these types (L,), which index AMINO_ACIDS."""
    length = len(types)
    most_pairs = _PAIRS_PER_RESIDUE * length
    return Secondary(
        reach=ideal.REACH[types],
        helix_strand=tables.helix_strand.astype(np.float32).flatten(),
        strand_strand=tables.strand_strand.astype(np.float32).flatten(),
        rsigma=np.array(tables.rsigma, dtype=np.float32, order="C"),
        helix_cutoff=_NO_CUTOFF,
        helices=new_rows(length),
        strands=new_rows(length),
        pairs=new_rows(most_pairs),
        attractions=np.zeros(simd.padded(most_pairs)),
        attracted=np.zeros(simd.padded(most_pairs), dtype=int),
        facing=np.zeros((length, 2), dtype=int),
        sheets=new_sheets(length),
    )


@merged
def secondary_terms(state: Secondary, xyz: Floats, conformation: Floats, function: Floats, terms: Floats) -> None:
    """Set the entries HS_PAIR, SS_PAIR, RSIGMA and SHEET of `terms` to their unweighted values."""
    terms[HS_PAIR] = terms[SS_PAIR] = terms[RSIGMA] = terms[SHEET] = 0
    strands = state.strands
    pairs = state.pairs
    unit_count, strand_count = find_strand_units(strands, state.reach, xyz, conformation)
    if unit_count == 0:
        return

    helix_count = find_helix_units(state.helices, state.reach, xyz, conformation)
    pair_count = list_pairs(state.helices, helix_count, strands, unit_count, False, state.helix_cutoff, pairs)
    terms[HS_PAIR] = _HS_PAIR_FACTOR * measure_pairs(pairs, pair_count, state.helix_strand)

    pair_count = list_pairs(strands, unit_count, strands, unit_count, True, _NO_CUTOFF, pairs)
    measure_pairs(pairs, pair_count, state.strand_strand)
    for unit in range(unit_count):
        state.sheets.partners[unit, 0] = state.sheets.partners[unit, 1] = NO_STRAND
        state.facing[unit, 0] = state.facing[unit, 1] = NO_STRAND
    attractive = 0
    for pair in range(pair_count):
        attractive = _score_strand_pair(state, xyz, pair, function, terms, attractive)

    terms[SS_PAIR] = _SS_PAIR_FACTOR * (terms[SS_PAIR] + _compatible_attractions(state, attractive))
    terms[RSIGMA] *= _RSIGMA_FACTOR
    terms[SHEET] = sheet_energy(state.sheets, strands, unit_count, strand_count)


@inline
def _unit(state: Secondary, pair: int, end: int) -> tuple[int, int, int]:
    """The number of one of a pair's units, its residue and its strand."""
    unit = int(simd.at(state.pairs, (WHICH, end, pair)))
    residue, strand, _ = point(state.strands, PLACE, unit)
    return unit, int(residue), int(strand)


@inline
def _score_strand_pair(state: Secondary, xyz: Floats, pair: int, function: Floats, terms: Floats, count: int) -> int:
    """Score two strand units that lie near each other.

    A repulsion goes straight into SS_PAIR. An attraction joins the `count` that wait, whose new number is returned.
    """
    a, i, strand_a = _unit(state, pair, FIRST_UNIT)
    b, j, strand_b = _unit(state, pair, SECOND_UNIT)
    angle_energy, sigma, distance = point(state.pairs, MEASURES, pair)
    if distance <= LINK_DISTANCE:
        is_stored = offer_partner(state.sheets.partners, a, strand_b)
        if not is_stored:
            offer_partner(state.sheets.partners, b, strand_a)
    if angle_energy >= 0:
        return count

    along = times(point(state.pairs, BETWEEN, pair), np.float32(1 / ideal.C_O) / distance)
    a1, a2 = _carbonyl_cosines(xyz, i, along)
    b1, b2 = _carbonyl_cosines(xyz, j, along)
    alignment_energy = _alignment_energy((abs(a1) + abs(a2) + abs(b1) + abs(b2)) / 2)
    side_a = int(a1 + a2 > 0)
    side_b = int(b1 + b2 < 0)

    rsigma = _rsigma(state.rsigma, distance, sigma, side_a, side_b)
    is_counted = (alignment_energy < 0) | (rsigma > 0)
    terms[RSIGMA] += rsigma if is_counted else 0.0

    if j - i < function[STRAND_SEPARATION]:
        return count
    energy = angle_energy + alignment_energy - _PAIR_BONUS * function[STRAND_BONUS]
    if energy >= 0:
        terms[SS_PAIR] += energy
        return count

    # One step of an insertion sort.
    place = count
    while place > 0 and simd.at(state.attractions, place - 1) > energy:
        simd.put(state.attractions, place, simd.at(state.attractions, place - 1))
        simd.put(state.attracted, place, simd.at(state.attracted, place - 1))
        place -= 1
    state.attractions[place] = energy
    state.attracted[place] = 4 * pair + 2 * side_a + side_b
    return count + 1


@inline
def _carbonyl_cosines(xyz: Floats, i: int, along: Vector) -> tuple[float, float]:
    """How far a unit's first C→O, and its second O→C, point along a line. In a strand they point the same way."""
    first = minus(point(xyz, O, i), point(xyz, C, i))
    second = minus(point(xyz, C, i + 1), point(xyz, O, i + 1))
    return dot(first, along), dot(second, along)


@inline
def _alignment_energy(alignment: float) -> float:
    step = 0
    for edge in _ALIGNMENT_EDGES:
        step += int(alignment > edge)  # without a branch, which could not be predicted
    return _ALIGNMENT_ENERGIES[step]


@inline
def _rsigma(table: Floats, distance: float, sigma: float, side_a: int, side_b: int) -> float:
    if side_a == side_b:
        low, high = _SILENT_FOR_LIKE_SIDES[side_a]
        is_silent = low < sigma < high
    else:
        low, high = _COUNTED_FOR_UNLIKE_SIDES[side_a]
        is_silent = not (low <= sigma <= high)
    if is_silent:
        return 0.0

    clamped = min(max(distance, _RSIGMA_NEAREST), _RSIGMA_FURTHEST)
    distance_bin = int((clamped - _RSIGMA_NEAREST) * _RSIGMA_BINS_PER_ANGSTROM)
    return table[distance_bin, int(sigma / _SIGMA_BIN), 1 - side_a, 1 - side_b]


@inline
def _compatible_attractions(state: Secondary, count: int) -> float:
    """From the strongest pair on, each side of a unit may face only one strand."""
    facing = state.facing
    energy = 0.0
    for k in range(count):
        pair = state.attracted[k] >> 2
        side_a = (state.attracted[k] >> 1) & 1
        side_b = state.attracted[k] & 1
        a, i, strand_a = _unit(state, pair, FIRST_UNIT)
        b, j, strand_b = _unit(state, pair, SECOND_UNIT)

        # `|` and `&` take no branches, as `or` and `and` would.
        is_a_free = (facing[a, side_a] == NO_STRAND) | (facing[a, side_a] == strand_b)
        is_b_free = (facing[b, side_b] == NO_STRAND) | (facing[b, side_b] == strand_a)
        if is_a_free & is_b_free:
            facing[a, side_a] = strand_b
            facing[b, side_b] = strand_a
            is_distant = (j - i > _DISTANT_SEPARATION) & (state.pairs[WHICH, GAP, pair] > _DISTANT_GAP)
            bonus = _DISTANT_BONUS if is_distant else 0.0
            energy += state.attractions[k] - bonus
    return energy
