"""Fit the estimate of a template's quality on the tuning proteins."""

import numpy as np
from scipy.special import expit

from fragments.corpus import CorpusChain
from fragments.split import sampled_alignment
from fragments.training.confidence import fit_logistic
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
from psp.templates.search import QUALITY_PATH, QUALITY_VERSION


def judged_candidates(number: int, chain: CorpusChain) -> tuple[Floats, Floats]:
    """The signs and the true quality of each candidate. One chain in four has an alignment."""
    alignment = (
        sampled_alignment(chain.sequence, chain.profile, 200, np.random.default_rng(0)) if number % 4 == 3 else None
    )
    target = Target(Record(chain.name, chain.sequence), alignment)
    settings = EvidenceSettings(max_identity=0.95)
    candidates, native = template_candidates(target, settings, allowed_chains(target, settings)), chain.backbone[:, CA]
    traces = (np.stack([native[c.pairs[0]], shipped_library().trace(c.chain)[c.pairs[1]]]) for c in candidates)
    return np.array([candidate.signs for candidate in candidates]), np.array([tm_matrix(pair)[0, 1] for pair in traces])


def fit_template_quality() -> None:
    cases = [judged_candidates(number, chain) for number, chain in enumerate(tuning_chains())]
    signs, truth = (np.concatenate(column) for column in zip(*cases, strict=True))
    coefficients = fit_logistic(signs, truth)
    chosen = [truth[np.argmax(signs @ coefficients)] for signs, truth in cases]
    error = np.abs(expit(signs @ coefficients) - truth).mean()
    print(f"templates: mean error {error:.3f}; the chosen ones' mean TM-score {np.mean(chosen):.3f}")
    save_arrays(QUALITY_PATH, {"coefficients": coefficients}, QUALITY_VERSION)
