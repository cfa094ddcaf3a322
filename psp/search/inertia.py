"""The chain's inertia in torsion space, as a preconditioner for minimisation.

A torsion in the middle of a chain swings half of it, so plain gradient steps must be tiny. Dividing the
gradient by the mass matrix gives the step that moves atoms least, with neighbouring torsions making up for
each other. The articulated-body recursion (Featherstone 1983) does that division in linear time.
"""

from typing import NamedTuple

import numpy as np

from psp._kernels.jit import inline, inner
from psp._kernels.vectors import dot, point
from psp._support.arrays import Floats
from psp.energy.smooth.model import screw
from psp.protein.chain import OMEGA, PHI
from psp.protein.residues import CB

_FREE = 6  # joints ahead of the torsions, which let the whole chain drift and turn
_SPIN = 4.0  # Å²: a residue's own moment of inertia


_Six = tuple[float, float, float, float, float, float]


class Inertia(NamedTuple):
    stiffness: Floats  # (joints,): added to the diagonal, in Å² per rad²
    screws: Floats  # (joints, 6)
    momenta: Floats  # (joints, 6): what a unit turn of each joint gives to all that follows it
    mobility: Floats  # (joints,): one over the inertia that each joint feels
    body: Floats  # scratch (6, 6)
    work: Floats  # scratch (joints,)


def new_inertia(length: int, stiffness: float) -> Inertia:
    joints = _FREE + 3 * length
    diagonal = np.concatenate([np.full(_FREE, 1e-6), np.tile([stiffness, stiffness, 4 * stiffness], length)])
    return Inertia(
        diagonal, np.eye(joints, 6), np.zeros((joints, 6)), np.zeros(joints), np.zeros((6, 6)), np.zeros(joints)
    )


@inline
def _add_residue(body: Floats, xyz: Floats, i: int) -> None:
    """Add a unit mass at Cβ."""
    r = point(xyz, CB, i)
    for a in range(3):
        following, last = (a + 1) % 3, (a + 2) % 3
        for b in range(3):
            body[a, b] -= float(r[a]) * r[b]
        body[a, a] += dot((float(r[0]), float(r[1]), float(r[2])), r) + _SPIN
        body[3 + a, 3 + a] += 1
        body[a, 3 + following] -= r[last]
        body[3 + following, a] -= r[last]
        body[a, 3 + last] += r[following]
        body[3 + last, a] += r[following]


@inner
def factorise(inertia: Inertia, xyz: Floats) -> None:
    screws, momenta, body = inertia.screws, inertia.momenta, inertia.body
    for a in range(6):
        for b in range(6):
            body[a, b] = 0
    for joint in range(len(screws) - 1, -1, -1):
        i, torsion = divmod(joint - _FREE, 3)
        if joint >= _FREE and not (torsion == OMEGA and joint == len(screws) - 1):
            if torsion == PHI:
                _add_residue(body, xyz, i)
            rotation, velocity = screw(xyz, i, torsion)
            for a in range(3):
                screws[joint, a], screws[joint, 3 + a] = rotation[a], velocity[a]
        felt = inertia.stiffness[joint]
        for a in range(6):
            momentum = 0.0
            for b in range(6):
                momentum += body[a, b] * screws[joint, b]
            momenta[joint, a] = momentum
            felt += momentum * screws[joint, a]
        inertia.mobility[joint] = 1 / felt
        for a in range(6):
            yielded = momenta[joint, a] * inertia.mobility[joint]
            for b in range(6):
                body[a, b] -= yielded * momenta[joint, b]


@inline
def _dot6(rows: Floats, k: int, v: _Six) -> float:
    return (
        rows[k, 0] * v[0]
        + rows[k, 1] * v[1]
        + rows[k, 2] * v[2]
        + rows[k, 3] * v[3]
        + rows[k, 4] * v[4]
        + rows[k, 5] * v[5]
    )


@inline
def _add6(v: _Six, rows: Floats, k: int, f: float) -> _Six:
    return (
        v[0] + f * rows[k, 0],
        v[1] + f * rows[k, 1],
        v[2] + f * rows[k, 2],
        v[3] + f * rows[k, 3],
        v[4] + f * rows[k, 4],
        v[5] + f * rows[k, 5],
    )


@inner
def divide(inertia: Inertia, vector: Floats) -> float:
    """Replace v (3 L,) by M⁻¹ v, and return vᵀ M⁻¹ v."""
    work, product = inertia.work, 0.0
    force = motion = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    for joint in range(len(inertia.screws) - 1, -1, -1):
        unbalanced = (vector[joint - _FREE] if joint >= _FREE else 0.0) - _dot6(inertia.screws, joint, force)
        work[joint] = unbalanced * inertia.mobility[joint]
        product += unbalanced * work[joint]
        force = _add6(force, inertia.momenta, joint, work[joint])
    for joint in range(len(inertia.screws)):
        rate = work[joint] - _dot6(inertia.momenta, joint, motion) * inertia.mobility[joint]
        motion = _add6(motion, inertia.screws, joint, rate)
        if joint >= _FREE:
            vector[joint - _FREE] = rate
    return product
