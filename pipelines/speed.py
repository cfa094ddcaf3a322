"""The energy's speed on one core, beside ProMod3's and a floor: `python -m pipelines.speed`."""

import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from psp._kernels import simd
from psp._kernels.jit import kernel
from psp._kernels.vectors import point, points, spread, squared_distance
from psp._support.arrays import Floats
from psp.energy.score3.centroid import score_conformations
from psp.energy.score3.tables import WHOLE_CHAIN, open_tables
from psp.energy.smooth.model import SmoothModel, smooth_energy, smooth_value
from psp.evidence.gather import gather_evidence
from psp.evidence.settings import EvidenceSettings
from psp.evidence.target import Target
from psp.formats.fasta import Record
from psp.formats.models import atom_records, backbone_residues
from psp.formats.table import Table
from psp.library.chains import shipped_library
from psp.protein.chain import build_atoms, to_xyz
from psp.protein.residues import CA, CB, HELIX, STRAND
from psp.restraints.model import PairMaps, RestraintSource
from psp.search.minimiser import Descent, minimise
from psp.search.minimising_space import MinimisingSpace
from psp.search.space import Landscape
from psp.templates.maps import structure_peaks

LENGTHS = (50, 100, 200, 1000)
DEBIAN_PYTHON = "/usr/bin/python3"
_BATCH = 16  # different conformations, so that the processor cannot learn one's branches


def compact_chain(length: int) -> tuple[Landscape, Floats]:
    """The most compact library chain of about this length with both helices and strands, restrained to itself."""
    library = shipped_library()
    sizes = np.diff(library.starts)
    nearest = np.argsort(np.where(sizes >= length, sizes, 10**6), kind="stable")[: min(20, np.sum(sizes >= length))]
    mixed = [
        chain
        for chain in nearest
        if all(np.mean(library.secondary[library.rows(chain)] == letter) > 0.15 for letter in (HELIX, STRAND))
    ]
    chain = min(mixed or nearest, key=lambda chain: library.atoms(chain)[:length, CA].var(axis=0).sum())
    source = RestraintSource("itself", "file", "", PairMaps(*structure_peaks(library.atoms(chain)[:length], 0.5)))
    target = Target(Record("chain", library.sequence(chain)[:length]), restraints=(source,))
    landscape = Landscape(gather_evidence(target, EvidenceSettings(templates=False)), open_tables())
    space, conformation = MinimisingSpace(landscape, 0), library.conformations(library.rows(chain)[:length])
    for hardness in (0.01, 1.0):  # ideal bonds alone do not reproduce the fold
        minimise(space.smooth, space.workspace, conformation, Descent(150, WHOLE_CHAIN, hardness), np.inf)
    return landscape, conformation


@kernel
def _floor(xyz: Floats, length: int, repeats: int) -> float:
    total = simd.splat(0)
    for _ in range(repeats):
        for i in range(length):
            centre = spread(point(xyz, CB, i))
            for j in range(i + 1, length, simd.WIDTH):
                total += simd.sqrt(squared_distance(points(xyz, CB, j), centre))
    return simd.total(total)


@kernel
def _smooth(model: SmoothModel, conformations: Floats, slopes: Floats, with_gradient: bool) -> None:
    for conformation in conformations:
        if with_gradient:
            smooth_energy(model, conformation, WHOLE_CHAIN, 1.0, slopes)
        else:
            smooth_value(model, conformation, WHOLE_CHAIN, 1.0, None, slopes)


def least_seconds(work: Callable[[], object], repeats: int = 30) -> float:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def promod3_seconds(sequence: str, atoms: Floats) -> float:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "chain.pdb"
        path.write_text(atom_records(sequence, backbone_residues(sequence, atoms)))
        command = [DEBIAN_PYTHON, str(Path(__file__).with_name("promod3_speed.py")), str(path)]
        finished = subprocess.run(command, capture_output=True, text=True)
    return float(finished.stdout.split()[-1]) if finished.returncode == 0 else np.nan


def _megabytes(part: object) -> float:
    return sum(map(_megabytes, part)) if isinstance(part, tuple) else getattr(part, "nbytes", 0) / 1e6


def measure(length: int) -> dict[str, float]:
    landscape, conformation = compact_chain(length)
    sequence, space, slopes = landscape.evidence.sequence, MinimisingSpace(landscape, 0), np.zeros(3 * length)
    batch = np.tile(conformation, (_BATCH, 1, 1))
    batch[..., :2] += np.random.default_rng(0).normal(0, 1 / length, (_BATCH, length, 2))
    atoms, plain = build_atoms(sequence, conformation), open_tables().function("score3", restraints=0)
    xyz, repeats = to_xyz(atoms), 5 if length > 500 else 200
    jobs: dict[str, Callable[[], object]] = {
        "floor: all distances (µs)": lambda: _floor(xyz, length, _BATCH),
        "score3 (µs)": lambda: score_conformations(space.model, plain, batch),
        "score3 + restraints (µs)": lambda: score_conformations(space.model, space.function, batch),
        "smooth energy (µs)": lambda: _smooth(space.smooth, batch, slopes, False),
        "smooth energy + gradient (µs)": lambda: _smooth(space.smooth, batch, slopes, True),
    }
    figures = {name: 1e6 * least_seconds(job, repeats) / _BATCH for name, job in jobs.items()}
    floor, _, restrained, value, gradient = figures.values()
    promod3 = 1e6 * promod3_seconds(sequence, atoms)
    return figures | {
        "ProMod3 (µs)": promod3,
        "ProMod3 over score3 + restraints": promod3 / restrained,
        "score3 + restraints over the floor": restrained / floor,
        "gradient over value": gradient / value,
        "score3 + restraints per pair (ns)": 2e3 * restrained / (length * (length - 1)),
        "tables and scratch (MB)": _megabytes(space.model),
    }


if __name__ == "__main__":
    with threadpool_limits(1):
        columns = [measure(length) for length in LENGTHS]
    rows = [[name, *(f"{column[name]:,.1f}" for column in columns)] for name in columns[0]]
    print(Table("One evaluation, from torsions", ["residues", *map(str, LENGTHS)], rows).markdown(3))
