"""The tuning proteins as targets: small domains that the split keeps out of training and the benchmarks."""

from dataclasses import replace

import numpy as np

from fragments.corpus import CorpusChain
from fragments.split import chains_for
from fragments.training.families import coevolved_alignment
from psp.evidence.gather import Evidence, gather_evidence
from psp.evidence.settings import EvidenceSettings
from psp.evidence.target import Target
from psp.formats.fasta import Record
from psp.networks.predictor import Query
from psp.networks.trrosetta import TrRosetta, run_networks
from psp.networks.trrosetta_weights import ensure_weights
from psp.restraints.model import PairMaps

EVIDENCE_KINDS = ("sequence", "templates", "alignment")
_MAX_TEMPLATE_IDENTITY = 0.7
_ALIGNMENT_DEPTHS = (30, 100, 300)  # rows, which are independent of each other; the chains take these in turn


class _FirstNetwork(TrRosetta):
    """The first of trRosetta's networks. All five would take too long."""

    def predict(self, query: Query) -> PairMaps:
        assert query.alignment is not None
        return PairMaps(**run_networks(query.alignment, ensure_weights()[:1]))


def tuning_chains() -> list[CorpusChain]:
    """The chains on which settings are chosen and estimates are calibrated, in the corpus's order."""
    return chains_for("tuning")


def tuning_evidence(number: int, kind: str) -> Evidence:
    """What psp would know of a tuning chain.

    Parameters
    ----------
    number
        The chain's index in `tuning_chains()`.
    kind
        "sequence" for the sequence alone, with homologs excluded; "templates" for relatives of at most 70% identity;
        or "alignment". The corpus has no alignments, so one is simulated and given to one trRosetta network.
    """
    chain = tuning_chains()[number]
    target = Target(Record(chain.name, chain.sequence))
    if kind == "sequence":
        return gather_evidence(target, EvidenceSettings(exclude_homologs=True))
    if kind == "templates":
        return gather_evidence(target, EvidenceSettings(max_identity=_MAX_TEMPLATE_IDENTITY))

    depth = _ALIGNMENT_DEPTHS[number % len(_ALIGNMENT_DEPTHS)]
    alignment = coevolved_alignment(chain, depth, np.random.default_rng(0))
    settings = EvidenceSettings(exclude_homologs=True, predictor=_FirstNetwork())
    return gather_evidence(replace(target, alignment=alignment), settings)
