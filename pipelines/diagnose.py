"""Where is accuracy lost when folding from a sequence? `python -m pipelines.diagnose [COUNT]`.

It folds tuning proteins with homologs excluded, and then asks their natives about fragments, energy and choice.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from psp._support.arrays import Floats
from psp.energy.score3.tables import WHOLE_CHAIN, open_tables
from psp.evidence.gather import gather_evidence
from psp.evidence.settings import EvidenceSettings
from psp.evidence.target import Target
from psp.folding.predict import search_and_rank
from psp.formats.fasta import Record, read_fasta
from psp.formats.structures import read_models
from psp.formats.table import Table
from psp.formats.text import read_input
from psp.protein.chain import build_atoms
from psp.protein.geometry import backbone_torsions, with_side_chains
from psp.protein.local_structure import Fragments
from psp.protein.residues import CA, LOOP
from psp.protein.similarity import best_superposition
from psp.protein.traces import as_traces, rmsd_matrix
from psp.restraints.model import PairMaps, RestraintSource
from psp.search.minimiser import Descent, minimise
from psp.search.minimising_space import MinimisingSpace
from psp.search.plan import plan_search
from psp.search.settings import SearchSettings
from psp.search.space import Landscape
from psp.templates.maps import structure_peaks

TARGETS = Path(__file__).parents[1] / "targets"


def fragment_rmsds(fragments: Fragments, ca: Floats) -> Floats:
    """(windows, fragments): each one's Cα RMSD from the native."""
    traces = as_traces(build_atoms("A" * fragments.size, fragments.conformations)[..., CA, :])
    return np.array(
        [rmsd_matrix(own, as_traces(ca[None, w : w + fragments.size]))[:, 0] for w, own in enumerate(traces)]
    )


def minimised_native(landscape: Landscape, atoms: Floats) -> tuple[Floats, float]:
    """The native is first rebuilt with ideal bonds under its own restraints, and then let go in the real energy."""
    conformation = np.column_stack([backbone_torsions(atoms), np.full(len(atoms), LOOP)]).astype(np.float32)
    itself = RestraintSource("native", "file", "", PairMaps(*structure_peaks(atoms, 0)))
    for surroundings in (Landscape(replace(landscape.evidence, sources=[itself]), landscape.tables), landscape):
        space = MinimisingSpace(surroundings, 0)
        energy, _ = minimise(space.smooth, space.workspace, conformation, Descent(300, WHOLE_CHAIN), np.inf)
    return conformation, energy


def diagnose(record: Record, templates: bool) -> dict[str, float]:
    (chain,) = read_models(read_input(TARGETS / "natives" / f"{record.name}.pdb.gz"))[0]
    atoms = with_side_chains(chain.sequence, chain.atoms)
    landscape = Landscape(gather_evidence(Target(record), EvidenceSettings(True, templates=templates)), open_tables())
    ranking = search_and_rank(landscape, plan_search(SearchSettings())).ranking
    scores = np.array([best_superposition(decoy[:, CA], atoms[:, CA]).tm_score for decoy in ranking.atoms])
    relaxed, energy = minimised_native(landscape, atoms)
    rmsds = fragment_rmsds(landscape.evidence.large, atoms[:, CA])
    return {
        "fragments: RMSD of the best of 25 9-mers (Å)": rmsds[:, :25].min(axis=1).mean(),
        "fragments: share of windows with one under 1.5 Å": np.mean(rmsds.min(axis=1) < 1.5),
        "energy: TM-score of the minimised native": best_superposition(
            build_atoms(record.sequence, relaxed)[:, CA], atoms[:, CA]
        ).tm_score,
        "energy: share of proteins where it scores below all decoys": energy < ranking.energies.min(),
        "choice: TM-score of the best decoy": scores.max(),
        "choice: TM-score of the lowest energy": scores[ranking.energies.argmin()],
        "choice: TM-score of model 1": scores[ranking.models[0]],
    }


if __name__ == "__main__":
    records = read_fasta(read_input(TARGETS / "tuning.fasta"))[: int(sys.argv[1]) if sys.argv[1:] else None]
    with threadpool_limits(1):
        columns = [[diagnose(record, templates) for record in records] for templates in (True, False)]
    rows = [
        [name, *(f"{np.mean([case[name] for case in column]):.2f}" for column in columns)] for name in columns[0][0]
    ]
    print(Table(f"Means over {len(records)} tuning proteins", ["", "default", "without templates"], rows).markdown(3))
