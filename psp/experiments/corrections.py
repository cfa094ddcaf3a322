"""The changes that have altered a method's results, so that older stored runs are not taken for its present ones.

A job's key holds only what the user asked for, which such a change leaves alone. So a job is also stored under its
revision: the number of these corrections that it has had.
"""

from collections.abc import Callable
from typing import NamedTuple

from psp.evolve.underestimate import Underestimation
from psp.experiments.jobs import FunctionJob, ProteinJob
from psp.networks.trunk import Trunk
from psp.search.minimising_space import HybridSpace
from psp.search.plan import PROTEIN_METHODS, Plan, protein_host

Job = FunctionJob | ProteinJob


class Correction(NamedTuple):
    change: str  # what the method does since, to follow "it now"
    bears_on: Callable[[Job], bool]


def _methods(*hosts: str, unless: str | None = None) -> Callable[[Job], bool]:
    """By their names in the registry, under any prefix or alias. `unless` is an option of which the default changed."""

    def bears_on(job: Job) -> bool:
        host, options = protein_host(job.method)
        return host in hosts and unless not in options

    return bears_on


def _on_proteins(applies: Callable[[Plan], bool]) -> Callable[[Job], bool]:
    return lambda job: isinstance(job, ProteinJob) and applies(job.plan())


def _breeds_like_the_papers(plan: Plan) -> bool:
    host, _ = protein_host(str(plan.settings.method))
    return host not in PROTEIN_METHODS and plan.space is not HybridSpace and plan.settings.combine != "printed"


def _restrains_score3(plan: Plan) -> bool:
    host, _ = protein_host(str(plan.settings.method))
    return plan.uses_restraints and (host == "rosetta-d" or not plan.minimises_trials)


def _ranks_by_energy(plan: Plan) -> bool:
    return not plan.minimises_trials


def _has_surrogate(plan: Plan) -> bool:
    return "surrogate-" in str(plan.settings.method).lower()


def _fits_surrogate_to_function(job: Job) -> bool:
    return isinstance(job, FunctionJob) and "surrogate-" in job.method.lower()


def _minimises_behind_underestimate(plan: Plan) -> bool:
    selection = getattr(plan.new_method(), "selection", None)
    has_fixed_slope = isinstance(selection, Underestimation) and not (selection.adaptive or selection.audit)
    return plan.minimises_trials and has_fixed_slope


def uses_trunk(job: Job) -> bool:
    return isinstance(job, ProteinJob) and isinstance(job.predictor, Trunk)


# Oldest first. Only ever append to this list.
_CORRECTIONS = [
    Correction("is staged by entropy=ratio, and not by entropy=all", _methods("deie", unless="entropy")),
    Correction("draws the parents of current-to-rand/1 with replacement", _methods("code", "de-m", unless="distinct")),
    Correction("takes current-to-rand/1 from its paper's supplement", _methods("glcde")),
    Correction("stores each success at once", _methods("l-srtde")),
    Correction("makes small moves, and follows F and CR on proteins", _on_proteins(_breeds_like_the_papers)),
    Correction("has tuned settings, such as the weight of any restraints", _on_proteins(_restrains_score3)),
    Correction("chooses among conformations by a partial energy", _on_proteins(_has_surrogate)),
    Correction("stops minimising a trial that must lose", _on_proteins(_minimises_behind_underestimate)),
    Correction("fits its surrogate to rugged functions too", _fits_surrogate_to_function),
    Correction("takes the lowest energy as model 1, even with a clash", _on_proteins(_ranks_by_energy)),
    Correction("has the trunk for the predictors auto and esm2", uses_trunk),
]


def corrections_of(job: Job) -> tuple[Correction, ...]:
    """Those that bear on a job, oldest first."""
    return tuple(correction for correction in _CORRECTIONS if correction.bears_on(job))


def revision_of(job: Job) -> int:
    """0 for a job that gives the results of psp 0.1.0's."""
    return len(corrections_of(job))
