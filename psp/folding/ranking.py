"""Cluster the runs' decoys, and choose distinct models."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import pdist

from psp._support.arrays import Bools, Floats, Ints
from psp.protein.chain import build_atoms
from psp.protein.residues import CA
from psp.protein.similarity import tm_matrix
from psp.search.runs import RunResult

CONSENSUS_WEIGHT = 2.0  # energy per residue for each unit of mean TM-score to the candidates
_CANDIDATES = 64  # from all runs together; comparing them takes time that grows with the square of this
_CANDIDATES_PER_MODEL = 2  # at least
_CLOSEST_CA = 3.0  # Å; two Cα atoms nearer than this are a clash
_SAME_FOLD = 0.7  # TM-score
_SAME_CLUSTER = (_SAME_FOLD, 0.85, 0.95, 0.99, 0.99999)  # TM-scores, tried in turn until there are enough clusters


@dataclass(frozen=True)
class Ranking:
    """The n candidates, which are the best decoys of each run, and the models chosen among them."""

    conformations: Floats  # (n, L, 4), run by run, and within a run lowest energy first
    atoms: Floats  # (n, L, 6, 3) in Å
    energies: Floats  # (n,)
    runs: Ints  # (n,): the run that each came from, counted from 0
    similarity: Floats  # (n, n) TM-scores
    scores: Floats  # (n,); lower is better
    models: list[int]  # one candidate of each cluster, best first
    cluster_sizes: list[int]  # how many candidates share each model's fold


def rank_decoys(sequence: str, results: Sequence[RunResult], models: int, by_consensus: bool) -> Ranking:
    """Choose the best decoys that are unlike each other.

    Parameters
    ----------
    sequence : str
    results : sequence of RunResult
    models : int
        How many to choose. Fewer are chosen if there are not so many distinct decoys.
    by_consensus : bool
        Whether a candidate's score is its energy less a reward for resembling the others, or its energy alone.
    """
    per_run = math.ceil(max(_CANDIDATES, _CANDIDATES_PER_MODEL * models) / len(results))
    conformations = np.concatenate([result.conformations[:per_run] for result in results])
    energies = np.concatenate([result.energies[:per_run] for result in results])
    runs = np.repeat(np.arange(len(results)), [min(per_run, len(result.energies)) for result in results])
    atoms = build_atoms(sequence, conformations)

    usable = _without_clashes(atoms)
    if usable.any():  # a model with a clash is better than none
        conformations = conformations[usable]
        energies = energies[usable]
        runs = runs[usable]
        atoms = atoms[usable]

    similarity = tm_matrix(atoms[:, :, CA])
    consensus_weight = CONSENSUS_WEIGHT * len(sequence) if by_consensus else 0.0
    scores = energies - consensus_weight * similarity.mean(axis=1)
    chosen = _distinct_models(similarity, scores, models)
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


def _without_clashes(atoms: Floats) -> Bools:
    return np.array([pdist(trace).min() > _CLOSEST_CA for trace in atoms[:, :, CA]])


def _distinct_models(similarity: Floats, scores: Floats, count: int) -> list[int]:
    """The centres of the best `count` clusters, in the coarsest clustering that has so many."""
    for threshold in _SAME_CLUSTER:
        centres = _cluster_centres(similarity, scores, threshold)
        if len(centres) >= count:
            break
    return centres[:count]


def _cluster_centres(similarity: Floats, scores: Floats, threshold: float) -> list[int]:
    """From the best candidate on, each that resembles no earlier centre is a centre."""
    centres: list[int] = []
    for candidate in np.argsort(scores, kind="stable").tolist():
        if not (similarity[candidate, centres] >= threshold).any():
            centres.append(candidate)
    return centres
