"""An energy of how two residues face each other.

θ and φ together give the direction of the other Cβ in a residue's own frame, so each ordered pair has a
von Mises-Fisher well on the sphere, and ω has a von Mises well on the circle. The wells level off, so that
a wrong one costs little. No angle is ever computed, and nothing is singular.
"""

import numpy as np

from psp._kernels import simd
from psp._kernels.jit import inline, inner
from psp._kernels.vectors import (
    Vector,
    add_to_point,
    add_to_points,
    cross,
    dot,
    minus,
    plus,
    point,
    points,
    spread,
    summed,
    times,
    zeros,
)
from psp._support.arrays import Floats, Ints
from psp.energy.restraints.distances import PairBlocks, pair_blocks
from psp.protein.geometry import unit
from psp.protein.ideal import SIDE_CHAIN_OFFSETS
from psp.protein.residues import CA, CB

TORQUE = 6  # the row of a gradient, after the atoms, for turning a residue about its Cβ
_LONGEST_BOND = 1.541  # Å from Cα to Cβ
# A pair's twelve values: three wells, each a vector and its length, and one over the wells' depth.
_FORWARD, _BACKWARD, _TWIST, _SOFTNESS = 0, 4, 8, 11


def orientation_blocks(types: Ints, directions: Floats, twists: Floats, depths: Floats) -> PairBlocks:
    """From concentrations times mean directions: (L, L, 3) along CA→CB, θ = 0 and θ = 90°, and (L, L, 2) for ω."""
    bond = unit(SIDE_CHAIN_OFFSETS[types, 0])
    towards_n = unit(bond * bond[:, :1] - [1, 0, 0])
    local = directions @ np.stack([bond, towards_n, np.cross(bond, towards_n)], axis=1).astype(np.float32)
    wells = [local, local.transpose(1, 0, 2), twists]
    parts = [part for well in wells for part in (well, np.linalg.norm(well, axis=2, keepdims=True))]
    values = np.concatenate([*parts, 1 / np.maximum(depths, 1e-6)[..., None]], axis=2)
    return pair_blocks(values * (depths > 0)[..., None], by_lane=False)


@inline
def _value(blocks: PairBlocks, block: int, which: int) -> simd.Lanes:
    return simd.load(blocks.values, (block, which * simd.WIDTH))


@inline
def _in_space(blocks: PairBlocks, block: int, well: int, x: Vector, y: Vector, z: Vector) -> Vector:
    along_x, along_y = times(x, _value(blocks, block, well)), times(y, _value(blocks, block, well + 1))
    return plus(plus(along_x, along_y), times(z, _value(blocks, block, well + 2)))


@inline
def _levelled(strain: simd.Lanes, softness: simd.Lanes) -> tuple[simd.Lanes, simd.Lanes]:
    """An energy that rises as `strain` at first and levels off, and its slope."""
    damping = 1 / (1 + strain * softness)
    return strain * damping, damping * damping


@inline
def _twist(blocks: PairBlocks, block: int, a: Vector, b: Vector, u: Vector) -> tuple[simd.Lanes, Vector, Vector]:
    """The ω well for bonds a and b about the axis u: its energy, and the derivatives by a and by u."""
    a_along, b_along, normal = dot(a, u), dot(b, u), cross(a, b)
    a_across, b_across = 1 - a_along * a_along, 1 - b_along * b_along
    scale = 1 / simd.sqrt(a_across * b_across + 0.01)
    cos, sin = scale * _value(blocks, block, _TWIST), scale * _value(blocks, block, _TWIST + 1)
    fit = cos * (dot(a, b) - a_along * b_along) + sin * dot(u, normal)
    energy, slope = _levelled(_value(blocks, block, _TWIST + 2) - fit, _value(blocks, block, _SOFTNESS))
    shrink = fit * scale * scale
    by_a_along, by_b_along = shrink * a_along * b_across - cos * b_along, shrink * b_along * a_across - cos * a_along
    by_a = plus(plus(times(b, cos), times(cross(b, u), sin)), times(u, by_a_along))
    by_u = plus(plus(times(normal, sin), times(a, by_a_along)), times(b, by_b_along))
    return energy, times(by_a, 0 - slope), times(by_u, 0 - slope)


@inner
def orientation_energy(blocks: PairBlocks, xyz: Floats, frames: Floats, reach: int, gradient: Floats | None) -> float:
    energy = simd.splat(0)
    for i in range(len(blocks.row_starts) - 1):
        centre, own_pull, own_torque = spread(point(xyz, CB, i)), zeros(), zeros()
        x, y, z = spread(point(frames, 0, i)), spread(point(frames, 1, i)), spread(point(frames, 2, i))
        bond = times(minus(centre, spread(point(xyz, CA, i))), 1 / _LONGEST_BOND)
        for block in range(blocks.row_starts[i], blocks.row_starts[i + 1]):
            j = blocks.columns[block]
            if j - i > reach:
                break
            between, softness = minus(points(xyz, CB, j), centre), _value(blocks, block, _SOFTNESS)
            inverse = 1 / simd.sqrt(dot(between, between) + 1e-6)
            u = times(between, inverse)
            forward = _in_space(blocks, block, _FORWARD, x, y, z)
            backward = _in_space(
                blocks, block, _BACKWARD, points(frames, 0, j), points(frames, 1, j), points(frames, 2, j)
            )
            there, there_slope = _levelled(_value(blocks, block, _FORWARD + 3) - dot(forward, u), softness)
            back, back_slope = _levelled(_value(blocks, block, _BACKWARD + 3) + dot(backward, u), softness)
            other_bond = times(minus(points(xyz, CB, j), points(xyz, CA, j)), 1 / _LONGEST_BOND)
            twist, by_bond, by_u = _twist(blocks, block, bond, other_bond, u)
            energy += there + back + twist
            forward = times(forward, there_slope)
            by_u = plus(minus(by_u, forward), times(backward, back_slope))
            pull = times(minus(by_u, times(u, dot(by_u, u))), inverse)
            torque = plus(cross(u, forward), cross(bond, by_bond))
            add_to_points(gradient, CB, j, pull)
            # Turning the pair as a whole changes nothing, which fixes the torque on j.
            add_to_points(gradient, TORQUE, j, minus(cross(by_u, u), torque))
            own_pull, own_torque = minus(own_pull, pull), plus(own_torque, torque)
        add_to_point(gradient, CB, i, summed(own_pull))
        add_to_point(gradient, TORQUE, i, summed(own_torque))
    return simd.total(energy)
