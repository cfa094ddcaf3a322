"""A short minimisation in Amber ff14SB with the Cα atoms tethered, by OpenMM from the `atoms` extra."""

import io
import random
import threading
from typing import Any

from psp._support.extras import import_extra
from psp.formats.models import Residue, atom_records, read_residues

_TETHER_STIFFNESS = 1000.0  # kJ/mol/nm² on each Cα
_CHIRALITY_STIFFNESS = 1000  # kJ/mol/rad²
_LEAST_CHIRAL_TORSION = 0.35  # radians; CA-N-C-CB is about 0.6 in an L residue, and -0.6 in a D residue
_CUTOFF = 0.8  # nm
_FORCE_TOLERANCE = 10  # kJ/mol/nm
_ITERATIONS = 300
_TIME_STEP = 0.001  # ps; a context needs an integrator, though none is run
_GLOBAL_RANDOM = threading.Lock()


def relax_residues(sequence: str, residues: list[Residue]) -> list[Residue]:
    """The same heavy atoms, minimised. The result depends on nothing else, not on the number of cores."""
    openmm = import_extra("openmm", "atoms", "--relax")
    app = import_extra("openmm.app", "atoms", "--relax")
    platform = openmm.Platform.getPlatformByName("CPU")
    platform.setPropertyDefaultValue("Threads", "1")  # several would add forces in a varying order

    pdb = app.PDBFile(io.StringIO(atom_records(sequence, residues)))
    modeller = app.Modeller(pdb.topology, pdb.positions)
    _add_hydrogens(modeller, platform)

    force_field = app.ForceField("amber14/protein.ff14SB.xml")
    system = force_field.createSystem(modeller.topology, nonbondedMethod=app.CutoffNonPeriodic, nonbondedCutoff=_CUTOFF)
    for force in _holding_forces(openmm, modeller):
        system.addForce(force)

    context = openmm.Context(system, openmm.VerletIntegrator(_TIME_STEP), platform)
    context.setPositions(modeller.positions)
    openmm.LocalEnergyMinimizer.minimize(context, _FORCE_TOLERANCE, _ITERATIONS)

    written = io.StringIO()
    app.PDBFile.writeFile(modeller.topology, context.getState(getPositions=True).getPositions(), written)
    return read_residues(written.getvalue())


def _add_hydrogens(modeller: Any, platform: Any) -> None:
    """OpenMM scatters new hydrogens with Python's shared generator, which is seeded here and then put back."""
    with _GLOBAL_RANDOM:
        state = random.getstate()
        random.seed(0)
        modeller.addHydrogens(platform=platform)
        random.setstate(state)


def _holding_forces(openmm: Any, modeller: Any) -> list[Any]:
    """Keep each Cα in its place, and from flipping to its mirror image to escape a bad clash."""
    tether = openmm.CustomExternalForce(f"{_TETHER_STIFFNESS / 2} * ((x - x0)^2 + (y - y0)^2 + (z - z0)^2)")
    for name in ("x0", "y0", "z0"):
        tether.addPerParticleParameter(name)
    chirality = openmm.CustomTorsionForce(f"{_CHIRALITY_STIFFNESS} * min(0, theta - {_LEAST_CHIRAL_TORSION})^2")

    for residue in modeller.topology.residues():
        index = {atom.name: atom.index for atom in residue.atoms()}
        tether.addParticle(index["CA"], modeller.positions[index["CA"]])
        if "CB" in index:
            chirality.addTorsion(index["CA"], index["N"], index["C"], index["CB"])
    return [tether, chirality]
