"""Fit the confidence estimates on the tuning proteins, folded from each kind of evidence."""

import sys
from pathlib import Path

import numpy as np
from scipy.special import expit

from fragments.training.regression import fit_logistic
from fragments.training.tuning import EVIDENCE_KINDS, tuning_chains, tuning_evidence
from psp._support.arrays import Floats
from psp._support.storage import load_arrays, save_arrays
from psp.energy.score3.tables import open_tables
from psp.folding.confidence import AGREEMENT_COLUMNS, CONFIDENCE_PATH, CONFIDENCE_VERSION, decoy_features
from psp.folding.ranking import rank_decoys
from psp.protein.residues import CA
from psp.protein.similarity import best_superposition, lddt
from psp.restraints.merging import merged_distances
from psp.search.plan import plan_search
from psp.search.runs import Search
from psp.search.settings import SearchSettings
from psp.search.space import Landscape

CASES = Path("build/calibration")
_CASE_VERSION = 1
_CHAINS_PER_KIND = 50
_MODELS = 2  # of each fold


def calibrate() -> None:
    """Write psp/data/confidence.npz: coefficients for the whole model's TM-score, and for each residue's lDDT.

    Each has a second set, NAME_alone, for a single run, which cannot be compared with others.
    """
    cases = [_stored_case(number, kind) for number in range(_CHAINS_PER_KIND) for kind in EVIDENCE_KINDS]
    coefficients = {}
    for name in ("whole", "residues"):
        features = np.concatenate([case[name] for case in cases])
        truth = np.concatenate([case[f"{name}_truth"] for case in cases])
        coefficients[name] = fit_logistic(features, truth)
        coefficients[f"{name}_alone"] = fit_logistic(features[:, :-AGREEMENT_COLUMNS], truth)

        estimates = expit(features @ coefficients[name])
        correlation = np.corrcoef(estimates, truth)[0, 1]
        mean_error = np.abs(estimates - truth).mean()
        print(f"{name}: correlation {correlation:.2f}, mean error {mean_error:.3f}")
    save_arrays(CONFIDENCE_PATH, coefficients, CONFIDENCE_VERSION)


def _stored_case(number: int, kind: str) -> dict[str, Floats]:
    """Each case is kept on disk, so that calibration can be resumed."""
    name = tuning_chains()[number].name
    path = CASES / f"{name}-{kind}.npz"
    if not path.exists():
        case = _fold_case(number, kind)
        save_arrays(path, case, _CASE_VERSION)
        print(f"{name} from {kind}: TM-score {case['whole_truth'][0]:.3f}", file=sys.stderr)
    return load_arrays(path, _CASE_VERSION)


def _fold_case(number: int, kind: str) -> dict[str, Floats]:
    """Fold one tuning chain, and give the features and the true accuracy of its first models and their residues."""
    chain = tuning_chains()[number]
    evidence = tuning_evidence(number, kind)
    plan = plan_search(SearchSettings(), has_alignment=kind == "alignment")
    runs = Search(Landscape(evidence, open_tables()), plan).run_all()
    ranking = rank_decoys(chain.sequence, runs, _MODELS, by_consensus=True)

    distances = merged_distances(len(chain.sequence), evidence.sources)
    features = [decoy_features(evidence, distances, ranking, model) for model in ranking.models]

    native = chain.backbone[:, CA]
    traces = ranking.atoms[ranking.models, :, CA]
    return {
        "whole": np.array([model_features.whole for model_features in features]),
        "whole_truth": np.array([best_superposition(trace, native).tm_score for trace in traces]),
        "residues": np.concatenate([model_features.residues for model_features in features]),
        "residues_truth": np.concatenate([_residue_lddt(trace, native) for trace in traces]),
    }


def _residue_lddt(trace: Floats, native: Floats) -> Floats:
    """(L,), from 0 to 1."""
    preserved, counted = lddt(trace, native)
    return preserved / np.maximum(counted, 1)
