from dataclasses import replace

import numpy as np
import pytest

from psp.energy.restraints.distance_steps import distance_steps
from psp.energy.restraints.distances import KNOTS
from psp.energy.score3.centroid import new_centroid_model, score_conformations, weighted_terms
from psp.energy.score3.tables import RESTRAINTS, TERMS, open_tables
from psp.protein.chain import SECONDARY, build_atoms
from psp.protein.dssp import assign_secondary
from psp.protein.geometry import distances
from psp.protein.residues import CB, LOOP, modelled_types
from psp.search.space import ConformationSpace
from tests import oracles
from tests.helpers import SEQUENCE, native


def twin(sequence, atoms, secondary, tables, name):
    types = modelled_types(sequence)
    atoms = atoms.astype(float)
    *weights, bonus, separation = tables.weights[name]

    terms = {"vdw": oracles.vdw(types, atoms, tables)}
    terms |= oracles.packing(types, atoms, secondary, tables)
    terms |= oracles.secondary_terms(types, atoms, secondary, tables, bonus=bonus, separation=separation)
    return {term: weight * terms[term] for term, weight in zip(TERMS, weights, strict=True)}


@pytest.mark.parametrize("function", ["score0", "score1", "score2", "score5", "score3"])
def test_every_term_of_a_native_matches_the_twin(function):
    sequence, atoms = native("1THX_A")
    tables = replace(open_tables(), letter_weights=(0.5, 1, 0.7))
    secondary = assign_secondary(sequence, atoms[None])[0]

    terms = weighted_terms(new_centroid_model(sequence, tables), tables.function(function), atoms, secondary)
    assert terms == pytest.approx(twin(sequence, atoms, secondary, tables, function), abs=0.01)
    if function == "score3":
        assert all(terms.values())


def test_tangled_decoys_match_the_twin(landscape):
    space = ConformationSpace(landscape, 0)
    decoys = space.sample(10, np.random.default_rng(0))
    totals = score_conformations(space.model, open_tables().function("score3", restraints=0), decoys)
    for decoy, total in zip(decoys, totals, strict=True):
        secondary = decoy[:, SECONDARY].astype(int)
        expected = twin(SEQUENCE, build_atoms(SEQUENCE, decoy), secondary, open_tables(), "score3")
        assert total == pytest.approx(sum(expected.values()), abs=0.01)


def test_stopping_early_never_changes_who_beats_a_limit(landscape):
    space = ConformationSpace(landscape, 0)
    decoys = space.sample(200, np.random.default_rng(1))
    exact = score_conformations(space.model, space.function, decoys)
    limits = np.full(200, np.quantile(exact, 0.3))
    hurried = score_conformations(space.model, space.function, decoys, limits)
    assert np.array_equal(hurried > limits, exact > limits)
    assert np.array_equal(hurried[exact <= limits], exact[exact <= limits])
    assert (hurried < exact).any()


def test_distance_restraints_are_the_step_at_each_pairs_distance():
    sequence, atoms = native()
    length = len(atoms)
    slopes = np.random.default_rng(0).random((length, length))
    energies = slopes[..., None] * (KNOTS - 10)
    model = new_centroid_model(sequence, open_tables(), distance_steps(energies))
    weighted_terms(model, open_tables().function("score3"), atoms, np.full(length, LOOP))

    step_centres = np.minimum(np.floor(2 * distances(atoms[:, CB])) / 2 + 0.25, 32.75)
    expected = np.triu(slopes * (step_centres - 10), 2).sum()
    assert model.terms[RESTRAINTS] == pytest.approx(expected, rel=1e-3)
