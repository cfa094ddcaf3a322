"""The tuning proteins as targets: unrelated to the benchmarks, and to all that the networks were trained on."""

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
_DEPTHS = (30, 100, 300)  # rows, which are independent of each other


class _FirstNetwork(TrRosetta):
    """All five networks would take too long."""

    def predict(self, query: Query) -> PairMaps:
        assert query.alignment is not None
        return PairMaps(**run_networks(query.alignment, ensure_weights()[:1]))


def tuning_chains() -> list[CorpusChain]:
    return chains_for("tuning")


def tuning_evidence(number: int, kind: str) -> Evidence:
    """The corpus has no alignments, so one is simulated and given to one trRosetta network."""
    chain = tuning_chains()[number]
    target = Target(Record(chain.name, chain.sequence))
    if kind == "sequence":
        return gather_evidence(target, EvidenceSettings(exclude_homologs=True))
    if kind == "templates":
        return gather_evidence(target, EvidenceSettings(max_identity=0.7))
    alignment = coevolved_alignment(chain, _DEPTHS[number % len(_DEPTHS)], np.random.default_rng(0))
    settings = EvidenceSettings(exclude_homologs=True, predictor=_FirstNetwork())
    return gather_evidence(replace(target, alignment=alignment), settings)
