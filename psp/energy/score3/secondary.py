"""The score3 terms that pack helices and strands: hs_pair, ss_pair, rsigma and sheet."""

from typing import NamedTuple

import numpy as np

from psp._kernels import simd
from psp._kernels.jit import inline, merged
from psp._kernels.vectors import Vector, dot, minus, point, times
from psp._support.arrays import Floats, Ints
from psp.energy.score3.tables import HS_PAIR, RSIGMA, SHEET, SS_PAIR, STRAND_BONUS, STRAND_SEPARATION, Score3Tables
from psp.energy.score3.units import (
    BETWEEN,
    MEASURES,
    PLACE,
    WHICH,
    find_helix_units,
    find_strand_units,
    list_pairs,
    measure_pairs,
)
from psp.protein import ideal
from psp.protein.residues import C, O

_PAIRS_PER_RESIDUE = 16  # only a chain that passes through itself has more
_NO_CUTOFF = 1e9
_SHEET_ENERGIES = (0.0, 1.87, 0.61, 0.74, 0.17)  # by number of strands
_EMPTY = -1


class Secondary(NamedTuple):
    reach: Floats  # (L,)
    helix_strand: Floats  # (3 * 36 * 36,)
    strand_strand: Floats
    rsigma: Floats
    helix_cutoff: float  # on centroids' squared distance in hs_pair; Rosetta had 12.05² until about 2011
    # The rest is scratch space.
    helices: Floats
    strands: Floats
    pairs: Floats
    attractions: Floats  # (pairs,): the energies of attractive strand pairs, ascending
    attracted: Ints  # (pairs,): four times the pair's number, plus twice its first side, plus its second
    facing: Ints  # (L, 2): the strand that each side of a unit faces
    partners: Ints  # (L, 2): the strands that each unit remembers
    sheets: Ints  # (2, L): each strand's parent in a union-find forest, and the size of its tree


def new_secondary(types: Ints, tables: Score3Tables) -> Secondary:
    length, pairs = len(types), simd.padded(_PAIRS_PER_RESIDUE * len(types))
    return Secondary(
        reach=ideal.REACH[types],
        helix_strand=tables.helix_strand.astype(np.float32).flatten(),
        strand_strand=tables.strand_strand.astype(np.float32).flatten(),
        rsigma=np.array(tables.rsigma, dtype=np.float32, order="C"),
        helix_cutoff=_NO_CUTOFF,
        helices=np.zeros((5, 3, simd.padded(length)), dtype=np.float32),
        strands=np.zeros((5, 3, simd.padded(length)), dtype=np.float32),
        pairs=np.zeros((5, 3, pairs), dtype=np.float32),
        attractions=np.zeros(pairs),
        attracted=np.zeros(pairs, dtype=int),
        facing=np.zeros((length, 2), dtype=int),
        partners=np.zeros((length, 2), dtype=int),
        sheets=np.zeros((2, length), dtype=int),
    )


@merged
def secondary_terms(state: Secondary, xyz: Floats, conformation: Floats, function: Floats, terms: Floats) -> None:
    terms[HS_PAIR] = terms[SS_PAIR] = terms[RSIGMA] = terms[SHEET] = 0
    units, strands = find_strand_units(state.strands, state.reach, xyz, conformation)
    if units == 0:
        return
    helices = find_helix_units(state.helices, state.reach, xyz, conformation)
    count = list_pairs(state.helices, helices, state.strands, units, np.bool_(False), state.helix_cutoff, state.pairs)
    terms[HS_PAIR] = 0.09 * measure_pairs(state.pairs, count, state.helix_strand)
    count = list_pairs(state.strands, units, state.strands, units, np.bool_(True), _NO_CUTOFF, state.pairs)
    measure_pairs(state.pairs, count, state.strand_strand)
    for unit in range(units):
        state.partners[unit, 0] = state.partners[unit, 1] = state.facing[unit, 0] = state.facing[unit, 1] = _EMPTY
    attractive = 0
    for pair in range(count):
        attractive += _candidate(state, xyz, pair, function, terms, attractive)
    terms[SS_PAIR] = 0.3735 * (terms[SS_PAIR] + _compatible_attractions(state, attractive))
    terms[RSIGMA] *= 0.1
    terms[SHEET] = 2.019 * _sheets(state, units, strands)


@inline
def _unit(state: Secondary, pair: int, end: int) -> tuple[int, int, int]:
    """The number of one of a pair's units, its residue and its strand."""
    unit = int(simd.at(state.pairs, (WHICH, end, pair)))
    residue, strand, _ = point(state.strands, PLACE, unit)
    return unit, int(residue), int(strand)


@inline
def _candidate(state: Secondary, xyz: Floats, pair: int, function: Floats, terms: Floats, attractive: int) -> bool:
    """Score two strand units that lie near each other. Are they attractive?"""
    (a, i, strand_a), (b, j, strand_b) = _unit(state, pair, 0), _unit(state, pair, 1)
    angles, sigma, distance = point(state.pairs, MEASURES, pair)
    if distance <= 5.5 and not _offer(state.partners, a, strand_b):
        _offer(state.partners, b, strand_a)
    if angles >= 0:
        return False
    along = times(point(state.pairs, BETWEEN, pair), np.float32(1 / ideal.C_O) / distance)
    (c1, c2), (c3, c4) = _carbonyls(xyz, i, along), _carbonyls(xyz, j, along)
    alignment = _alignment_energy((abs(c1) + abs(c2) + abs(c3) + abs(c4)) / 2)
    side_a, side_b = int(c1 + c2 > 0), int(c3 + c4 < 0)
    rsigma = _rsigma(state.rsigma, distance, sigma, side_a, side_b)
    terms[RSIGMA] += rsigma * ((alignment < 0) | (rsigma > 0))
    energy = angles + alignment - 1.6408 * function[STRAND_BONUS] if j - i >= function[STRAND_SEPARATION] else 0.0
    if energy >= 0:
        terms[SS_PAIR] += energy
        return False
    place = attractive
    while place > 0 and simd.at(state.attractions, place - 1) > energy:
        simd.put(state.attractions, place, simd.at(state.attractions, place - 1))
        simd.put(state.attracted, place, simd.at(state.attracted, place - 1))
        place -= 1
    state.attractions[place], state.attracted[place] = energy, 4 * pair + 2 * side_a + side_b
    return True


@inline
def _carbonyls(xyz: Floats, i: int, along: Vector) -> tuple[float, float]:
    first = minus(point(xyz, O, i), point(xyz, C, i))
    second = minus(point(xyz, C, i + 1), point(xyz, O, i + 1))
    return dot(first, along), dot(second, along)


@inline
def _alignment_energy(alignment: float) -> float:
    energies = (6.960619, 4.175624, 2.656347, 0.790415, -0.826783, -2.133636, -0.826783, 6.960619)
    step = 0
    for edge in (0.33, 0.66, 1.0, 1.33, 1.6, 1.8, 2.0):
        step += alignment > edge
    return energies[step]


@inline
def _rsigma(table: Floats, distance: float, sigma: float, side_a: int, side_b: int) -> float:
    if side_a == side_b:
        silent = 70 + 10 * side_a < sigma < 110 + 10 * side_a
    else:
        silent = not (75 + 15 * side_a <= sigma <= 95 + 15 * side_a)
    if silent:
        return 0.0
    return table[int((min(max(distance, 3.5), 6.4) - 3.5) * 4), int(sigma / 10), 1 - side_a, 1 - side_b]


@inline
def _compatible_attractions(state: Secondary, count: int) -> float:
    """From the strongest pair on, each side of a unit may face only one strand."""
    facing, energy = state.facing, 0.0
    for k in range(count):
        pair, side_a, side_b = state.attracted[k] >> 2, state.attracted[k] >> 1 & 1, state.attracted[k] & 1
        (a, i, strand_a), (b, j, strand_b) = _unit(state, pair, 0), _unit(state, pair, 1)
        faced_a, faced_b = facing[a, side_a], facing[b, side_b]
        if ((faced_a == _EMPTY) | (faced_a == strand_b)) & ((faced_b == _EMPTY) | (faced_b == strand_a)):
            facing[a, side_a], facing[b, side_b] = strand_b, strand_a
            energy += state.attractions[k] - 0.2 * ((j - i > 11) & (state.pairs[WHICH, 2, pair] > 9))
    return energy


@inline
def _offer(partners: Ints, unit: int, strand: int) -> bool:
    """A unit remembers its first partner strand and its latest other one. Was this one stored?"""
    if partners[unit, 0] == strand:
        return False
    partners[unit, int(partners[unit, 0] != _EMPTY)] = strand
    return True


@inline
def _root(sheets: Ints, strand: int) -> int:
    while sheets[0, strand] != strand:
        strand = sheets[0, strand]
    return strand


@inline
def _sheets(state: Secondary, units: int, strands: int) -> float:
    sheets, energy = state.sheets, 0.0
    for strand in range(strands):
        sheets[0, strand], sheets[1, strand] = strand, 1
    for unit in range(units):
        for slot in range(2):
            if state.partners[unit, slot] != _EMPTY:
                own = _root(sheets, int(state.strands[PLACE, 1, unit]))
                other = _root(sheets, state.partners[unit, slot])
                if own != other:
                    sheets[0, other] = own
                    sheets[1, own], sheets[1, other] = sheets[1, own] + sheets[1, other], 0
    for strand in range(strands):
        energy += _SHEET_ENERGIES[min(sheets[1, strand], 4)]
    return energy
