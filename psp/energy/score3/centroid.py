"""Rosetta's centroid energy (score0, 1, 2, 5 and 3), with distance restraints."""

from typing import NamedTuple

import numpy as np

from psp._kernels.jit import inner, kernel
from psp._support.arrays import Floats, Ints
from psp.energy.restraints.distance_steps import DistanceSteps, distance_steps, step_energy
from psp.energy.restraints.listed import AtomPairs, atom_pairs, listed_energy
from psp.energy.score3.packing import Packing, new_packing, packing_terms
from psp.energy.score3.secondary import Secondary, new_secondary, secondary_terms
from psp.energy.score3.sterics import Sterics, new_sterics, overlap
from psp.energy.score3.tables import ENV, RESTRAINT_REACH, RESTRAINTS, TERMS, VDW, Score3Tables
from psp.protein.chain import SECONDARY, Chain, build, new_chain, to_xyz
from psp.protein.residues import modelled_types


class CentroidModel(NamedTuple):
    """All that scoring one sequence needs. It holds scratch space, so each thread needs its own."""

    chain: Chain
    sterics: Sterics
    packing: Packing
    secondary: Secondary
    distances: DistanceSteps
    listed: AtomPairs
    terms: Floats  # (11,): the unweighted terms and restraints of the last conformation scored


def new_centroid_model(
    sequence: str, tables: Score3Tables, distances: DistanceSteps | None = None, listed: AtomPairs | None = None
) -> CentroidModel:
    types = modelled_types(sequence)
    parts = new_sterics(types, tables.vdw), new_packing(types, tables), new_secondary(types, tables)
    restraints = distances or distance_steps(np.zeros((0, 0, 0))), listed or atom_pairs([])
    return CentroidModel(new_chain(sequence), *parts, *restraints, np.zeros(RESTRAINTS + 1))


def weighted_terms(model: CentroidModel, function: Floats, atoms: Floats, letters: Floats | Ints) -> dict[str, float]:
    """The ten terms of a structure as it stands, ideal or not."""
    conformation = np.zeros((1, len(atoms), 4), dtype=np.float32)
    conformation[..., SECONDARY] = letters
    model.chain.xyz[:] = to_xyz(atoms)
    _score_all(model, function, conformation, np.array([np.inf]), False)
    return {term: float(function[k] * model.terms[k]) + 0.0 for k, term in enumerate(TERMS)}


def score_conformations(
    model: CentroidModel, function: Floats, conformations: Floats, limits: Floats | None = None
) -> Floats:
    """Energies. One that is above its limit may be any value above it."""
    energies = np.full(len(conformations), np.inf) if limits is None else limits[: len(conformations)].copy()
    _score_all(model, function, conformations, energies, True)
    return energies


@kernel
def _score_all(model: CentroidModel, function: Floats, conformations: Floats, energies: Floats, rebuild: bool) -> None:
    for member in range(len(conformations)):
        if rebuild:
            build(model.chain, conformations[member])
        energies[member] = score_built(model, function, conformations[member], energies[member])


@inner
def score_built(model: CentroidModel, function: Floats, conformation: Floats, limit: float) -> float:
    """The energy of model.chain.xyz, or any value above `limit` once it is certain to exceed that."""
    xyz, terms, energy = model.chain.xyz, model.terms, 0.0
    for term in range(len(terms)):
        terms[term] = 0
    if function[ENV] != 0:  # score0 has only vdw
        packing_terms(model.packing, xyz, conformation, terms)
        secondary_terms(model.secondary, xyz, conformation, function, terms)
    if function[RESTRAINTS] != 0:
        reach = int(function[RESTRAINT_REACH])
        terms[RESTRAINTS] = step_energy(model.distances, xyz, reach) + listed_energy(model.listed, xyz, reach, xyz, 0.0)
    for term in range(len(terms)):
        energy += function[term] * terms[term]
    # Overlap comes last because it is never negative: it can stop, or be skipped, at the limit.
    if energy <= limit and function[VDW] > 0:
        terms[VDW] = overlap(model.sterics, xyz, (limit - energy) / function[VDW], None, 0.0)
    return energy + function[VDW] * terms[VDW]
