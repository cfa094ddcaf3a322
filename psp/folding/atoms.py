"""Side chains by FASPR and a short relaxation by OpenMM, both from the `atoms` extra."""

import io
import random
import threading

import numpy as np

from psp._support.arrays import Floats
from psp._support.extras import import_extra, is_installed
from psp.formats.models import Residue, atom_records, backbone_residues

BACKBONE_ONLY = "Backbone and CB only: install the atoms extra for side chains."
_RESTRAINT = 1000.0  # kJ/mol/nm² on each Cα
_ITERATIONS = 300
_GLOBAL_RANDOM = threading.Lock()


def finish_atoms(sequence: str, atoms: Floats, relax: bool) -> tuple[list[Residue], str]:
    """The most complete residues that can be had, and a sentence on what they are."""
    residues = backbone_residues(sequence, atoms)
    if not (relax or is_installed("pyfaspr")):
        return residues, BACKBONE_ONLY
    known = sequence.replace("X", "A")
    residues = _read_residues(import_extra("pyfaspr", "atoms", "--relax").run_FASPR(atom_records(known, residues)))
    residues[-1]["OXT"] = _terminal_oxygen(residues[-1])
    if relax:
        return _relaxed(atom_records(known, residues)), "All heavy atoms, relaxed in the Amber ff14SB force field."
    return residues, "All heavy atoms, with side chains by FASPR. Not relaxed."


def _read_residues(text: str) -> list[Residue]:
    residues: dict[str, Residue] = {}
    for line in text.splitlines():
        if line.startswith("ATOM") and not (name := line[12:16].strip()).startswith("H"):
            residues.setdefault(line[22:26], {})[name] = [float(line[k : k + 8]) for k in (30, 38, 46)]
    return list(residues.values())


def _terminal_oxygen(residue: Residue) -> list[float]:
    """O turned half-way round the CA-C bond."""
    ca, c, o = (np.array(residue[name]) for name in ("CA", "C", "O"))
    axis = (c - ca) / np.linalg.norm(c - ca)
    return (c + 2 * axis * ((o - c) @ axis) - (o - c)).tolist()


def _relaxed(pdb_text: str) -> list[Residue]:
    openmm, app = (import_extra(module, "atoms", "--relax") for module in ("openmm", "openmm.app"))
    pdb, field = app.PDBFile(io.StringIO(pdb_text)), app.ForceField("amber14/protein.ff14SB.xml")
    platform = openmm.Platform.getPlatformByName("CPU")
    platform.setPropertyDefaultValue("Threads", "1")  # several would add forces in a varying order
    modeller = app.Modeller(pdb.topology, pdb.positions)
    with _GLOBAL_RANDOM:  # OpenMM scatters new hydrogens with Python's shared generator
        state = random.getstate()
        random.seed(0)
        modeller.addHydrogens(platform=platform)
        random.setstate(state)
    system = field.createSystem(modeller.topology, nonbondedMethod=app.CutoffNonPeriodic, nonbondedCutoff=0.8)
    tether = openmm.CustomExternalForce(f"{_RESTRAINT / 2} * ((x - x0)^2 + (y - y0)^2 + (z - z0)^2)")
    for name in ("x0", "y0", "z0"):
        tether.addPerParticleParameter(name)
    # Escaping a bad clash could otherwise flip a Cα to its mirror image.
    handedness = openmm.CustomTorsionForce("1000 * min(0, theta - 0.35)^2")
    for residue in modeller.topology.residues():
        index = {atom.name: atom.index for atom in residue.atoms()}
        tether.addParticle(index["CA"], modeller.positions[index["CA"]])
        if "CB" in index:
            handedness.addTorsion(*(index[name] for name in ("CA", "N", "C", "CB")))
    system.addForce(tether)
    system.addForce(handedness)
    context = openmm.Context(system, openmm.VerletIntegrator(0.001), platform)
    context.setPositions(modeller.positions)
    openmm.LocalEnergyMinimizer.minimize(context, 10, _ITERATIONS)
    written = io.StringIO()
    app.PDBFile.writeFile(modeller.topology, context.getState(getPositions=True).getPositions(), written)
    return _read_residues(written.getvalue())
