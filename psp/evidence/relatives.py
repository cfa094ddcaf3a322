"""Search the library for a target's templates, domain by domain where that is needed, and for its family's profile."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from psp._support.arrays import Bools, Floats
from psp._support.progress import announce
from psp._support.threads import ALONE, Team
from psp.evidence.predictors import chosen_predictor, has_rival, predicted_maps, predictor_name
from psp.evidence.settings import EvidenceSettings
from psp.evidence.standing import judge_templates, needs_judging, without_own_decoys
from psp.evidence.target import Target
from psp.library.folder import UserLibrary
from psp.library.homologs import chains_above_identity, homologous_chains, is_similar, search_library
from psp.library.joined import searched_library
from psp.networks.local import predict_local_structure
from psp.networks.outputs import Network, Outputs
from psp.networks.pairs import ShippedNetwork, builtin_outputs, predict_pair_maps
from psp.networks.predictor import Query
from psp.networks.trunk import Trunk
from psp.protein.local_structure import LocalStructure
from psp.protein.sequence_signals import without_tags
from psp.restraints.measurements import is_measured
from psp.restraints.model import PairMaps, RestraintSource
from psp.restraints.precision import compacted
from psp.templates.domains import domain_candidates, open_domains
from psp.templates.local_structure import borrowed_profile
from psp.templates.model import Template
from psp.templates.reliability import with_reliability
from psp.templates.reliability_features import Witnesses
from psp.templates.search import Candidate, choose_templates, find_candidates

_SHORTEST_THREADED = 20  # residues; for less, fragments are the templates


@dataclass(frozen=True)
class Relatives:
    """What the user's templates and the searches in the library give."""

    allowed: Bools  # per library chain: may it serve as a template, or give fragments?
    templates: list[Template]  # the user's first
    profile: Floats | None  # (L, 20): the family's amino-acid frequencies
    profile_source: str  # in words
    network: Network = "builtin"  # that predicts local structure and guides threading
    # What that network makes of this very profile, if it has been worked out already. The maps are the builtin one's.
    local: LocalStructure | None = None
    maps: PairMaps | None = None
    library: UserLibrary | None = None  # searched beside the shipped one
    open_domains: tuple[slice, ...] = ()  # which no good template covers, though one covers another part
    set_aside: tuple[Template, ...] = ()  # those of the user's that are no evidence
    predicted: PairMaps | None = None  # an accurate predictor's, if they guided threading or judged templates

    def query(self, target: Target, workers: int, offline: bool) -> Query:
        """What a predictor is told."""
        return Query(target.sequence, target.alignment, self.profile, self.profile_source, workers, offline)


def find_relatives(target: Target, settings: EvidenceSettings, team: Team = ALONE, offline: bool = False) -> Relatives:
    """The templates, and a profile from the alignment or else from the closest of them.

    An accurate predictor helps to judge the user's templates.
    """
    own, decoys = without_own_decoys(target.templates)
    relatives = _searched(replace(target, templates=tuple(own)), settings, team, offline)
    if not any(map(needs_judging, own)):
        return replace(relatives, set_aside=tuple(decoys))

    sources = [source for source in target.restraints if is_measured(source) or isinstance(source.restraints, PairMaps)]
    predictor = chosen_predictor(target, settings)
    if predictor is not None and predictor.is_accurate:
        query = relatives.query(target, team.size, offline)
        maps = relatives.predicted or compacted(predicted_maps(predictor, query, settings))
        sources.append(RestraintSource(predictor_name(predictor), "trrosetta", "", maps))
        relatives = replace(relatives, predicted=maps)
    found = relatives.templates[len(own) :]
    kept, set_aside = judge_templates(target.sequence, own, found, sources)
    return replace(relatives, templates=[*kept, *found], set_aside=(*decoys, *set_aside))


def _searched(target: Target, settings: EvidenceSettings, team: Team, offline: bool) -> Relatives:
    profile = _alignment_profile(target)
    predictor = chosen_predictor(target, settings)
    relatives = Relatives(
        allowed=allowed_chains(target, settings, team),
        templates=list(target.templates),
        profile=profile,
        profile_source="one sequence" if profile is None else "the alignment",
        library=settings.library,
    )
    if isinstance(predictor, Trunk):
        outputs = predictor.outputs(relatives.query(target, team.size, offline))
        relatives = _with_library_templates(relatives, target, settings, team, outputs)
        return replace(relatives, network="trunk", local=outputs.local, maps=None, predicted=outputs.maps)

    relatives = _with_library_templates(relatives, target, settings, team)
    if profile is None and relatives.templates:
        local = relatives.local or predict_local_structure(target.sequence)
        borrowed = borrowed_profile(local.profile, relatives.templates)
        if borrowed is not None:
            return replace(relatives, profile=borrowed, profile_source="the templates' profiles", local=None, maps=None)

    needs_maps = isinstance(predictor, ShippedNetwork)
    return replace(relatives, maps=compacted(relatives.maps) if relatives.maps and needs_maps else None)


def allowed_chains(target: Target, settings: EvidenceSettings, team: Team = ALONE) -> Bools:
    """Per library chain: is it left in by --exclude-homologs and --max-identity?"""
    library = searched_library(settings.library)
    allowed = np.ones(len(library.names), dtype=bool)
    if settings.exclude_homologs:
        allowed &= ~homologous_chains(library, target.sequence, target.alignment, team=team)
    if settings.max_identity is not None:
        allowed &= ~chains_above_identity(library, target.sequence, settings.max_identity)
    return allowed


def template_candidates(
    target: Target, settings: EvidenceSettings, allowed: Bools, team: Team = ALONE, outputs: Outputs | None = None
) -> tuple[list[Candidate], Outputs]:
    """Library chains aligned to the whole target by HMMER and by threading, and the outputs that guided it.

    Those are the builtin network's, unless they are given. HMMER has one thread, so it starts first.
    """
    sequence = target.sequence
    library = searched_library(settings.library)
    search = partial(search_library, library, without_tags(sequence), target.alignment, allowed=allowed)
    # Once homologs are gone, whatever HMMER could still find would be one too.
    hits = list if settings.exclude_homologs else team.start(search)

    outputs = outputs or builtin_outputs(sequence, _alignment_profile(target), team)
    found = find_candidates(library, sequence, outputs, hits=hits, allowed=allowed, team=team)
    return _not_excluded(found, len(sequence), settings), outputs


def _with_library_templates(
    relatives: Relatives, target: Target, settings: EvidenceSettings, team: Team, outputs: Outputs | None = None
) -> Relatives:
    sequence = target.sequence
    if not settings.templates or len(sequence) < _SHORTEST_THREADED:
        return relatives
    announce("Searching the library for templates")
    library = searched_library(settings.library)
    candidates, outputs = template_candidates(target, settings, relatives.allowed, team, outputs)
    network = outputs.network
    found = choose_templates(library, len(sequence), candidates, network)

    # What follows is for weak templates, which count only beside a network that they were judged against.
    are_judged = network == "trunk" or not has_rival(target, settings)
    domains = open_domains(len(sequence), [*target.templates, *found]) if are_judged else ()
    if domains:
        if network == "builtin":
            outputs = outputs._replace(maps=predict_pair_maps(sequence, relatives.profile, team, domains))
        for domain in domains:
            more = domain_candidates(library, sequence, outputs, domain, allowed=relatives.allowed, team=team)
            candidates += _not_excluded(more, domain.stop - domain.start, settings)
        found = choose_templates(library, len(sequence), candidates, network)
    if found and are_judged and not target.templates:
        found = with_reliability(found, Witnesses(library, sequence, outputs, found), team)
    templates = [*target.templates, *found]
    return replace(relatives, templates=templates, local=outputs.local, maps=outputs.maps, open_domains=domains)


def _not_excluded(candidates: list[Candidate], length: int, settings: EvidenceSettings) -> list[Candidate]:
    """Threading may align an allowed chain so that it is more identical than the searches found it."""

    def is_excluded(candidate: Candidate) -> bool:
        if settings.max_identity is not None and candidate.identity > settings.max_identity:
            return True
        return settings.exclude_homologs and is_similar(candidate.identity, candidate.pairs.shape[1], length)

    return [candidate for candidate in candidates if not is_excluded(candidate)]


def _alignment_profile(target: Target) -> Floats | None:
    if target.alignment is None or len(target.alignment.rows) == 1:
        return None
    return target.alignment.profile
