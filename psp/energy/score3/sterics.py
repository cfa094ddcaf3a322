"""Overlap between atoms: score3's vdw term, which also serves the smooth energy with a gradient."""

from typing import NamedTuple

import numpy as np

from psp._kernels import simd
from psp._kernels.jit import inline, inner
from psp._kernels.vectors import (
    Vector,
    add_to_point,
    clamp,
    dot,
    minus,
    plus,
    point,
    points,
    put_points,
    spread,
    squared_distance,
    times,
)
from psp._support.arrays import Floats, Ints
from psp.protein.chain import FAR
from psp.protein.residues import CB, CEN, GLYCINE, N, O

_ATOMS, _SLOTS = 6, 8  # a residue's atoms take half a vector
_INVERSES = _ATOMS * _SLOTS
_SCALE = 0.8


class Sterics(NamedTuple):
    types: Ints  # (L,)
    limits: Floats  # (2, 20, 20, 96): for distant and adjacent residues, squared distances and then their inverses
    radii: Floats  # (6, padded): no two atoms overlap beyond the sum of their radii
    packed: Floats  # scratch (L, 3, 8): each residue's atoms side by side
    centres: Floats  # scratch (1, 3, padded): of a sphere around each residue
    bounds: Floats  # scratch (padded,): that sphere's radius


def new_sterics(types: Ints, vdw: Floats) -> Sterics:
    kinds = np.hstack([np.tile(np.arange(CEN), (20, 1)), CEN + np.arange(20)[:, None]])
    limits = np.zeros((2, 20, 20, _ATOMS, _SLOTS), dtype=np.float32)
    limits[..., :_ATOMS] = vdw[kinds[:, None, :, None], kinds[None, :, None, :]]
    limits[:, GLYCINE, :, CB] = limits[:, :, GLYCINE, :, CB] = 0
    # Between neighbours in the chain, only atoms five or more bonds apart count.
    bonds = np.add.outer([2, 1, 0, 1, 2, 2], [0, 1, 2, 3, 2, 2]) + 1
    limits[1, ..., :_ATOMS] *= bonds >= 5
    width = simd.padded(len(types))
    radii = np.zeros((_ATOMS, width), dtype=np.float32)
    radii[:, : len(types)] = _covering_radii(np.sqrt(vdw))[kinds[types]].T
    packed = np.full((len(types), 3, _SLOTS), FAR, dtype=np.float32)
    centres, bounds = np.full((1, 3, width), FAR, dtype=np.float32), np.zeros(width, dtype=np.float32)
    limits = np.stack([limits, (limits > 0) / np.maximum(limits, 1e-6)], axis=3)
    return Sterics(types, limits.reshape(2, 20, 20, -1), radii, packed, centres, bounds)


def _covering_radii(contact: Floats) -> Floats:
    """Small radii with r[a] + r[b] >= contact[a, b]."""
    radii = contact.max(axis=1) / 2 + (contact.max() - contact.min()) / 2
    for _ in range(30):
        radii = (radii + (contact - radii).max(axis=1)) / 2
    return radii + (contact - radii - radii[:, None]).max() / 2


@inner
def overlap(sterics: Sterics, xyz: Floats, limit: float, gradient: Floats | None, weight: float) -> float:
    """The unweighted term, or any value above `limit` as soon as it is certain to exceed that.

    `weight` times its derivative is added to `gradient`, if there is one.
    """
    length, energy = len(sterics.types), simd.splat(0)
    _enclose_residues(sterics, xyz)
    for i in range(length - 1):
        own = _two_atoms(xyz, 0, i), _two_atoms(xyz, 2, i), _two_atoms(xyz, 4, i)
        for first in range(i + 1, length, 64):
            near = _touching(sterics, i, first, min(first + 64, length))
            while near:
                j = first + simd.lowest_bit(near)
                near &= near - 1
                kinds = int(j == i + 1), simd.at(sterics.types, i), simd.at(sterics.types, j)
                other, clashes = _atoms_twice(sterics.packed, j), 0
                for part in range(3):
                    # Up to O all residue types are alike, so one row of the table serves and stays in the cache.
                    row = kinds[0], kinds[1] * (part == 2), kinds[2]
                    x, y, z = minus(own[part], other)
                    depth = simd.positive(simd.load(sterics.limits, (*row, 16 * part)) - x * x - y * y - z * z)
                    energy += depth * depth * simd.load(sterics.limits, (*row, _INVERSES + 16 * part))
                    if gradient is not None:
                        clashes |= simd.bits(depth > 0) << 16 * part
                while clashes:
                    pair = simd.lowest_bit(clashes)
                    clashes &= clashes - 1
                    between = minus(point(xyz, pair >> 3, i), point(xyz, pair & 7, j))
                    slack = dot(between, between) * simd.at(sterics.limits, (*kinds, _INVERSES + pair))
                    push = times(between, np.float32(4 * _SCALE * weight) * (np.float32(1) - slack))
                    add_to_point(gradient, pair >> 3, i, times(push, np.float32(-1)))
                    add_to_point(gradient, pair & 7, j, push)
        if i % 8 == 7 and _SCALE * simd.total(energy) > limit:
            break
    return _SCALE * simd.total(energy)


@inline
def _enclose_residues(sterics: Sterics, xyz: Floats) -> None:
    for i in range(len(sterics.types)):
        for axis in range(3):
            for atom in range(_ATOMS):
                simd.put(sterics.packed, (i, axis, atom), simd.at(xyz, (atom, axis, i)))
    for i in range(0, len(sterics.types), simd.WIDTH):
        # These weights give nearly the smallest sphere.
        centre = plus(times(plus(points(xyz, N, i), points(xyz, O, i)), 0.3), times(points(xyz, CEN, i), 0.4))
        bound = simd.splat(0)
        for atom in range(_ATOMS):
            reach = simd.sqrt(squared_distance(points(xyz, atom, i), centre)) + simd.load(sterics.radii, (atom, i))
            bound = clamp(reach, bound, 20)
        put_points(sterics.centres, 0, i, centre)
        simd.store(sterics.bounds, i, bound)


@inline
def _touching(sterics: Sterics, i: int, first: int, stop: int) -> int:
    """One bit for each residue from `first` on whose sphere meets that of i."""
    centre, near = spread(point(sterics.centres, 0, i)), 0
    for j in range(first, stop, simd.WIDTH):
        reach = simd.load(sterics.bounds, j) + simd.at(sterics.bounds, i)
        inside = squared_distance(points(sterics.centres, 0, j), centre) < reach * reach
        near |= simd.bits(inside) << (j - first)
    return near


@inline
def _two_atoms(xyz: Floats, atom: int, i: int) -> Vector:
    low, a, b = simd.counting(0) < _SLOTS, point(xyz, atom, i), point(xyz, atom + 1, i)
    return simd.where(low, a[0], b[0]), simd.where(low, a[1], b[1]), simd.where(low, a[2], b[2])


@inline
def _atoms_twice(packed: Floats, j: int) -> Vector:
    return (simd.load_twice(packed, (j, 0, 0)), simd.load_twice(packed, (j, 1, 0)), simd.load_twice(packed, (j, 2, 0)))
