"""From torsions to coordinates.

A *conformation* is a float32 array (L, 4): φ, ψ, ω in radians and the H/E/L code of each residue.
*Atoms* are (L, 6, 3) in the order of ATOM_NAMES. Kernels use *xyz*, the same coordinates as
(6, 3, padded length), with the padding far from everything.
"""

import math
from typing import NamedTuple

import numpy as np

from psp._kernels import simd
from psp._kernels.jit import inline, inner, kernel
from psp._kernels.vectors import Vector, put_point
from psp._support.arrays import Floats
from psp.protein import ideal
from psp.protein.residues import ATOM_NAMES, CA, CB, LOOP, C, N, O, modelled_types

PHI, PSI, OMEGA, SECONDARY = range(4)
FAR = 1e4  # Å


class Chain(NamedTuple):
    """What the builder needs for one sequence. It holds scratch space, so each thread needs its own."""

    length: int
    side_chains: Floats  # (2, 3, padded): CB and CEN in each residue's frame
    xyz: Floats  # (6, 3, padded): the conformation last built
    turns: Floats  # (2, 4 * padded): cosine and sine of each entry of that conformation
    frames: Floats  # (3, 3, padded): each residue's axes


def new_chain(sequence: str) -> Chain:
    length, width = len(sequence), simd.padded(len(sequence))
    side_chains = np.zeros((2, 3, width), dtype=np.float32)
    side_chains[..., :length] = ideal.SIDE_CHAIN_OFFSETS[modelled_types(sequence)].transpose(1, 2, 0)
    turns = np.zeros((2, 4 * width), dtype=np.float32)
    frames = np.zeros((3, 3, width), dtype=np.float32)
    return Chain(length, side_chains, to_xyz(np.zeros((length, len(ATOM_NAMES), 3))), turns, frames)


def to_xyz(atoms: Floats) -> Floats:
    xyz = np.full((len(ATOM_NAMES), 3, simd.padded(len(atoms))), FAR, dtype=np.float32)
    xyz[..., : len(atoms)] = atoms.transpose(1, 2, 0)
    return xyz


def extended(length: int) -> Floats:
    """The conformation from which fragment assembly starts."""
    return np.tile(np.array([*np.radians([-150, 150, 180]), LOOP], dtype=np.float32), (length, 1))


def build_atoms(sequence: str, conformations: Floats) -> Floats:
    """Coordinates (..., L, 6, 3) of conformations (..., L, 4)."""
    batch = np.array(conformations, dtype=np.float32, order="C").reshape(-1, len(sequence), 4)
    atoms = np.empty((len(batch), len(sequence), len(ATOM_NAMES), 3), dtype=np.float32)
    _build_all(new_chain(sequence), batch, atoms)
    return atoms.reshape(*conformations.shape[:-1], len(ATOM_NAMES), 3)


@kernel
def _build_all(chain: Chain, conformations: Floats, atoms: Floats) -> None:
    for member in range(len(conformations)):
        build(chain, conformations[member])
        for i in range(chain.length):
            for atom in range(atoms.shape[2]):
                for axis in range(3):
                    atoms[member, i, atom, axis] = chain.xyz[atom, axis, i]


@inner
def build(chain: Chain, conformation: Floats) -> None:
    """Fill chain.xyz, with N(1) at the origin, CA(1) on +x and C(1) in the xy plane."""
    _fill_turns(chain, conformation)
    _trace_backbone(chain)
    xyz, frames = chain.xyz, chain.frames
    for i in range(0, chain.length, simd.WIDTH):
        for atom in range(2):
            for axis in range(3):
                position = simd.load(xyz, (CA, axis, i))
                for k in range(3):
                    position += simd.load(chain.side_chains, (atom, k, i)) * simd.load(frames, (k, axis, i))
                simd.store(xyz, (CB + atom, axis, i), position)


@inline
def cos_sin(angle: simd.Lanes) -> tuple[simd.Lanes, simd.Lanes]:
    """Cosine and sine to float32 precision, from Taylor series of the half angle."""
    half = 0.5 * angle - math.pi * simd.floor(angle * (0.5 / math.pi) + 0.5)
    s = half * half
    sin = half + half * s * (-1 / 6 + s * (1 / 120 + s * (-1 / 5040 + s * (1 / 362880 - s * (1 / 40550000)))))
    cos = 1 + s * (-1 / 2 + s * (1 / 24 + s * (-1 / 720 + s * (1 / 40320 - s * (1 / 3628800 - s / 485e6)))))
    return cos * cos - sin * sin, 2 * sin * cos


@inline
def _fill_turns(chain: Chain, conformation: Floats) -> None:
    turns = chain.turns
    for i in range(chain.length):
        for k in range(4):
            turns[0, 4 * i + k] = conformation[i, k]
    turns[0, PHI] = 0  # φ(1) would only turn the whole chain
    turns[0, 4 * (chain.length - 1) + PSI] = ideal.LAST_O_DIHEDRAL + math.pi
    for k in range(0, 4 * chain.length, simd.WIDTH):
        cos, sin = cos_sin(simd.load(turns, (0, k)))
        simd.store(turns, (0, k), cos)
        simd.store(turns, (1, k), sin)


@inline
def _mix(a: Vector, weight_a: float, b: Vector, weight_b: float) -> Vector:
    p, q = np.float32(weight_a), np.float32(weight_b)
    return p * a[0] + q * b[0], p * a[1] + q * b[1], p * a[2] + q * b[2]


@inline
def _twist(y: Vector, z: Vector, turns: Floats, entry: int) -> tuple[Vector, Vector]:
    """Turn the frame about its x axis, the present bond, by a torsion."""
    cos, sin = turns[0, entry], turns[1, entry]
    return _mix(y, cos, z, sin), _mix(y, -sin, z, cos)


@inline
def _bend(x: Vector, y: Vector, angle: float) -> tuple[Vector, Vector]:
    """Point the frame's x axis along the next bond."""
    cos, sin = math.cos(angle), math.sin(angle)
    return _mix(x, -cos, y, sin), _mix(x, -sin, y, -cos)


@inline
def _trace_backbone(chain: Chain) -> None:
    xyz, turns, frames = chain.xyz, chain.turns, chain.frames
    zero, one = np.float32(0), np.float32(1)
    x, y, z, here = (one, zero, zero), (zero, one, zero), (zero, zero, one), (zero, zero, zero)
    for i in range(chain.length):
        put_point(xyz, N, i, here)
        here = _mix(here, 1.0, x, ideal.N_CA)
        put_point(xyz, CA, i, here)
        y, z = _twist(y, z, turns, 4 * i + PHI)
        put_point(frames, 0, i, x)
        put_point(frames, 1, i, y)
        put_point(frames, 2, i, z)
        x, y = _bend(x, y, ideal.N_CA_C)
        here = _mix(here, 1.0, x, ideal.CA_C)
        put_point(xyz, C, i, here)
        y, z = _twist(y, z, turns, 4 * i + PSI)
        if i < chain.length - 1:
            put_point(xyz, O, i, _mix(here, 1.0, _bend(x, y, -ideal.CA_C_O)[0], ideal.C_O))
        else:
            put_point(xyz, O, i, _mix(here, 1.0, _bend(x, y, -ideal.LAST_CA_C_O)[0], ideal.LAST_C_O))
        x, y = _bend(x, y, ideal.CA_C_N)
        here = _mix(here, 1.0, x, ideal.C_N)
        y, z = _twist(y, z, turns, 4 * i + OMEGA)
        x, y = _bend(x, y, ideal.C_N_CA)
