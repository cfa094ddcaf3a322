import numpy as np
import pytest
from Bio.PDB.vectors import Vector, calc_angle, calc_dihedral
from scipy.spatial.transform import Rotation

from psp.protein.aligned_traces import build_aligned_traces
from psp.protein.chain import build_atoms
from psp.protein.geometry import backbone_torsions, pair_geometry, with_side_chains
from psp.protein.residues import AMINO_ACIDS, CA, CB, CEN, C, N
from psp.protein.superposition import rmsd
from psp.protein.traces import as_traces, build_traces, rmsd_matrix
from tests import oracles
from tests.helpers import native


@pytest.mark.parametrize("length", [3, 16, 17, 60])
def test_the_builder_matches_atom_by_atom_placement(length):
    conformation = np.random.default_rng(length).uniform(-7, 7, (length, 4)).astype(np.float32)
    sequence = (AMINO_ACIDS * 3)[:length]
    atoms = build_atoms(sequence, conformation)
    assert atoms[:-1, :CB] == pytest.approx(oracles.backbone(conformation.astype(float)), abs=2e-3)
    assert atoms == pytest.approx(with_side_chains(sequence, atoms), abs=1e-3)
    assert np.cos(backbone_torsions(atoms) - conformation[:, :3])[1:-1] == pytest.approx(1, abs=1e-5)


def test_side_chains_are_those_of_l_amino_acids():
    n, ca, c, _, cb, cen = (Vector(*point) for point in build_atoms("WAA", np.ones((3, 4)))[0])
    assert np.degrees([calc_dihedral(c, n, ca, cb), calc_angle(n, ca, cen)]) == pytest.approx(
        [-122.4497, 118.4171], abs=1e-3
    )
    assert (cen - ca).norm() == pytest.approx(3.107056, abs=1e-5) and CEN == 5


def test_pair_angles_agree_with_biopython():
    atoms = native()[1]
    own, other = ([Vector(*point) for point in atoms[i]] for i in (5, 60))
    expected = [
        (own[CB] - other[CB]).norm(),
        calc_dihedral(own[CA], own[CB], other[CB], other[CA]),
        calc_dihedral(own[N], own[CA], own[CB], other[CB]),
        calc_angle(own[CA], own[CB], other[CB]),
    ]
    assert [values[5, 60] for values in pair_geometry(atoms)] == pytest.approx(expected, abs=1e-4)
    assert backbone_torsions(atoms)[5, 0] == pytest.approx(
        calc_dihedral(Vector(*atoms[4, C]), own[N], own[CA], own[C]), abs=1e-4
    )


def test_superpositions_agree_with_scipy():
    rng = np.random.default_rng(0)
    fixed = native()[1][:, CA] - native()[1][:, CA].mean(axis=0)
    mobiles = [Rotation.random(rng=rng).apply(fixed) + rng.normal(0, noise, fixed.shape) for noise in (0, 1, 20)]
    mobiles = np.array([*mobiles, fixed * [1, 1, -1], fixed * [-1, -1, 1]])  # with a mirror image and a half turn
    mobiles -= mobiles.mean(axis=1, keepdims=True)
    expected = [Rotation.align_vectors(fixed, mobile)[1] / np.sqrt(len(fixed)) for mobile in mobiles]
    traces = as_traces(mobiles)
    reference = as_traces(fixed)
    assert rmsd(mobiles, fixed) == pytest.approx(expected, abs=0.01)
    assert rmsd_matrix(traces, reference[None])[:, 0] == pytest.approx(expected, abs=0.02)


def test_aligned_traces_fit_the_reference_as_well_as_scipys():
    rng = np.random.default_rng(0)
    conformation = rng.uniform(-np.pi, np.pi, (40, 4))
    noises = np.geomspace(1e-3, 3, 17)[:, None, None]
    conformations = np.array([conformation, -conformation, *conformation + noises * rng.normal(size=(17, 40, 4))])
    mobiles = build_atoms("A" * 40, conformations)[:, :, CA].astype(float)
    mobiles -= mobiles.mean(axis=1, keepdims=True)

    for turn in (Rotation.identity(), Rotation.from_rotvec([0, 0, np.pi]), Rotation.random(rng=rng)):
        fixed = turn.apply(mobiles[0])
        expected = [Rotation.align_vectors(fixed, mobile)[0].apply(mobile) for mobile in mobiles]
        assert build_aligned_traces(conformations, as_traces(fixed)).mT == pytest.approx(np.array(expected), abs=0.01)


@pytest.mark.parametrize("count", [0, 1, 16, 19])
def test_traces_match_the_full_builder(count):
    conformations = np.random.default_rng(count).uniform(-np.pi, np.pi, (count, 12, 4))
    traces = build_traces(conformations).mT
    expected = build_atoms("A" * 12, conformations)[:, :, CA]
    assert traces.shape == expected.shape and np.allclose(traces.mean(axis=1), 0, atol=1e-4)
    assert all(rmsd(trace, ca) < 1e-3 for trace, ca in zip(traces, expected, strict=True))
