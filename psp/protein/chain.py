"""From torsions to coordinates.

A *conformation* is a float32 array (L, 4): φ, ψ, ω in radians and the H/E/L code of each residue.
*Atoms* are (L, 6, 3) in Å, in the order of ATOM_NAMES. Kernels use *xyz*, the same coordinates as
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

COLUMNS = 4  # of a conformation
PHI, PSI, OMEGA, SECONDARY = range(COLUMNS)
COS, SIN = range(2)  # the rows of Chain.turns
X_AXIS, Y_AXIS, Z_AXIS = range(3)  # the rows of Chain.frames
FAR = 1e4  # Å; the padding's coordinates, beyond the range of every energy


class Chain(NamedTuple):
    """What the builder needs for one sequence. It holds scratch space, so each thread needs its own."""

    length: int
    side_chains: Floats  # (2, 3, padded): CB and CEN in each residue's frame
    xyz: Floats  # (6, 3, padded): the conformation last built
    turns: Floats  # (2, 4 * padded): cosine and sine of each entry of that conformation
    frames: Floats  # (3, 3, padded): each residue's axes, with x along N→CA and y towards C


def new_chain(sequence: str) -> Chain:
    """Allocate what `build` needs for a sequence of one-letter codes."""
    length = len(sequence)
    width = simd.padded(length)
    side_chains = np.zeros((2, 3, width), dtype=np.float32)
    side_chains[..., :length] = ideal.SIDE_CHAIN_OFFSETS[modelled_types(sequence)].transpose(1, 2, 0)
    return Chain(
        length=length,
        side_chains=side_chains,
        xyz=to_xyz(np.zeros((length, len(ATOM_NAMES), 3))),
        turns=np.zeros((2, COLUMNS * width), dtype=np.float32),
        frames=np.zeros((3, 3, width), dtype=np.float32),
    )


def to_xyz(atoms: Floats) -> Floats:
    """Lay atoms (L, 6, 3) out as kernels take them, (6, 3, padded)."""
    xyz = np.full((len(ATOM_NAMES), 3, simd.padded(len(atoms))), FAR, dtype=np.float32)
    xyz[..., : len(atoms)] = atoms.transpose(1, 2, 0)
    return xyz


def extended(length: int) -> Floats:
    """The conformation (length, 4) from which fragment assembly starts: a straight chain, all loop."""
    residue = np.array([*ideal.EXTENDED_TORSIONS, LOOP], dtype=np.float32)
    return np.tile(residue, (length, 1))


def build_atoms(sequence: str, conformations: Floats) -> Floats:
    """Build coordinates from torsions, with ideal bond lengths and angles.

    Parameters
    ----------
    sequence : str
        L one-letter codes.
    conformations : ndarray of shape (..., L, 4)
        φ, ψ and ω in radians. The fourth column has no effect.

    Returns
    -------
    ndarray of float32, shape (..., L, 6, 3)
        In Å, placed as by `build`.
    """
    batch = np.array(conformations, dtype=np.float32, order="C").reshape(-1, len(sequence), COLUMNS)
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
    """Fill the chain's xyz, turns and frames. The first N is at the origin, its CA on +x and its C in the xy plane."""
    _fill_turns(chain, conformation)
    _trace_backbone(chain)

    # CB and CEN are rigid in their residue's frame.
    xyz = chain.xyz
    frames = chain.frames
    for i in range(0, chain.length, simd.WIDTH):
        for atom in range(2):
            for axis in range(3):
                position = simd.load(xyz, (CA, axis, i))
                for k in range(3):
                    position += simd.load(chain.side_chains, (atom, k, i)) * simd.load(frames, (k, axis, i))
                simd.store(xyz, (CB + atom, axis, i), position)


@inline
def cos_sin(angle: simd.Lanes) -> tuple[simd.Lanes, simd.Lanes]:
    """Cosine and sine to float32 precision, from Taylor series of the half angle.

    The last divisor of each series is a little over its factorial, which makes up for the terms that are left out.
    """
    whole_turns = simd.floor(angle * (0.5 / math.pi) + 0.5)
    half = 0.5 * angle - math.pi * whole_turns
    s = half * half
    sin = half + half * s * (-1 / 6 + s * (1 / 120 + s * (-1 / 5040 + s * (1 / 362880 - s * (1 / 40550000)))))
    cos = 1 + s * (-1 / 2 + s * (1 / 24 + s * (-1 / 720 + s * (1 / 40320 - s * (1 / 3628800 - s / 485e6)))))
    return cos * cos - sin * sin, 2 * sin * cos


@inline
def _fill_turns(chain: Chain, conformation: Floats) -> None:
    # The angles wait in the row of cosines, which then overwrite them.
    turns = chain.turns
    for i in range(chain.length):
        for k in range(COLUMNS):
            turns[COS, COLUMNS * i + k] = conformation[i, k]
    turns[COS, PHI] = 0  # the first φ would only turn the whole chain
    turns[COS, COLUMNS * (chain.length - 1) + PSI] = ideal.LAST_O_DIHEDRAL + math.pi  # the last ψ places only O

    for k in range(0, COLUMNS * chain.length, simd.WIDTH):
        cos, sin = cos_sin(simd.load(turns, (COS, k)))
        simd.store(turns, (COS, k), cos)
        simd.store(turns, (SIN, k), sin)


@inline
def _mix(a: Vector, weight_a: float, b: Vector, weight_b: float) -> Vector:
    """A weighted sum that stays float32, which Python's constants would widen."""
    p = np.float32(weight_a)
    q = np.float32(weight_b)
    return p * a[0] + q * b[0], p * a[1] + q * b[1], p * a[2] + q * b[2]


@inline
def _twist(y: Vector, z: Vector, turns: Floats, entry: int) -> tuple[Vector, Vector]:
    """Turn the frame about its x axis, the present bond, by a torsion."""
    cos = turns[COS, entry]
    sin = turns[SIN, entry]
    return _mix(y, cos, z, sin), _mix(y, -sin, z, cos)


@inline
def _bend(x: Vector, y: Vector, angle: float) -> tuple[Vector, Vector]:
    """Point the frame's x axis along the next bond."""
    cos = math.cos(angle)
    sin = math.sin(angle)
    return _mix(x, -cos, y, sin), _mix(x, -sin, y, -cos)


@inline
def _trace_backbone(chain: Chain) -> None:
    """Carry a frame along the backbone, bond by bond, and place N, CA, C and O on the way."""
    xyz = chain.xyz
    turns = chain.turns
    frames = chain.frames
    zero = np.float32(0)
    one = np.float32(1)
    x, y, z = (one, zero, zero), (zero, one, zero), (zero, zero, one)
    here = (zero, zero, zero)

    for i in range(chain.length):
        put_point(xyz, N, i, here)
        here = _mix(here, 1.0, x, ideal.N_CA)
        put_point(xyz, CA, i, here)
        y, z = _twist(y, z, turns, COLUMNS * i + PHI)
        put_point(frames, X_AXIS, i, x)
        put_point(frames, Y_AXIS, i, y)
        put_point(frames, Z_AXIS, i, z)

        x, y = _bend(x, y, ideal.N_CA_C)
        here = _mix(here, 1.0, x, ideal.CA_C)
        put_point(xyz, C, i, here)
        y, z = _twist(y, z, turns, COLUMNS * i + PSI)

        # O lies in the peptide plane, on the other side from the next N.
        if i < chain.length - 1:
            carbonyl, _ = _bend(x, y, -ideal.CA_C_O)
            put_point(xyz, O, i, _mix(here, 1.0, carbonyl, ideal.C_O))
        else:
            carbonyl, _ = _bend(x, y, -ideal.LAST_CA_C_O)
            put_point(xyz, O, i, _mix(here, 1.0, carbonyl, ideal.LAST_C_O))

        x, y = _bend(x, y, ideal.CA_C_N)
        here = _mix(here, 1.0, x, ideal.C_N)
        y, z = _twist(y, z, turns, COLUMNS * i + OMEGA)
        x, y = _bend(x, y, ideal.C_N_CA)
