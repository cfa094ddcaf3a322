"""The open score3 tables against Rosetta's, on the same decoys: `python -m pipelines.compare_tables ROSETTA_DB`."""

import sys
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.stats import spearmanr

from pipelines.diagnose import TARGETS
from psp._support.arrays import Floats
from psp.assess.evaluation import compare, load_native
from psp.energy.score3.centroid import new_centroid_model, weighted_terms
from psp.energy.score3.tables import TERMS, Score3Tables
from psp.evidence.gather import gather_evidence
from psp.evidence.settings import EvidenceSettings
from psp.evidence.target import Target
from psp.formats.fasta import Record, read_fasta
from psp.formats.rosetta_database import load_tables
from psp.formats.table import Table
from psp.formats.text import read_input
from psp.protein.chain import SECONDARY, build_atoms
from psp.protein.residues import CA
from psp.search.plan import plan_search
from psp.search.runs import Search
from psp.search.settings import SearchSettings
from psp.search.space import Landscape

_PROTEINS = 20


def scored_decoys(record: Record, both: list[Score3Tables]) -> Iterator[tuple[Floats, Floats]]:
    """Terms (2, decoys, 10) and TM-scores, of decoys made with each set of tables in turn.

    The two lots are compared apart, since any tables prefer the decoys that they made.
    """
    evidence = gather_evidence(Target(record), EvidenceSettings(max_identity=0.7, predictor="none"))
    plan = plan_search(SearchSettings("rosetta:cycles=0.1", evaluations=68_000, runs=1))
    native = load_native(TARGETS / "natives" / f"{record.name}.pdb.gz")
    for maker in both:
        decoys = Search(Landscape(replace(evidence, sources=[]), maker), plan).run_all()[0].conformations
        structures = build_atoms(record.sequence, decoys)
        terms = [_terms(record.sequence, tables, structures, decoys[..., SECONDARY]) for tables in both]
        scores = [compare("", record.sequence, atoms[:, CA], native).tm_score for atoms in structures]
        yield np.array(terms), np.array(scores)


def _terms(sequence: str, tables: Score3Tables, structures: Floats, letters: Floats) -> list[list[float]]:
    model, function = new_centroid_model(sequence, tables), tables.function("score3")
    return [[*weighted_terms(model, function, *decoy).values()] for decoy in zip(structures, letters, strict=True)]


if __name__ == "__main__":
    both = [load_tables(None), load_tables(sys.argv[1])]
    records = read_fasta(read_input(TARGETS / "tuning.fasta"))[:_PROTEINS]
    cases = [case for record in records for case in scored_decoys(record, both)]
    centred = np.concatenate([terms - terms.mean(axis=1, keepdims=True) for terms, _ in cases], axis=1)
    pairs = [*centred.transpose(2, 0, 1), centred.sum(axis=2)]
    print(
        Table(
            "Correlation within each lot of decoys",
            [*TERMS, "total"],
            [[f"{np.corrcoef(pair)[0, 1]:.2f}" for pair in pairs]],
        ).markdown(3)
    )
    rows = []
    for k, tables in enumerate(both):
        figures = [
            (spearmanr(-terms[k].sum(axis=1), scores).statistic, scores[terms[k].sum(axis=1).argmin()], scores.mean())
            for terms, scores in cases
        ]
        rows.append([tables.name, *(f"{figure:.3f}" for figure in np.mean(figures, axis=0))])
    print(
        Table(
            "Ranking", ["tables", "Spearman with TM-score", "TM-score of the lowest", "of the average decoy"], rows
        ).markdown(3)
    )
