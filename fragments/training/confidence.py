"""Fit the confidence estimates on the tuning proteins, folded from each kind of evidence."""

import sys
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from fragments.training.tuning import EVIDENCE_KINDS, tuning_chains, tuning_evidence
from psp._support.arrays import Floats
from psp._support.storage import load_arrays, save_arrays
from psp.energy.score3.tables import open_tables
from psp.folding.confidence import AGREEMENT_COLUMNS, CONFIDENCE_PATH, CONFIDENCE_VERSION, reliability_signs
from psp.folding.ranking import rank_decoys
from psp.protein.residues import CA
from psp.protein.similarity import best_superposition, lddt
from psp.restraints.merging import merged_distances
from psp.search.plan import plan_search
from psp.search.runs import Search
from psp.search.settings import SearchSettings
from psp.search.space import Landscape

CASES = Path("build/calibration")
_CHAINS_PER_KIND = 50
_MODELS = 2
_RIDGE = 1e-4


def fold_case(number: int, kind: str) -> dict[str, Floats]:
    """The signs and the true accuracy of the first models. Kept on disk, so that fitting can be resumed."""
    chain = tuning_chains()[number]
    path = CASES / f"{chain.name}-{kind}.npz"
    if not path.exists():
        evidence, native = tuning_evidence(number, kind), chain.backbone[:, CA]
        runs = Search(Landscape(evidence, open_tables()), plan_search(SearchSettings(), kind == "alignment")).run_all()
        ranking = rank_decoys(chain.sequence, runs, _MODELS, by_consensus=True)
        distances, traces = merged_distances(len(native), evidence.sources), ranking.atoms[ranking.models, :, CA]
        signs = [reliability_signs(evidence, distances, ranking, model) for model in ranking.models]
        counts = np.concatenate([lddt(trace, native) for trace in traces], axis=1)
        arrays = {
            "whole": np.array([sign.whole for sign in signs]),
            "whole_truth": np.array([best_superposition(trace, native).tm_score for trace in traces]),
            "residues": np.concatenate([sign.residues for sign in signs]),
            "residues_truth": counts[0] / np.maximum(counts[1], 1),
        }
        save_arrays(path, arrays, 1)
        print(f"{chain.name} from {kind}: TM-score {arrays['whole_truth'][0]:.3f}", file=sys.stderr)
    return load_arrays(path, 1)


def fit_logistic(features: Floats, truth: Floats) -> Floats:
    def loss(coefficients: Floats) -> tuple[float, Floats]:
        logits = features @ coefficients
        value = np.mean(np.logaddexp(0, logits) - truth * logits) + _RIDGE * coefficients[1:] @ coefficients[1:]
        return value, features.T @ (expit(logits) - truth) / len(truth) + 2 * _RIDGE * np.append(0, coefficients[1:])

    return minimize(loss, np.zeros(features.shape[1]), jac=True, tol=1e-8).x


def calibrate() -> None:
    cases = [fold_case(number, kind) for number in range(_CHAINS_PER_KIND) for kind in EVIDENCE_KINDS]
    coefficients = {}
    for name in ("whole", "residues"):
        features, truth = (np.concatenate([case[key] for case in cases]) for key in (name, f"{name}_truth"))
        coefficients[name] = fit_logistic(features, truth)
        coefficients[f"{name}_alone"] = fit_logistic(features[:, :-AGREEMENT_COLUMNS], truth)
        estimates = expit(features @ coefficients[name])
        print(
            f"{name}: correlation {np.corrcoef(estimates, truth)[0, 1]:.2f}, mean error "
            f"{np.abs(estimates - truth).mean():.3f}"
        )
    save_arrays(CONFIDENCE_PATH, coefficients, CONFIDENCE_VERSION)
