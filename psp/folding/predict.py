"""From a target to ranked models."""

import time
from dataclasses import dataclass, field, replace
from pathlib import Path

from threadpoolctl import threadpool_limits

from psp._support.arrays import Floats
from psp._support.errors import InputError
from psp.energy.score3.tables import Score3Tables
from psp.evidence.gather import Evidence, gather_evidence
from psp.evidence.settings import EvidenceSettings
from psp.evidence.target import Target
from psp.folding.confidence import estimate, reliability_signs
from psp.folding.ranking import Ranking, rank_decoys
from psp.protein.residues import CA
from psp.protein.superposition import best_fit
from psp.restraints.merging import merged_distances
from psp.search.plan import Plan, plan_search
from psp.search.runs import Progress, RunResult, Search
from psp.search.settings import SearchSettings
from psp.search.space import Landscape


@dataclass(frozen=True)
class Model:
    """One predicted structure."""

    rank: int  # from 1
    sequence: str
    score: float  # by which models are ranked; lower is better
    energy: float
    terms: dict[str, float]  # weighted; they add up to the energy
    cluster_size: int
    estimated_tm_score: float
    estimated_lddt: Floats = field(repr=False)  # (L,), 0 to 100
    coordinates: Floats = field(repr=False)  # (L, 6, 3) in Å: N, CA, C, O, CB and the side chain's centroid

    @property
    def ca(self) -> Floats:
        return self.coordinates[:, CA]


@dataclass(frozen=True)
class Outcome:
    """All that a fold found out."""

    plan: Plan
    evidence: Evidence
    distances: Floats  # (L, L, 37): all restraints, merged
    runs: list[RunResult]
    ranking: Ranking
    models: list[Model]
    seconds: dict[str, float]


def evidence_settings_for(target: Target, settings: EvidenceSettings, plan: Plan) -> EvidenceSettings:
    if plan.uses_restraints:
        return settings
    if target.restraints or target.templates or settings.predictor not in ("auto", "none"):
        raise InputError("the method rosetta takes no restraints. Use rosetta-d.")
    return replace(settings, templates=False, predictor="none")


def predict(
    target: Target, gathering: EvidenceSettings, searching: SearchSettings, tables: Score3Tables, models: int = 5,
    workers: int = 1, offline: bool = False, progress: Progress | None = None, checkpoints: Path | None = None,
) -> Outcome:  # fmt: skip
    plan, started = plan_search(searching, target.alignment is not None), time.monotonic()
    # A threaded BLAS would add in an order that depends on the machine's load and size.
    with threadpool_limits(1):
        evidence = gather_evidence(target, evidence_settings_for(target, gathering, plan), workers, offline)
        outcome = search_and_rank(Landscape(evidence, tables), plan, models, workers, progress, checkpoints)
    total = time.monotonic() - started
    return replace(
        outcome, seconds={"evidence": total - sum(outcome.seconds.values()), **outcome.seconds, "total": total}
    )


def search_and_rank(
    landscape: Landscape,
    plan: Plan,
    count: int = 5,
    workers: int = 1,
    progress: Progress | None = None,
    checkpoints: Path | None = None,
) -> Outcome:
    evidence, started = landscape.evidence, time.monotonic()
    runs = Search(landscape, plan, workers, progress, checkpoints).run_all()
    searched = time.monotonic()
    ranking = rank_decoys(evidence.sequence, runs, count, by_consensus=plan.minimises_trials)
    distances = merged_distances(len(evidence.sequence), evidence.sources)
    space = plan.new_space(landscape, len(ranking.models))
    models, frame = [], ranking.atoms[ranking.models[0], :, CA]
    for rank, (candidate, size) in enumerate(zip(ranking.models, ranking.cluster_sizes, strict=True), start=1):
        rotation, shift = best_fit(ranking.atoms[candidate, :, CA], frame - frame.mean(axis=0))
        figures = (
            float(ranking.scores[candidate]),
            float(ranking.energies[candidate]),
            space.terms(ranking.conformations[candidate]),
        )
        estimates = estimate(reliability_signs(evidence, distances, ranking, candidate))
        models.append(
            Model(rank, evidence.sequence, *figures, size, *estimates, ranking.atoms[candidate] @ rotation + shift)
        )
    return Outcome(
        plan,
        evidence,
        distances,
        runs,
        ranking,
        models,
        {"search": searched - started, "ranking": time.monotonic() - searched},
    )
