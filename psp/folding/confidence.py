"""Estimate a model's TM-score and each residue's lDDT, by logistic regression on signs of reliability.

fragments/training/confidence.py fits the coefficients on the tuning proteins.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.distance import cdist
from scipy.special import expit

from psp._support.arrays import Floats
from psp._support.storage import SHIPPED_DATA, load_arrays
from psp.evidence.gather import Evidence
from psp.folding.ranking import Ranking
from psp.protein.chain import PHI, PSI
from psp.protein.local_structure import torsion_cells
from psp.protein.residues import CA, CB, HELIX, LOOP
from psp.protein.similarity import LDDT_RADIUS, LDDT_TOLERANCES, lddt
from psp.restraints.checks import probability_within
from psp.restraints.model import DISTANCE_EDGES, centres

CONFIDENCE_PATH = SHIPPED_DATA / "confidence.npz"
CONFIDENCE_VERSION = 1
CONFIDENT, PLAUSIBLE = 0.65, 0.5  # estimated TM-scores
_LONGEST_DOMAIN = 300  # residues; the estimates are calibrated on single domains
AGREEMENT_COLUMNS = 2  # the last ones; a single run has none


class Signs(NamedTuple):
    whole: Floats  # (features,)
    residues: Floats  # (L, features)
    has_agreement: bool


def reliability_signs(evidence: Evidence, distances: Floats, ranking: Ranking, candidate: int) -> Signs:
    """`distances` are the merged distributions (L, L, 37)."""
    atoms, length, local = ranking.atoms[candidate], len(evidence.sequence), evidence.local
    model = cdist(atoms[:, CB], atoms[:, CB])
    separations = np.abs(np.subtract.outer(np.arange(length), np.arange(length)))
    expected, distant = (_expected_lddt(distances, model, separations >= least) for least in (3, 12))
    contacts = probability_within(distances)[np.triu_indices(length, min(12, length - 1))]
    likeliest = np.argsort(-contacts, kind="stable")[:length]
    met = model[np.triu_indices(length, min(12, length - 1))][likeliest] < 9
    templated = np.zeros(length)
    for template in evidence.relatives.templates:
        templated[template.positions] = np.maximum(
            templated[template.positions], template.credibility() * template.trust * template.quality
        )
    cells = torsion_cells(ranking.conformations[candidate, :, PHI], ranking.conformations[candidate, :, PSI])
    likelihood = np.log(local.torsions.reshape(length, -1)[np.arange(length), cells] + 1e-4) / 3 + 1
    same_fold, same_place = _agreement(ranking, candidate)
    whole = [
        1,
        np.log(np.clip(length, 30, 200) / 80),
        local.secondary[:, HELIX].mean(),
        templated.mean(),
        expected.mean(),
        distant.mean(),
        contacts[likeliest].mean(),
        np.mean(met * contacts[likeliest]),
    ]
    from_end = np.exp(-np.minimum(np.arange(length), np.arange(length)[::-1]) / 3)
    own = [
        expected,
        distant,
        gaussian_filter1d(distant, 2),
        templated,
        gaussian_filter1d(likelihood, 2),
        local.secondary[:, LOOP],
        from_end,
        (model < 10).sum(axis=1) / 15,
    ]
    residues = np.column_stack([np.tile(whole, (length, 1)), *own, np.full(length, same_fold), same_place])
    return Signs(np.array([*whole, same_fold, same_place.mean()]), residues, len(set(ranking.runs)) > 1)


def _expected_lddt(distances: Floats, model: Floats, counted: np.ndarray) -> Floats:
    """Each residue's lDDT, were the restraints' distributions the truth."""
    i, j = np.nonzero(counted & (model < LDDT_RADIUS))
    errors = np.abs(model[i, j, None] - centres(DISTANCE_EDGES))
    chances = sum(((errors < tolerance) * distances[i, j, 1:]).sum(axis=1) for tolerance in LDDT_TOLERANCES) / len(
        LDDT_TOLERANCES
    )
    return (np.bincount(i, chances, len(model)) + 0.2) / (np.bincount(i, minlength=len(model)) + 2)


def _agreement(ranking: Ranking, candidate: int) -> tuple[float, Floats]:
    """The mean TM-score and lDDT against the best decoy of each other run."""
    runs, firsts = np.unique(ranking.runs, return_index=True)
    others = firsts[runs != ranking.runs[candidate]][:8]
    if len(others) == 0:
        return 0.0, np.zeros(ranking.atoms.shape[1])
    counts = np.sum([lddt(ranking.atoms[other, :, CA], ranking.atoms[candidate, :, CA]) for other in others], axis=0)
    return float(ranking.similarity[candidate, others].mean()), counts[0] / np.maximum(counts[1], 1)


@cache
def _coefficients() -> dict[str, Floats]:
    return load_arrays(CONFIDENCE_PATH, CONFIDENCE_VERSION)


def estimate(signs: Signs) -> tuple[float, Floats]:
    """The TM-score, and lDDT (L,) from 0 to 100."""
    whole, residues = (
        _coefficients()[name + ("" if signs.has_agreement else "_alone")] for name in ("whole", "residues")
    )
    return float(expit(signs.whole[: len(whole)] @ whole)), 100 * expit(signs.residues[:, : len(residues)] @ residues)


def verdict(tm_score: float, length: int, has_alignment: bool) -> tuple[str, str]:
    """A word for how far to trust model 1, and the same in plain sentences, with what would help."""
    if tm_score >= CONFIDENT and length > _LONGEST_DOMAIN:
        return (
            "uncertain",
            "The domains are probably right, but the estimate cannot tell whether they are rightly placed against "
            "each other. Fold them one by one to be sure of each.",
        )
    if tm_score >= CONFIDENT:
        return (
            "confident",
            "The fold is probably right. Check the per-residue estimate before you rely on a loop or an end.",
        )
    helps = "A deeper alignment" if has_alignment else "An alignment (--msa, or --msa-server)"
    advice = f"{helps}, a related structure (--template) or measured restraints (--restraints) would help."
    if length > _LONGEST_DOMAIN:
        advice += " So would folding the domains one by one."
    if tm_score >= PLAUSIBLE:
        return "uncertain", f"The fold may be right, but treat it as a hypothesis. {advice}"
    return "poor", f"Do not rely on this model: its fold is more likely wrong than right. {advice}"
