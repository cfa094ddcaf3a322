"""Cluster the runs' decoys, and choose distinct models."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import pdist

from psp._support.arrays import Floats, Ints
from psp.protein.chain import build_atoms
from psp.protein.residues import CA
from psp.protein.similarity import tm_matrix
from psp.search.runs import RunResult

_CANDIDATES = 64
_CLOSEST_CA = 3.0  # Å
_SAME_CLUSTER = (0.7, 0.85, 0.95, 0.99, 0.99999)  # TM-scores, tried in turn until there are enough clusters
CONSENSUS_WEIGHT = 2.0  # energy per residue for each unit of mean TM-score to the other candidates


@dataclass(frozen=True)
class Ranking:
    """The candidates, which are the best decoys of each run."""

    conformations: Floats
    atoms: Floats  # (n, L, 6, 3)
    energies: Floats
    runs: Ints  # where each came from
    similarity: Floats  # (n, n) TM-scores
    scores: Floats  # lower is better
    models: list[int]  # one candidate of each cluster, best first
    cluster_sizes: list[int]  # the candidates that share each model's fold


def rank_decoys(sequence: str, results: Sequence[RunResult], models: int, by_consensus: bool) -> Ranking:
    """The score is the energy, less a reward for resembling the other candidates if `by_consensus`."""
    each = math.ceil(max(_CANDIDATES, 2 * models) / len(results))
    conformations = np.concatenate([result.conformations[:each] for result in results])
    energies = np.concatenate([result.energies[:each] for result in results])
    runs = np.concatenate([np.full(len(result.energies[:each]), number) for number, result in enumerate(results)])
    atoms = build_atoms(sequence, conformations)
    if (sound := np.array([pdist(trace).min() > _CLOSEST_CA for trace in atoms[:, :, CA]])).any():
        conformations, energies, runs, atoms = conformations[sound], energies[sound], runs[sound], atoms[sound]
    similarity = tm_matrix(atoms[:, :, CA])
    scores = energies - by_consensus * CONSENSUS_WEIGHT * len(sequence) * similarity.mean(axis=1)
    for threshold in _SAME_CLUSTER:
        if len(centres := _cluster_centres(similarity, scores, threshold)) >= models:
            break
    sizes = (similarity[centres] >= _SAME_CLUSTER[0]).sum(axis=1)
    return Ranking(conformations, atoms, energies, runs, similarity, scores, centres[:models], sizes[:models].tolist())


def _cluster_centres(similarity: Floats, scores: Floats, threshold: float) -> list[int]:
    centres: list[int] = []
    for candidate in np.argsort(scores, kind="stable").tolist():
        if not (similarity[candidate, centres] >= threshold).any():
            centres.append(candidate)
    return centres
