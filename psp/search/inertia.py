"""The chain's inertia in torsion space, as a preconditioner for minimisation.

A torsion in the middle of a chain swings half of it, so plain gradient steps must be tiny. Dividing the
gradient by the mass matrix gives the step that moves atoms least, with neighbouring torsions making up for
each other. The articulated-body recursion (Featherstone 1983) does that division in linear time.

Each residue is a rigid body of unit mass at its Cβ, and each torsion is a joint. A motion is six numbers, a
rotation and then the velocity at the origin; a force is a torque about the origin and then a pull.
"""

from typing import NamedTuple

import numpy as np

from psp._kernels.jit import inline, inner
from psp._kernels.vectors import dot, point
from psp._support.arrays import Floats
from psp.energy.smooth.model import screw
from psp.protein.chain import PHI
from psp.protein.residues import CB

_FREE_JOINTS = 6  # ahead of the torsions; they let the whole chain turn and drift
_FREE_STIFFNESS = 1e-6  # next to none, but no division by zero
_OMEGA_STIFFNESS = 4  # times that of φ and ψ
_OWN_MOMENT = 4.0  # Å²: a residue's moment of inertia about its Cβ

_Six = tuple[float, float, float, float, float, float]


class Inertia(NamedTuple):
    """The mass matrix M of one conformation, in factors. The joints are the free ones, then φ, ψ, ω by residue."""

    stiffness: Floats  # (joints,): added to the diagonal, in Å² per rad²
    screws: Floats  # (joints, 6): the motion that a unit turn of each joint causes
    momenta: Floats  # (joints, 6): what a unit turn of each joint gives to all that follows it
    mobility: Floats  # (joints,): one over the inertia that each joint feels
    body: Floats  # scratch (6, 6): the inertia of all that follows a joint
    rates: Floats  # scratch (joints,): how fast each joint would turn if those before it were held


def new_inertia(length: int, stiffness: float) -> Inertia:
    """Room for a chain of `length` residues, to be filled by `factorise`.

    `stiffness` is what turning a φ or ψ costs beside the motion of the atoms, in Å² per rad².
    """
    joints = _FREE_JOINTS + 3 * length
    free = np.full(_FREE_JOINTS, _FREE_STIFFNESS)
    torsions = np.tile([stiffness, stiffness, _OMEGA_STIFFNESS * stiffness], length)
    return Inertia(
        stiffness=np.concatenate([free, torsions]),
        screws=np.eye(joints, 6),  # those of the free joints never change
        momenta=np.zeros((joints, 6)),
        mobility=np.zeros(joints),
        body=np.zeros((6, 6)),
        rates=np.zeros(joints),
    )


@inner
def factorise(inertia: Inertia, xyz: Floats) -> None:
    """Fill `inertia` for the coordinates `xyz` of a `Chain`, in one pass from the C terminus."""
    screws = inertia.screws
    for a in range(6):
        for b in range(6):
            inertia.body[a, b] = 0

    last_omega = len(screws) - 1  # has no bond to turn about
    for joint in range(last_omega, -1, -1):
        if _FREE_JOINTS <= joint < last_omega:
            i, torsion = divmod(joint - _FREE_JOINTS, 3)
            if torsion == PHI:
                _add_residue(inertia.body, xyz, i)
            rotation, velocity = screw(xyz, i, torsion)
            for a in range(3):
                screws[joint, a] = rotation[a]
                screws[joint, 3 + a] = velocity[a]
        _release_joint(inertia, joint)


@inline
def _add_residue(body: Floats, xyz: Floats, i: int) -> None:
    """Add a unit mass at Cβ."""
    r = point(xyz, CB, i)
    for a in range(3):
        # The moment of inertia about the origin, and the mass.
        for b in range(3):
            body[a, b] -= float(r[a]) * r[b]
        body[a, a] += dot((float(r[0]), float(r[1]), float(r[2])), r) + _OWN_MOMENT
        body[3 + a, 3 + a] += 1

        # The cross product with r couples turning and drifting.
        following = (a + 1) % 3
        last = (a + 2) % 3
        body[a, 3 + following] -= r[last]
        body[3 + following, a] -= r[last]
        body[a, 3 + last] += r[following]
        body[3 + last, a] += r[following]


@inline
def _release_joint(inertia: Inertia, joint: int) -> None:
    """Note what the joint feels, and take from the body the inertia that yields when the joint is free to turn."""
    screws = inertia.screws
    momenta = inertia.momenta
    body = inertia.body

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


@inner
def divide(inertia: Inertia, vector: Floats) -> float:
    """Replace v (3 L,) by M⁻¹ v, and return vᵀ M⁻¹ v."""
    rates = inertia.rates
    joints = len(inertia.screws)

    # From the C terminus: the torque on each joint that the joints after it do not take up.
    product = 0.0
    force = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    for joint in range(joints - 1, -1, -1):
        applied = vector[joint - _FREE_JOINTS] if joint >= _FREE_JOINTS else 0.0
        unbalanced = applied - _dot_row(inertia.screws, joint, force)
        rates[joint] = unbalanced * inertia.mobility[joint]
        product += unbalanced * rates[joint]
        force = _add_row(force, inertia.momenta, joint, rates[joint])

    # From the N terminus: each joint's rate, given the motion of those before it.
    motion = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    for joint in range(joints):
        rate = rates[joint] - _dot_row(inertia.momenta, joint, motion) * inertia.mobility[joint]
        motion = _add_row(motion, inertia.screws, joint, rate)
        if joint >= _FREE_JOINTS:
            vector[joint - _FREE_JOINTS] = rate
    return product


@inline
def _dot_row(rows: Floats, k: int, vector: _Six) -> float:
    return (
        rows[k, 0] * vector[0]
        + rows[k, 1] * vector[1]
        + rows[k, 2] * vector[2]
        + rows[k, 3] * vector[3]
        + rows[k, 4] * vector[4]
        + rows[k, 5] * vector[5]
    )


@inline
def _add_row(vector: _Six, rows: Floats, k: int, factor: float) -> _Six:
    return (
        vector[0] + factor * rows[k, 0],
        vector[1] + factor * rows[k, 1],
        vector[2] + factor * rows[k, 2],
        vector[3] + factor * rows[k, 3],
        vector[4] + factor * rows[k, 4],
        vector[5] + factor * rows[k, 5],
    )
