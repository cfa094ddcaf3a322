"""The potential of how residues face each other, against the binning that its tables were counted with."""

import numpy as np
import pytest

from fragments.training.facing_tables import binned_pairs
from psp.energy.facing import facing_energies, facing_tables
from psp.protein.chain import build_atoms, extended, to_xyz
from psp.protein.geometry import with_side_chains
from psp.protein.residues import modelled_types
from psp.search.minimising_space import HybridSpace
from tests.helpers import SEQUENCE, native


def energy(sequence, atoms):
    return facing_energies(modelled_types(sequence), to_xyz(atoms)).sum()


@pytest.mark.parametrize("name", ["1PTF_A", "1THX_A", "1UTG_A"])
def test_the_kernel_reads_the_bins_that_were_counted(name):
    sequence, atoms = native(name)
    places = binned_pairs(sequence, atoms)
    expected = sum(table[own].sum() for table, own in zip(facing_tables(), places, strict=True))
    assert energy(sequence, atoms) == pytest.approx(expected, rel=2e-3)


def test_a_native_beats_its_mirror_image_and_shuffled_sequences():
    sequence, atoms = native()
    rng = np.random.default_rng(0)
    shuffled = [energy("".join(rng.permutation(list(sequence))), atoms) for _ in range(10)]
    mirrored = energy(sequence, with_side_chains(sequence, -atoms))
    assert energy(sequence, atoms) < min(*shuffled, mirrored) - 50


def test_an_extended_chain_has_no_pairs():
    assert energy(SEQUENCE, build_atoms(SEQUENCE, extended(len(SEQUENCE)))) == 0


def test_the_default_method_adds_it_to_a_minimised_trial(landscape):
    space = HybridSpace(landscape, 1000)
    trial = space.sample(1, np.random.default_rng(0))
    (value,) = space.evaluate(trial)
    terms = space.terms(trial[0])
    assert value == pytest.approx(sum(terms.values()))
    assert 0 != terms["facing"] == pytest.approx(0.7 * energy(SEQUENCE, build_atoms(SEQUENCE, trial[0])), abs=1)
