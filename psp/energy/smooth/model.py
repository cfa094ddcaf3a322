"""The smooth energy that minimisation follows, with its analytic gradient by torsion."""

import math
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter

from psp._kernels.jit import inline, inner, merged
from psp._kernels.vectors import Vector, cross, dot, minus, plus, point, times
from psp._support.arrays import Bools, Floats
from psp._support.storage import SHIPPED_DATA, load_arrays
from psp.energy.restraints.distances import PairBlocks, distance_blocks, smooth_distance_energy
from psp.energy.restraints.listed import AtomPairs, listed_energy
from psp.energy.restraints.orientations import TORQUE, orientation_energy
from psp.energy.restraints.sources import RestraintEnergies
from psp.energy.score3.sterics import Sterics, new_sterics, overlap
from psp.energy.score3.tables import TABLES_VERSION, open_tables
from psp.energy.smooth.terms import burial_energy, compaction_energy, hydrogen_bond_energy, torsion_energy, wrapped_maps
from psp.protein import ideal
from psp.protein.chain import OMEGA, PHI, PSI, Chain, build, new_chain
from psp.protein.local_structure import LocalStructure
from psp.protein.residues import CA, CB, CEN, PROLINE, C, N, O, modelled_types

SMOOTH_TABLES_PATH = SHIPPED_DATA / "smooth.npz"
SMOOTH_TERMS = ("clashes", "burial", "compaction", "hydrogen_bonds", "torsions", "distances", "orientations", "listed")


class SmoothWeights(NamedTuple):
    """Chosen on the tuning proteins."""

    clashes: float = 1.0
    burial: float = 0.08
    compaction: float = 2.0
    local_bonds: float = 1.0
    distant_bonds: float = 4.0
    torsions: float = 1.0
    pairs: float = 0.6


class SmoothModel(NamedTuple):
    """All that the smooth energy of one sequence needs. It holds scratch space, so each thread needs its own."""

    chain: Chain
    sterics: Sterics
    weights: SmoothWeights
    neighbours: Floats  # (L,): the expected counts
    donors: Bools  # (L,)
    torsion_maps: Floats
    distances: PairBlocks  # restraints and the residue-pair potential together
    orientations: PairBlocks
    listed: AtomPairs
    excess: Floats  # scratch (padded,)
    gradient: Floats  # scratch (7, 3, padded): by atom, and the torque on each residue
    terms: Floats  # the weighted SMOOTH_TERMS of the last conformation


@dataclass(frozen=True)
class SmoothEnergy:
    """The tables of one target, which the threads' models share."""

    sequence: str
    template: SmoothModel

    def new_model(self) -> SmoothModel:
        model, chain = self.template, new_chain(self.sequence)
        scratch = {name: getattr(model, name).copy() for name in ("excess", "gradient", "terms")}
        return model._replace(chain=chain, sterics=new_sterics(model.sterics.types, open_tables().vdw), **scratch)


@cache
def _tables() -> dict[str, Floats]:
    return load_arrays(SMOOTH_TABLES_PATH, TABLES_VERSION)


def smooth_energy_for(
    sequence: str, local: LocalStructure, restraints: RestraintEnergies, weights: SmoothWeights
) -> SmoothEnergy:
    types, chain, tables = modelled_types(sequence), new_chain(sequence), _tables()
    torsions = gaussian_filter(local.torsions, (0, 0.5, 0.5), mode="wrap")
    torsions += 0.02 * gaussian_filter(torsions, (0, 2.5, 2.5), mode="wrap") + 1e-8  # a slope in empty regions
    torsions[0] = torsions[0].mean(axis=0)  # the first φ and the last ψ do not exist
    torsions[-1] = torsions[-1].mean(axis=1, keepdims=True)
    distances = tables["pairs"][types[:, None], types]
    distances *= weights.pairs * np.triu(np.ones((len(types), len(types)), dtype=np.float32), 6)[..., None]
    distances += restraints.distances
    model = SmoothModel(
        chain=chain,
        sterics=new_sterics(types, open_tables().vdw),
        weights=weights,
        neighbours=tables["neighbour_bases"][types] + tables["neighbour_slopes"][types] * local.burial,
        donors=types != PROLINE,
        torsion_maps=wrapped_maps(-weights.torsions * np.log(torsions / torsions.max(axis=(1, 2), keepdims=True))),
        distances=distance_blocks(distances),
        orientations=restraints.orientations,
        listed=restraints.listed,
        excess=np.zeros(chain.xyz.shape[2], dtype=np.float32),
        gradient=np.zeros((TORQUE + 1, *chain.xyz.shape[1:]), dtype=np.float32),
        terms=np.zeros(len(SMOOTH_TERMS)),
    )
    return SmoothEnergy(sequence, model)


@inner
def smooth_energy(model: SmoothModel, conformation: Floats, reach: int, hardness: float, slopes: Floats) -> float:
    """The energy, with its derivatives by φ, ψ and ω in slopes (3 L,).

    Restraints count up to a separation of about `reach` residues. `hardness` scales the clashes.
    """
    gradient = model.gradient
    for row in range(TORQUE + 1):
        for axis in range(3):
            for i in range(gradient.shape[2]):
                gradient[row, axis, i] = 0
    energy = smooth_value(model, conformation, reach, hardness, gradient, slopes)
    _add_torsion_slopes(model.chain, gradient, slopes)
    return energy


@merged
def smooth_value(
    model: SmoothModel, conformation: Floats, reach: int, hardness: float, gradient: Floats | None, slopes: Floats
) -> float:
    """The energy. Derivatives by position are added to `gradient`, and the torsion term's own fill `slopes`."""
    chain, weights, terms = model.chain, model.weights, model.terms
    xyz, clash_weight = chain.xyz, hardness * weights.clashes
    build(chain, conformation)
    terms[0] = clash_weight * overlap(model.sterics, xyz, math.inf, gradient, clash_weight)
    terms[1] = burial_energy(model.neighbours, xyz, model.excess, weights.burial, gradient)
    terms[2] = compaction_energy(xyz, chain.length, weights.compaction, gradient)
    terms[3] = hydrogen_bond_energy(model.donors, xyz, weights.local_bonds, weights.distant_bonds, gradient)
    terms[4] = torsion_energy(model.torsion_maps, conformation, chain.turns, slopes)
    terms[5] = smooth_distance_energy(model.distances, xyz, reach, gradient)
    terms[6] = orientation_energy(model.orientations, xyz, chain.frames, reach, gradient)
    terms[7] = listed_energy(model.listed, xyz, reach, gradient, 1.0)
    energy = 0.0
    for term in terms:
        energy += term
    return energy


@inline
def screw(xyz: Floats, i: int, torsion: int) -> tuple[Vector, Vector]:
    """What a unit turn of a torsion does to the chain after it: its rotation, and the velocity at the origin."""
    start = point(xyz, torsion, i)  # φ, ψ and ω turn about the bonds that leave N, CA and C
    end = point(xyz, N, i + 1) if torsion == OMEGA else point(xyz, torsion + 1, i)
    axis = times(minus(end, start), 1 / (ideal.N_CA, ideal.CA_C, ideal.C_N)[torsion])
    return axis, cross(start, axis)


@inline
def _load(xyz: Floats, gradient: Floats, atom: int, i: int, force: Vector, torque: Vector) -> tuple[Vector, Vector]:
    pull = point(gradient, atom, i)
    return plus(force, pull), plus(torque, cross(point(xyz, atom, i), pull))


@inline
def _slope(xyz: Floats, i: int, torsion: int, force: Vector, torque: Vector) -> float:
    rotation, velocity = screw(xyz, i, torsion)
    return dot(rotation, torque) + dot(velocity, force)


@inner
def _add_torsion_slopes(chain: Chain, gradient: Floats, slopes: Floats) -> None:
    """One pass from the C terminus sums the force and torque on all that each torsion moves (Abe et al. 1984)."""
    xyz, force, torque = chain.xyz, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
    for i in range(chain.length - 1, -1, -1):
        is_last = i == chain.length - 1
        slopes[3 * i + OMEGA] += 0 if is_last else _slope(xyz, i, OMEGA, force, torque)
        force, torque = _load(xyz, gradient, O, i, force, torque)
        slopes[3 * i + PSI] += 0 if is_last else _slope(xyz, i, PSI, force, torque)
        for atom in (C, CB, CEN, CA, N):
            force, torque = _load(xyz, gradient, atom, i, force, torque)
        torque = plus(torque, point(gradient, TORQUE, i))
        slopes[3 * i + PHI] += _slope(xyz, i, PHI, force, torque) if i > 0 else 0
