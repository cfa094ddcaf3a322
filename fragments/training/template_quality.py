"""Fit the estimate of a template's quality on the tuning proteins."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from fragments.corpus import CorpusChain
from fragments.split import sampled_alignment
from fragments.training.regression import fit_logistic
from fragments.training.tuning import tuning_chains
from psp._support.arrays import Floats
from psp._support.storage import save_arrays
from psp.evidence.gather import allowed_chains, template_candidates
from psp.evidence.settings import EvidenceSettings
from psp.evidence.target import Target
from psp.formats.fasta import Record
from psp.library.chains import shipped_library
from psp.protein.residues import CA
from psp.protein.similarity import tm_matrix
from psp.templates.quality import QUALITY_PATH, QUALITY_VERSION

_MAX_IDENTITY = 0.95  # keeps the chain itself out of the candidates
_ALIGNMENT_EVERY = 4  # one chain in this many is searched with an alignment
_ALIGNMENT_DEPTH = 200


class _Case(NamedTuple):
    """The n candidate templates of one tuning chain."""

    features: Floats  # (n, features)
    tm_scores: Floats  # (n,): of each one's aligned part, against the same part of the native


def fit_template_quality() -> None:
    """Write the coefficients that estimate a candidate template's TM-score into psp/data, and print their error."""
    cases = [_judge_candidates(number, chain) for number, chain in enumerate(tuning_chains())]
    features = np.concatenate([case.features for case in cases])
    tm_scores = np.concatenate([case.tm_scores for case in cases])
    coefficients = fit_logistic(features, tm_scores)

    error = np.abs(expit(features @ coefficients) - tm_scores).mean()
    chosen = [case.tm_scores[np.argmax(case.features @ coefficients)] for case in cases]
    print(f"templates: mean error {error:.3f}; the chosen ones' mean TM-score {np.mean(chosen):.3f}")
    save_arrays(QUALITY_PATH, {"coefficients": coefficients}, QUALITY_VERSION)


def _judge_candidates(number: int, chain: CorpusChain) -> _Case:
    alignment = None
    if (number + 1) % _ALIGNMENT_EVERY == 0:
        rng = np.random.default_rng(0)
        alignment = sampled_alignment(chain.sequence, chain.profile, depth=_ALIGNMENT_DEPTH, rng=rng)
    target = Target(Record(chain.name, chain.sequence), alignment=alignment)
    settings = EvidenceSettings(max_identity=_MAX_IDENTITY)
    candidates = template_candidates(target, settings, allowed_chains(target, settings))

    native = chain.backbone[:, CA]
    tm_scores = []
    for candidate in candidates:
        in_target, in_template = candidate.pairs
        template = shipped_library().trace(candidate.chain)
        aligned = np.stack([native[in_target], template[in_template]])
        tm_scores.append(tm_matrix(aligned)[0, 1])
    return _Case(features=np.array([candidate.features for candidate in candidates]), tm_scores=np.array(tm_scores))
