"""The smooth energy's own terms. Each returns its weighted energy and adds its derivative to a gradient."""

import math

import numpy as np

from psp._kernels import simd
from psp._kernels.jit import inline, inner
from psp._kernels.vectors import (
    Vector,
    add_to_point,
    add_to_points,
    clamp,
    dot,
    minus,
    plus,
    point,
    points,
    spread,
    squared_distance,
    summed,
    times,
    zeros,
)
from psp._support.arrays import Bools, Floats
from psp.energy.score3.packing import radius_of_gyration
from psp.protein import ideal
from psp.protein.chain import OMEGA, PHI, PSI
from psp.protein.local_structure import TORSION_BINS
from psp.protein.residues import CA, CEN, C, N, O

BURIAL_NEAR, BURIAL_FAR = 6.0**2, 12.0**2  # Å²; a neighbour's count fades between these
_BOND_LENGTH = 2.9  # Å from N to O
_BOND_WIDTH = 2.0  # Å; how far O may stray from its ideal place
_BISECTOR = 2 * math.cos(ideal.C_N_CA / 2)  # the length of the sum of the unit bonds into N
_OMEGA_STIFFNESS = 80.0  # per rad²


@inline
def _fade(squared: simd.Lanes) -> simd.Lanes:
    return clamp((BURIAL_FAR - squared) * (1 / (BURIAL_FAR - BURIAL_NEAR)), 0, 1)


@inner
def burial_energy(expected: Floats, xyz: Floats, excess: Floats, weight: float, gradient: Floats | None) -> float:
    """Squared differences between each centroid's neighbour count and the expected one. `excess` is scratch."""
    length, energy = len(expected), 0.0
    for i in range(len(excess)):
        excess[i] = -expected[i] if i < length else 0
    for i in range(length):
        centre, own = spread(point(xyz, CEN, i)), simd.splat(0)
        for j in range(i + 1, length, simd.WIDTH):
            t = _fade(squared_distance(points(xyz, CEN, j), centre))
            count = t * t * (3 - 2 * t)
            simd.store(excess, j, simd.load(excess, j) + count)
            own += count
        excess[i] += simd.total(own)
        energy += excess[i] * excess[i]
    for i in range(length):
        centre, pulls = spread(point(xyz, CEN, i)), zeros()
        for j in range(i + 1, length, simd.WIDTH):
            between = minus(points(xyz, CEN, j), centre)
            t = _fade(dot(between, between))
            slope = (simd.load(excess, j) + excess[i]) * t * (t - 1) * (24 * weight / (BURIAL_FAR - BURIAL_NEAR))
            pull = times(between, slope)
            add_to_points(gradient, CEN, j, pull)
            pulls = minus(pulls, pull)
        add_to_point(gradient, CEN, i, summed(pulls))
    return weight * energy


@inner
def compaction_energy(xyz: Floats, length: int, weight: float, gradient: Floats | None) -> float:
    radius, centre = radius_of_gyration(xyz, length), (0.0, 0.0, 0.0)
    for i in range(length):
        centre = plus(centre, times(point(xyz, CEN, i), 1 / length))
    for i in range(length):
        add_to_point(gradient, CEN, i, times(minus(point(xyz, CEN, i), centre), weight / (radius * (length - 1))))
    return weight * radius


@inner
def hydrogen_bond_energy(donors: Bools, xyz: Floats, local: float, distant: float, gradient: Floats | None) -> float:
    """A well for an O near the line of N-H, deepest when C=O points back along it. Turns and helices are `local`."""
    length, energy = len(donors), 0.0
    for i in range(1, length):
        if not donors[i]:
            continue
        n = point(xyz, N, i)
        from_c, from_ca = minus(n, point(xyz, C, i - 1)), minus(n, point(xyz, CA, i))
        outward = plus(times(from_c, 1 / (ideal.C_N * _BISECTOR)), times(from_ca, 1 / (ideal.N_CA * _BISECTOR)))
        site = plus(n, times(outward, _BOND_LENGTH))
        lanes = spread(site)
        for first in range(0, length, simd.WIDTH):
            near = simd.bits(squared_distance(points(xyz, O, first), lanes) < _BOND_WIDTH**2)
            while near:
                j = first + simd.lowest_bit(near)
                near &= near - 1
                if abs(i - j) > 2:
                    energy += _hydrogen_bond(xyz, i, j, outward, site, local if 0 < i - j <= 4 else distant, gradient)
    return energy


@inline
def _hydrogen_bond(
    xyz: Floats, i: int, j: int, outward: Vector, site: Vector, depth: float, gradient: Floats | None
) -> float:
    stray = minus(point(xyz, O, j), site)
    carbonyl = times(minus(point(xyz, C, j), point(xyz, O, j)), 1 / ideal.C_O)
    closeness, facing = 1 - dot(stray, stray) / _BOND_WIDTH**2, max(dot(carbonyl, outward), 0.0)
    by_stray = times(stray, 4 * depth * closeness * facing * facing / _BOND_WIDTH**2)
    by_facing = -2 * depth * closeness * closeness * facing
    by_carbon = times(outward, by_facing / ideal.C_O)
    by_outward = minus(times(carbonyl, by_facing), times(by_stray, _BOND_LENGTH))
    by_c = times(by_outward, -1 / (ideal.C_N * _BISECTOR))
    by_ca = times(by_outward, -1 / (ideal.N_CA * _BISECTOR))
    add_to_point(gradient, O, j, minus(by_stray, by_carbon))
    add_to_point(gradient, C, j, by_carbon)
    add_to_point(gradient, C, i - 1, by_c)
    add_to_point(gradient, CA, i, by_ca)
    add_to_point(gradient, N, i, times(plus(by_stray, plus(by_c, by_ca)), -1.0))
    return -depth * (closeness * facing) ** 2


def wrapped_maps(energies: Floats) -> Floats:
    """φ/ψ maps (L, 36, 36) with the borders that `torsion_energy` needs."""
    return np.ascontiguousarray(np.pad(energies, ((0, 0), (2, 3), (2, 3)), mode="wrap"), dtype=np.float32)


@inline
def _spline(angle: float) -> tuple[int, tuple[float, ...], tuple[float, ...]]:
    """The first of four knots, their weights, and the weights' derivatives by the angle."""
    turns, scale = angle / (2 * math.pi) + 0.5, TORSION_BINS / (2 * math.pi)
    place = (turns - math.floor(turns)) * TORSION_BINS + 0.5
    t = place - int(place)
    s = 1 - t
    weights = s * s * s / 6, 2 / 3 + t * t * (t / 2 - 1), 2 / 3 + s * s * (s / 2 - 1), t * t * t / 6
    return (
        int(place),
        weights,
        (-scale * s * s / 2, scale * t * (1.5 * t - 2), scale * s * (2 - 1.5 * s), scale * t * t / 2),
    )


@inner
def torsion_energy(maps: Floats, conformation: Floats, turns: Floats, slopes: Floats) -> float:
    """Each residue's φ/ψ map as a bicubic B-spline, and a trans peptide bond. Fills slopes (3 L,)."""
    energy = 0.0
    for i in range(len(conformation)):
        row, down, down_slopes = _spline(conformation[i, PHI])
        column, across, across_slopes = _spline(conformation[i, PSI])
        by_phi = by_psi = 0.0
        for a in range(4):
            level = tilt = 0.0
            for b in range(4):
                level += across[b] * maps[i, row + a, column + b]
                tilt += across_slopes[b] * maps[i, row + a, column + b]
            energy += down[a] * level
            by_phi += down_slopes[a] * level
            by_psi += down[a] * tilt
        cos, sin = turns[0, 4 * i + OMEGA], turns[1, 4 * i + OMEGA]
        energy += _OMEGA_STIFFNESS * (1 + cos)
        slopes[3 * i + PHI] = by_phi
        slopes[3 * i + PSI] = by_psi
        slopes[3 * i + OMEGA] = -_OMEGA_STIFFNESS * sin
    return energy
