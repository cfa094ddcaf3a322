from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import map_coordinates

from psp.energy.restraints.distances import KNOTS
from psp.energy.score3.tables import WHOLE_CHAIN, open_tables
from psp.energy.smooth.model import SMOOTH_TERMS, SmoothWeights
from psp.formats.restraints.registry import read_restraints
from psp.protein.chain import build_atoms
from psp.protein.geometry import distances
from psp.protein.residues import CA, CB, CEN, C, N, modelled_types
from psp.restraints.model import PairMaps, RestraintSource
from psp.search.minimiser import Descent, minimise
from psp.search.minimising_space import MinimisingSpace
from psp.search.space import Landscape
from psp.templates.maps import structure_peaks
from tests import oracles
from tests.helpers import SEQUENCE, text_file

NOTHING = SmoothWeights(*[0.0] * len(SmoothWeights._fields))
LISTED = "residue1,residue2,upper,group\n3,25,6,a\n3,20,6,a\n8,17,4,b\n"


@pytest.fixture(scope="module")
def folded(landscape):
    space = MinimisingSpace(landscape, 2000)
    conformations = space.sample(1, np.random.default_rng(0))
    space.evaluate(conformations)
    return conformations[0]


def space_with(landscape, weights, sources=()):
    return MinimisingSpace(Landscape(replace(landscape.evidence, sources=list(sources)), open_tables(), weights), 0)


def peaks(conformation, maps=4):
    return RestraintSource("", "file", "", PairMaps(*structure_peaks(build_atoms(SEQUENCE, conformation), 0.8)[:maps]))


def energy(space, conformation):
    return minimise(space.smooth, space.workspace, conformation, Descent(1, WHOLE_CHAIN), np.inf)[0]


@pytest.mark.parametrize("term", [*SmoothWeights._fields, "distances", "orientations", "listed"])
def test_gradients_match_finite_differences(landscape, folded, term):
    sources = {
        "distances": [peaks(folded, 1)],
        "orientations": [peaks(folded)],
        "listed": [read_restraints(text_file(LISTED), SEQUENCE)],
    }
    space = space_with(
        landscape, NOTHING._replace(**{term: 1.0}) if term in NOTHING._fields else NOTHING, sources.get(term, ())
    )
    conformation = folded.copy()
    conformation[:, :2] += np.random.default_rng(0).normal(0, 0.08, (len(folded), 2))
    conformation[:, 2] = np.pi  # so that the peptide bond's own term, which has no weight, is level
    energy(space, conformation)
    analytic, numeric = space.workspace.vectors[0].copy(), []
    for k in range(len(analytic)):
        step = np.zeros_like(conformation)
        step[k // 3, k % 3] = 1e-3
        numeric.append((energy(space, conformation + step) - energy(space, conformation - step)) / 2e-3)
    assert np.abs(analytic).max() > 0.1
    assert analytic == pytest.approx(numeric, abs=0.015 * np.abs(analytic).max())


def test_terms_match_their_twins(landscape, folded):
    weights = SmoothWeights()._replace(pairs=0.0)
    space = space_with(landscape, weights, [peaks(folded, 1), read_restraints(text_file(LISTED), SEQUENCE)])
    atoms, terms = build_atoms(SEQUENCE, folded).astype(float), space.terms(folded)
    fade = np.clip((144 - distances(atoms[:, CEN]) ** 2) / 108, 0, 1)
    i, j = np.triu_indices(len(atoms), 2)
    tables = space.landscape.restraints.distances[i, j].astype(float)
    tables = np.hstack([tables[:, :-1], tables[:, -1:] + np.outer(tables[:, -1] - tables[:, -3], np.arange(100)) / 2])
    places, ca = (distances(atoms[:, CB])[i, j] - KNOTS[0]) * 2, distances(atoms[:, CA])
    cells = (folded[:, :2] + np.pi) % (2 * np.pi) / np.radians(10) + 1.5
    on_maps = sum(
        map_coordinates(grid.astype(float), cell[:, None], prefilter=False)[0]
        for grid, cell in zip(space.smooth.torsion_maps, cells, strict=True)
    )
    expected = {
        "clashes": weights.clashes * oracles.vdw(modelled_types(SEQUENCE), atoms, open_tables()),
        "burial": weights.burial * np.sum(((fade**2 * (3 - 2 * fade)).sum(axis=1) - 1 - space.smooth.neighbours) ** 2),
        "compaction": weights.compaction * np.sqrt(atoms[:, CEN].var(axis=0, ddof=1).sum()),
        "hydrogen_bonds": oracles.hydrogen_bonds(
            space.smooth.donors, atoms, weights.local_bonds, weights.distant_bonds
        ),
        "torsions": on_maps + np.sum(80 * (1 + np.cos(folded[:, 2]))),
        "distances": sum(
            map_coordinates(table, [[place]], prefilter=False)[0] for table, place in zip(tables, places, strict=True)
        ),
        "orientations": 0,
        "listed": sum(
            8 * np.log1p((max(excess, 0) / 2) ** 2) for excess in (min(ca[2, 24], ca[2, 19]) - 6, ca[7, 16] - 4)
        ),
    }
    assert tuple(expected) == SMOOTH_TERMS
    assert terms == pytest.approx(expected, rel=2e-3, abs=0.03)


def test_orientation_wells_lie_at_the_structure_that_gave_them(landscape, folded):
    """Any slip in the direction or sign of θ, φ or ω would put a well elsewhere."""
    source = peaks(folded)
    maps = source.restraints
    slips = [replace(maps, theta=maps.theta.transpose(1, 0, 2)), replace(maps, phi=maps.phi.transpose(1, 0, 2))]
    slips += [
        replace(maps, **{name: np.roll(getattr(maps, name)[..., ::-1], 1, axis=2)}) for name in ("omega", "theta")
    ]
    right, *wrong = (
        space_with(landscape, NOTHING, [replace(source, restraints=m)]).terms(folded)["orientations"]
        for m in [maps, *slips]
    )
    assert min(wrong) > 2 * right > 0


def test_the_preconditioner_inverts_the_mass_matrix(landscape, folded):
    """The first step must follow M⁻¹ g, with M built here from the motion of a rigid body at each Cβ."""
    space, moved = space_with(landscape, SmoothWeights()), folded.copy()
    moved[:, :2] += 0.05
    start, atoms = moved.copy(), build_atoms(SEQUENCE, moved).astype(float)
    energy(space, moved)
    gradient, columns = space.workspace.vectors[0].copy(), []
    joints = [(0, axis, None) for axis in np.eye(3)] + [(0, np.zeros(3), axis) for axis in np.eye(3)]
    for i in range(len(atoms)):
        following = atoms[min(i + 1, len(atoms) - 1), N]
        joints += [
            (i + (k > 0), b - a, a)
            for k, (a, b) in enumerate([atoms[i, [N, CA]], atoms[i, [CA, C]], (atoms[i, C], following)])
        ]
    for number, (first, axis, origin) in enumerate(joints):
        spin = axis / max(np.linalg.norm(axis), 1e-9)
        velocity = (
            np.tile(origin, (len(atoms), 1))
            if 3 <= number < 6
            else np.cross(spin, atoms[:, CB] - (0 if origin is None else origin))
        )
        columns.append(
            (
                np.hstack([velocity, np.tile(2 * spin, (len(atoms), 1))]) * (np.arange(len(atoms)) >= first)[:, None]
            ).ravel()
        )
    mass = np.array(columns) @ np.array(columns).T + np.diag(space.workspace.inertia.stiffness)
    expected = -np.linalg.solve(mass, np.append(np.zeros(6), gradient))[6:]
    minimise(space.smooth, space.workspace, moved, Descent(2, WHOLE_CHAIN, largest_turn=0.01), np.inf)
    step = (moved - start)[:, :3].ravel()
    assert step @ expected / np.linalg.norm(step) / np.linalg.norm(expected) > 0.999
