"""The space of conformations, where differential evolution's mutations become fragment exchanges."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from psp._kernels.jit import inner, kernel
from psp._kernels.randomness import kernel_state, uniform
from psp._support.arrays import Floats, Ints
from psp.energy.restraints.distance_steps import DistanceSteps, distance_steps
from psp.energy.restraints.sources import RestraintEnergies, restraint_energies
from psp.energy.score3.centroid import CentroidModel, new_centroid_model, score_conformations
from psp.energy.score3.tables import TERMS, Score3Tables
from psp.energy.smooth.model import SmoothEnergy, SmoothWeights, smooth_energy_for
from psp.evidence.gather import Evidence
from psp.evolve.space import Budget, Mutation, Repair
from psp.protein.chain import OMEGA, SECONDARY, extended
from psp.protein.traces import build_traces, rmsd_matrix, turn_onto
from psp.search.monte_carlo import TEMPERATURE
from psp.search.settings import Combination


@dataclass(frozen=True)
class Landscape:
    """One target's tables, built on first use and shared by all its runs."""

    evidence: Evidence
    tables: Score3Tables
    weights: SmoothWeights = SmoothWeights()

    @cached_property
    def restraints(self) -> RestraintEnergies:
        return restraint_energies(self.evidence.sequence, self.evidence.sources)

    @cached_property
    def distances(self) -> DistanceSteps:
        return distance_steps(self.restraints.distances)

    @cached_property
    def smooth(self) -> SmoothEnergy:
        return smooth_energy_for(self.evidence.sequence, self.evidence.local, self.restraints, self.weights)

    def centroid_model(self) -> CentroidModel:
        return new_centroid_model(self.evidence.sequence, self.tables, self.distances, self.restraints.listed)


class ConformationSpace:
    """As the papers have it: score3 plus restraints, and windows of one fragment's length."""

    temperature = TEMPERATURE

    def __init__(self, landscape: Landscape, evaluations: int, combination: Combination = "windows"):
        self.landscape, self.budget, self.combination = landscape, Budget(evaluations), combination
        self.dimension, self.fragments = len(landscape.evidence.sequence), landscape.evidence.large
        self.model, self.function = landscape.centroid_model(), landscape.tables.function("score3")
        self.window_sizes = self.fragments.size, self.fragments.size  # the least and the most

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        """Chains tiled with random fragments."""
        conformations = np.tile(extended(self.dimension), (count, 1, 1))
        windows = np.flatnonzero(self.fragments.counts)
        for conformation in conformations:
            for window in rng.permutation(windows):
                fragment = self.fragments.conformations[window, int(rng.random() * self.fragments.counts[window])]
                conformation[window : window + len(fragment)] = fragment
        return conformations

    def combine(self, parents: Floats, mutation: Mutation, rng: np.random.Generator) -> Floats:
        mutants = parents[mutation.bases]
        for heads, tails, scales, partners, shares in mutation.differences:
            if partners is not None and shares is not None:
                heads = np.where(rng.random(len(heads)) < shares, heads, partners)
            if self.combination == "torsions":
                turns = (parents[heads, :, :OMEGA] - parents[tails, :, :OMEGA] + np.pi) % (2 * np.pi) - np.pi
                moved = rng.random((*mutants.shape[:2], 1)) < 0.5
                mutants[..., :OMEGA] += moved * np.clip(scales, -2, 2)[:, None, None] * turns
            else:
                for donors in (heads, tails):
                    _copy_windows(mutants, parents, donors, mutation.bases, *self.window_sizes, kernel_state(rng))
        return mutants

    def cross(self, targets: Floats, mutants: Floats, cr: Floats, repair: Repair, rng: np.random.Generator) -> Floats:
        everyone, size = np.arange(len(targets)), self.fragments.size
        _copy_windows(mutants, targets, everyone, ~everyone, size, size, kernel_state(rng))
        insert_fragments(mutants, self.fragments.conformations, self.fragments.counts, kernel_state(rng))
        return mutants

    def evaluate(self, candidates: Floats, limits: Floats | None = None) -> Floats:
        values, granted = np.full(len(candidates), np.inf), self.budget.take(len(candidates))
        values[:granted] = score_conformations(self.model, self.function, candidates[:granted], limits)
        return values

    def terms(self, conformation: Floats) -> dict[str, float]:
        """The weighted terms of the energy, for reporting."""
        score_conformations(self.model, self.function, conformation[None])
        return dict(
            zip(
                (*TERMS, "restraints"),
                (self.function[: len(self.model.terms)] * self.model.terms).tolist(),
                strict=True,
            )
        )

    def embed(self, candidates: Floats, reference: Floats) -> Floats:
        traces = build_traces(candidates)
        turn_onto(traces, build_traces(reference[None])[0])
        return traces.reshape(len(candidates), 3 * self.dimension)

    def distances(self, first: Floats, second: Floats) -> Floats:
        return rmsd_matrix(build_traces(first), build_traces(second))


@inner
def _paste(conformation: Floats, start: int, window: Floats) -> None:
    for i in range(len(window)):
        for k in range(SECONDARY + 1):
            conformation[start + i, k] = window[i, k]


@kernel
def _copy_windows(
    mutants: Floats, parents: Floats, donors: Ints, bases: Ints, least: int, most: int, state: Ints
) -> None:
    """Give each mutant one random window of its donor, unless the donor is its own base."""
    for k in range(len(mutants)):
        if donors[k] != bases[k]:
            size = least + int(uniform(state) * (most - least + 1))
            start = int(uniform(state) * (mutants.shape[1] - size + 1))
            _paste(mutants[k], start, parents[donors[k], start : start + size])


@kernel
def insert_fragments(conformations: Floats, fragments: Floats, counts: Ints, state: Ints) -> None:
    for conformation in conformations:
        window = int(uniform(state) * len(counts))
        while counts[window] == 0:
            window = int(uniform(state) * len(counts))
        _paste(conformation, window, fragments[window, int(uniform(state) * counts[window])])
