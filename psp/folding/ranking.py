"""Rank the runs' decoys, choose the models among them, and say whether the runs agree."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from psp._support.arrays import Bools, Floats, Ints
from psp._support.numerics import distances_between
from psp.protein.chain import build_atoms
from psp.protein.residues import CA
from psp.protein.similarity import tm_matrix
from psp.protein.superposition import rmsd
from psp.search.runs import RunResult

CONSENSUS_WEIGHT = 2.0  # energy per residue for each unit of mean TM-score to the candidates
_CANDIDATES = 64  # from all runs together; comparing them takes time that grows with the square of this
_CANDIDATES_PER_MODEL = 2  # at least
_CLOSEST_CA = 3.0  # Å; two Cα atoms nearer than this are a clash, unless a cis peptide joins them
_SAME_FOLD = 0.7  # TM-score
_SAME_DECOY = 0.99999  # TM-score
_LIKENESS_LIMITS = (_SAME_FOLD, 0.85, 0.95, 0.99, _SAME_DECOY, math.inf)  # TM-scores, for models beyond one a run
_CLOSE_AGREEMENT = 2.0  # Å of Cα RMSD


@dataclass(frozen=True)
class Ranking:
    """The n candidates, which are the best decoys of each run, and the models chosen among them."""

    conformations: Floats  # (n, L, 4), run by run, and within a run lowest energy first
    atoms: Floats  # (n, L, 6, 3) in Å
    energies: Floats  # (n,)
    runs: Ints  # (n,): the run that each came from, counted from 0
    similarity: Floats  # (n, n) TM-scores
    scores: Floats  # (n,); lower is better
    models: list[int]  # candidates, best first
    cluster_sizes: list[int]  # how many candidates share each model's fold


def rank_decoys(sequence: str, results: Sequence[RunResult], models: int, by_consensus: bool) -> Ranking:
    """Choose the best decoy of each of the best runs, so that the models are independent.

    Any models beyond the number of runs are the next best decoys, or other folds first if the runs disagree.

    Parameters
    ----------
    sequence : str
    results : sequence of RunResult
    models : int
        How many to choose. Fewer are chosen if there are not so many decoys.
    by_consensus : bool
        Whether decoys with a clash are passed over, and a score is the energy less a reward for resembling the others.
        If not, model 1 is the lowest energy of all runs, as in the papers.
    """
    per_run = math.ceil(max(_CANDIDATES, _CANDIDATES_PER_MODEL * models) / len(results))
    conformations = np.concatenate([result.conformations[:per_run] for result in results])
    energies = np.concatenate([result.energies[:per_run] for result in results])
    runs = np.repeat(np.arange(len(results)), [min(per_run, len(result.energies)) for result in results])
    atoms = build_atoms(sequence, conformations)

    if by_consensus and (usable := _without_clashes(atoms)).any():  # a model with a clash is better than none
        conformations = conformations[usable]
        energies = energies[usable]
        runs = runs[usable]
        atoms = atoms[usable]

    similarity = tm_matrix(atoms[:, :, CA])
    consensus_weight = CONSENSUS_WEIGHT * len(sequence) if by_consensus else 0.0
    scores = energies - consensus_weight * similarity.mean(axis=1)
    chosen = _choose_models(similarity, scores, runs, models)
    return Ranking(
        conformations=conformations,
        atoms=atoms,
        energies=energies,
        runs=runs,
        similarity=similarity,
        scores=scores,
        models=chosen,
        cluster_sizes=(similarity[chosen] >= _SAME_FOLD).sum(axis=1).tolist(),
    )


def describe_agreement(ranking: Ranking, runs: int, refined: Mapping[int, Floats] | None = None) -> str | None:
    """One sentence on how many of the search's `runs` found model 1's fold. None if there was only one.

    `refined` has the final Cα (L, 3) of the candidates that became models.
    """
    if runs == 1:
        return None
    traces = ranking.atoms[:, :, CA].copy()
    for candidate, trace in (refined or {}).items():
        traces[candidate] = trace

    first = ranking.models[0]
    # Annealing ranks the models anew, so a run's best model need not come from its best decoy.
    models_first = ranking.scores.copy()
    models_first[ranking.models] = ranking.scores.min() - np.arange(len(ranking.models), 0, -1)
    bests = _best_of_each_run(models_first, ranking.runs)
    rmsds = rmsd(traces[bests], traces[first])
    tm_scores = tm_matrix(traces[bests])[0]

    # A TM-score is harsh on a peptide, and an RMSD on a loose tail.
    agreeing = np.count_nonzero((rmsds <= _CLOSE_AGREEMENT) | (tm_scores >= _SAME_FOLD))
    if agreeing < runs:
        return f"{agreeing} of {runs} runs found the fold of model 1"
    subject = "Both runs" if runs == 2 else f"All {runs} runs"
    if rmsds.max() <= _CLOSE_AGREEMENT:
        reach = max(math.ceil(10 * rmsds.max()), 1) / 10
        return f"{subject} agree: their best models lie within {reach:.1f} Å of model 1"
    least = math.floor(100 * tm_scores.min()) / 100
    return f"{subject} agree on the fold: their best models have a TM-score of {least:.2f} or more to model 1"


def _without_clashes(atoms: Floats) -> Bools:
    return np.array([not np.triu(distances_between(trace, trace) <= _CLOSEST_CA, 2).any() for trace in atoms[:, :, CA]])


def _best_of_each_run(scores: Floats, runs: Ints) -> list[int]:
    """Best first."""
    order = np.argsort(scores, kind="stable")
    _, places = np.unique(runs[order], return_index=True)
    return order[np.sort(places)].tolist()


def _choose_models(similarity: Floats, scores: Floats, runs: Ints, count: int) -> list[int]:
    """Go through the candidates in rounds, each of which takes those that are less like a chosen one than its limit."""
    by_score = np.argsort(scores, kind="stable").tolist()
    bests = _best_of_each_run(scores, runs)
    # Where the runs agree, a decoy of another fold is one that went astray, and no alternative.
    do_agree = len(bests) > 1 and (similarity[bests[0], bests] >= _SAME_FOLD).all()
    limits = (_SAME_DECOY, math.inf) if do_agree else _LIKENESS_LIMITS
    rounds = [(bests, _SAME_DECOY), *((by_score, limit) for limit in limits)]

    chosen: list[int] = []
    for candidates, limit in rounds:
        for candidate in candidates:
            if len(chosen) < count and candidate not in chosen and (similarity[candidate, chosen] < limit).all():
                chosen.append(candidate)
    return sorted(chosen, key=by_score.index)
