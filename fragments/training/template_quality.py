"""Fit the estimate of a template's quality."""

from collections.abc import Sequence
from typing import get_args

import numpy as np
from scipy.special import expit

from fragments.training.regression import fit_logistic
from fragments.training.template_searches import Search, template_searches
from psp._support.arrays import Floats
from psp._support.storage import save_arrays
from psp.library.chains import shipped_library
from psp.networks.outputs import Network, fitted_path
from psp.protein.residues import CA
from psp.protein.similarity import tm_matrix
from psp.templates.quality import QUALITY, QUALITY_VERSION

_THREADED_STRIDE = 4  # one in this many of the chains that only threading found is used, as they are much alike


def fit_template_quality(networks: Sequence[Network] = get_args(Network)) -> None:
    """Write the coefficients that estimate a candidate template's TM-score into psp/data, and print their error."""
    for network in networks:
        judged = map(_judged_candidates, template_searches(network))
        features, tm_scores = map(np.concatenate, zip(*judged, strict=True))
        coefficients = fit_logistic(features, tm_scores)
        print(f"templates, {network}: mean error {np.abs(expit(features @ coefficients) - tm_scores).mean():.3f}")
        save_arrays(fitted_path(QUALITY, network), {"coefficients": coefficients}, QUALITY_VERSION)


def _judged_candidates(search: Search) -> tuple[Floats, Floats]:
    """The features (n, features), and the TM-score (n,) of each aligned part against the same part of the native."""
    native = search.chain.backbone[:, CA]
    chosen = [found for place, found in enumerate(search.candidates) if found.is_hit or place % _THREADED_STRIDE == 0]
    tm_scores = []
    for candidate in chosen:
        in_target, in_template = candidate.pairs
        aligned = np.stack([native[in_target], shipped_library().trace(candidate.chain)[in_template]])
        tm_scores.append(tm_matrix(aligned)[0, 1])
    return np.array([candidate.features for candidate in chosen]), np.array(tm_scores)
