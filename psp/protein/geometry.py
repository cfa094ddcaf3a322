"""Measurements on coordinates: angles, backbone torsions and the geometry of residue pairs."""

import numpy as np

from psp._support.arrays import Floats
from psp.protein.ideal import SIDE_CHAIN_OFFSETS
from psp.protein.residues import CA, CB, C, N, modelled_types


def unit(vectors: Floats) -> Floats:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-12)


def angle(a: Floats, b: Floats, c: Floats) -> Floats:
    """The angle at b, in radians."""
    return np.arccos(np.clip(np.vecdot(unit(a - b), unit(c - b)), -1, 1))


def dihedral(a: Floats, b: Floats, c: Floats, d: Floats) -> Floats:
    """The torsion about b-c in radians, signed as IUPAC has it."""
    axis = unit(c - b)
    first, second = np.cross(b - a, axis), np.cross(axis, d - c)
    return np.arctan2(np.vecdot(np.cross(first, second), axis), np.vecdot(first, second))


def distances(points: Floats) -> Floats:
    """All distances (..., L, L) between points (..., L, 3)."""
    return np.linalg.norm(points[..., :, None, :] - points[..., None, :, :], axis=-1)


def backbone_torsions(atoms: Floats) -> Floats:
    """φ, ψ, ω (L, 3) of an unbroken chain; the three that its ends lack are those of an extended chain."""
    n, ca, c = atoms[:, N], atoms[:, CA], atoms[:, C]
    torsions = np.tile(np.radians([-150.0, 150.0, 180.0]), (len(atoms), 1))
    torsions[1:, 0] = dihedral(c[:-1], n[1:], ca[1:], c[1:])
    torsions[:-1, 1] = dihedral(n[:-1], ca[:-1], c[:-1], n[1:])
    torsions[:-1, 2] = dihedral(ca[:-1], c[:-1], n[1:], ca[1:])
    return torsions


def with_side_chains(sequence: str, backbone: Floats) -> Floats:
    """Atoms (L, 6, 3) from N, CA, C, O (L, 4 or more, 3), with ideal CB and CEN."""
    ca = backbone[:, CA]
    x = unit(ca - backbone[:, N])
    z = unit(np.cross(x, backbone[:, C] - ca))
    frames = np.stack([x, np.cross(z, x), z], axis=1)
    side_chains = ca[:, None] + SIDE_CHAIN_OFFSETS[modelled_types(sequence)] @ frames
    return np.concatenate([backbone[:, :CB], side_chains], axis=1).astype(np.float32)


def pair_geometry(atoms: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """The Cβ distance and the angles ω, θ and φ of Yang et al. (2020), each (L, L).

    ω[i, j] is the dihedral CAi-CBi-CBj-CAj, θ[i, j] is Ni-CAi-CBi-CBj, and φ[i, j] the angle CAi-CBi-CBj.
    """
    n, ca, cb = atoms[:, None, N], atoms[:, None, CA], atoms[:, None, CB]
    other_ca, other_cb = atoms[None, :, CA], atoms[None, :, CB]
    omega = dihedral(ca, cb, other_cb, other_ca)
    return distances(atoms[:, CB]), omega, dihedral(n, ca, cb, other_cb), angle(ca, cb, other_cb)
