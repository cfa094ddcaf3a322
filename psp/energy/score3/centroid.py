"""Rosetta's centroid energy (score0, 1, 2, 5 and 3), with distance restraints."""

from typing import NamedTuple

import numpy as np

from psp._kernels.jit import inner, kernel
from psp._support.arrays import Floats, Ints
from psp.energy.restraints.distance_steps import DistanceSteps, no_distance_steps, step_energy
from psp.energy.restraints.listed import AtomPairs, atom_pairs, listed_energy
from psp.energy.score3.packing import Packing, new_packing, packing_terms
from psp.energy.score3.secondary import Secondary, new_secondary, secondary_terms
from psp.energy.score3.sterics import Sterics, new_sterics, overlap
from psp.energy.score3.tables import ENV, RESTRAINT_REACH, RESTRAINTS, TERMS, VDW, Score3Tables
from psp.protein.chain import COLUMNS, SECONDARY, Chain, build, new_chain, to_xyz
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
    """Prepare to score a sequence of one-letter codes, with no restraints but those that are given."""
    types = modelled_types(sequence)
    return CentroidModel(
        chain=new_chain(sequence),
        sterics=new_sterics(types, tables.vdw),
        packing=new_packing(types, tables),
        secondary=new_secondary(types, tables),
        distances=no_distance_steps() if distances is None else distances,
        listed=atom_pairs([]) if listed is None else listed,
        terms=np.zeros(RESTRAINTS + 1),
    )


def weighted_terms(model: CentroidModel, function: Floats, atoms: Floats, secondary: Floats | Ints) -> dict[str, float]:
    """Score a structure as it stands, ideal or not.

    Parameters
    ----------
    model : CentroidModel
    function : ndarray
        From `Score3Tables.function`.
    atoms : ndarray of shape (L, 6, 3)
        In Å.
    secondary : ndarray of shape (L,)
        Each residue's secondary structure: HELIX, STRAND or LOOP. score3 never derives it from coordinates.

    Returns
    -------
    dict
        The weighted value of each of the ten TERMS.
    """
    conformations = np.zeros((1, len(atoms), COLUMNS), dtype=np.float32)
    conformations[..., SECONDARY] = secondary
    model.chain.xyz[:] = to_xyz(atoms)
    _score_all(model, function, conformations, energies=np.array([np.inf]), rebuild=False)
    # Adding 0.0 turns the -0.0 of a negative term without weight into 0.0.
    return {term: float(function[k] * model.terms[k]) + 0.0 for k, term in enumerate(TERMS)}


def score_conformations(
    model: CentroidModel, function: Floats, conformations: Floats, limits: Floats | None = None
) -> Floats:
    """Build and score conformations.

    Parameters
    ----------
    model : CentroidModel
    function : ndarray
        From `Score3Tables.function`.
    conformations : ndarray of float32, shape (n, L, 4)
    limits : ndarray of shape (n or more,), optional
        Scoring of a conformation may stop once it is certain to exceed its limit.

    Returns
    -------
    ndarray of shape (n,)
        The energies. One that is above its limit may be any value above it.
    """
    count = len(conformations)
    energies = np.full(count, np.inf) if limits is None else limits[:count].copy()
    _score_all(model, function, conformations, energies, rebuild=True)
    return energies


@kernel
def _score_all(model: CentroidModel, function: Floats, conformations: Floats, energies: Floats, rebuild: bool) -> None:
    """`energies` holds the limits at first."""
    for member in range(len(conformations)):
        if rebuild:
            build(model.chain, conformations[member])
        energies[member] = score_built(model, function, conformations[member], energies[member])


@inner
def score_built(model: CentroidModel, function: Floats, conformation: Floats, limit: float) -> float:
    """The energy of model.chain.xyz, or any value above `limit` once it is certain to exceed that.

    The conformation gives only the secondary structure. The unweighted terms are left in model.terms.
    """
    xyz = model.chain.xyz
    terms = model.terms
    for term in range(len(terms)):
        terms[term] = 0

    if function[ENV] != 0:  # score0 has only vdw
        packing_terms(model.packing, xyz, conformation, terms)
        secondary_terms(model.secondary, xyz, conformation, function, terms)
    if function[RESTRAINTS] != 0:
        reach = int(function[RESTRAINT_REACH])
        from_maps = step_energy(model.distances, xyz, reach)
        # xyz stands in for a gradient, so that the smooth energy's compiled form serves. Weight 0 leaves it alone.
        from_lists = listed_energy(model.listed, xyz, reach, xyz, 0.0)
        terms[RESTRAINTS] = from_maps + from_lists

    energy = 0.0
    for term in range(len(terms)):
        energy += function[term] * terms[term]

    # Overlap comes last because it is never negative: it can stop, or be skipped, at the limit.
    if energy <= limit and function[VDW] > 0:
        overlap_limit = (limit - energy) / function[VDW]
        terms[VDW] = overlap(model.sterics, xyz, overlap_limit, None, 0.0)
    return energy + function[VDW] * terms[VDW]
