"""Gather all that can be known before the search: relatives, local structure, fragments and restraints."""

from dataclasses import dataclass

import numpy as np

from psp._support.arrays import Bools, Floats
from psp._support.progress import announce
from psp.evidence.settings import EvidenceSettings
from psp.evidence.target import Target
from psp.fragments.picker import LARGE, SMALL, pick_fragments
from psp.library.chains import shipped_library
from psp.library.homologs import chains_above_identity, homologous_chains, is_similar, search_library
from psp.networks.local import predict_local_structure, with_secondary
from psp.networks.pairs import predict_pair_maps
from psp.networks.predictor import Predictor, Query
from psp.networks.registry import create_predictor
from psp.protein.local_structure import Fragments, LocalStructure
from psp.restraints.model import PairMaps, RestraintSource
from psp.templates.local_structure import borrowed_profile, with_template_fragments, with_template_torsions
from psp.templates.maps import template_maps
from psp.templates.model import UNRELATED_QUALITY, Template
from psp.templates.search import Candidate, choose_templates, find_candidates

_RIVAL_QUALITY = 0.55  # what a template must exceed to add anything to trRosetta
_SHARE_BESIDE_MEASUREMENTS = 0.5  # of the templates' and the shipped network's weight, once the user gives restraints
_LOSS_TO_TEMPLATES = 0.5  # the share of its weight that the shipped network loses where templates are sure
_SHORTEST_THREADED = 20  # residues; for less, fragments are the templates


@dataclass(frozen=True)
class Relatives:
    """What sequence search gives."""

    allowed: Bools  # per library chain
    templates: list[Template]
    profile: Floats | None
    profile_source: str


@dataclass(frozen=True)
class Evidence:
    sequence: str
    relatives: Relatives
    local: LocalStructure
    large: Fragments
    small: Fragments
    sources: list[RestraintSource]


def gather_evidence(target: Target, settings: EvidenceSettings, workers: int = 1, offline: bool = False) -> Evidence:
    relatives = find_relatives(target, settings)
    local = local_structure(target, relatives)
    large, small = fragments_for(target, relatives, local)
    return Evidence(
        target.sequence,
        relatives,
        local,
        large,
        small,
        restraint_sources(target, relatives, settings, workers, offline),
    )


def find_relatives(target: Target, settings: EvidenceSettings) -> Relatives:
    sequence, allowed, templates = target.sequence, allowed_chains(target, settings), list(target.templates)
    if settings.templates and len(sequence) >= _SHORTEST_THREADED:
        announce("Searching the library for templates")
        templates += choose_templates(len(sequence), template_candidates(target, settings, allowed))
    if (profile := _own_profile(target)) is not None:
        return Relatives(allowed, templates, profile, "the alignment")
    profile = borrowed_profile(predict_local_structure(sequence).profile, templates) if templates else None
    return Relatives(allowed, templates, profile, "one sequence" if profile is None else "the templates' profiles")


def allowed_chains(target: Target, settings: EvidenceSettings) -> Bools:
    allowed = np.ones(len(shipped_library().names), dtype=bool)
    if settings.exclude_homologs:
        allowed &= ~homologous_chains(target.sequence, target.alignment)
    if settings.max_identity is not None:
        allowed &= ~chains_above_identity(target.sequence, settings.max_identity)
    return allowed


def template_candidates(target: Target, settings: EvidenceSettings, allowed: Bools) -> list[Candidate]:
    sequence, profile = target.sequence, _own_profile(target)
    # Once homologs are gone, whatever HMMER could still find would be one too.
    hits = [] if settings.exclude_homologs else search_library(sequence, target.alignment, allowed)
    local, maps = predict_local_structure(sequence, profile), predict_pair_maps(sequence, profile)
    most = 1 if settings.max_identity is None else settings.max_identity
    return [
        candidate
        for candidate in find_candidates(sequence, local, maps, hits, allowed)
        if candidate.identity <= most
        and not (settings.exclude_homologs and is_similar(candidate.identity, candidate.pairs.shape[1], len(sequence)))
    ]


def _own_profile(target: Target) -> Floats | None:
    return target.alignment.profile if target.alignment and len(target.alignment.rows) > 1 else None


def local_structure(target: Target, relatives: Relatives) -> LocalStructure:
    local = predict_local_structure(target.sequence, relatives.profile)
    if relatives.templates:
        local = with_template_torsions(local, relatives.templates)
    return local if target.secondary is None else with_secondary(local, target.secondary)


def fragments_for(target: Target, relatives: Relatives, local: LocalStructure) -> tuple[Fragments, Fragments]:
    """Large and small fragments: the user's, and psp's for a size that the user did not give."""
    given = sorted(target.fragments, key=lambda fragments: -fragments.size)
    if len(given) == 2:
        return given[0], given[1]
    announce("Picking fragments")
    large, small = (
        with_template_fragments(picked, relatives.templates)
        for picked in pick_fragments(target.sequence, local, relatives.allowed)
    )
    if given:
        return (given[0], small) if given[0].size >= (LARGE + SMALL) / 2 else (large, given[0])
    return large, small


def restraint_sources(
    target: Target, relatives: Relatives, settings: EvidenceSettings, workers: int = 1, offline: bool = False
) -> list[RestraintSource]:
    """The user's restraints, then the templates', then the predictor's."""
    sources = list(target.restraints)
    length = len(target.sequence)
    predictor = chosen_predictor(target, settings)
    share = _SHARE_BESIDE_MEASUREMENTS if target.restraints else 1.0
    templated: Floats | float = 0.0  # how far the templates speak for each pair, from 0 to 1

    if relatives.templates:
        has_rival = (predictor is not None and predictor.is_accurate) or _has_oriented_maps(target)
        maps = template_maps(length, relatives.templates, _RIVAL_QUALITY if has_rival else UNRELATED_QUALITY)
        templated = 1.0 if maps.share is None else maps.share
        description = _describe_templates(relatives.templates, length)
        sources.append(RestraintSource("templates", "templates", description, maps.weakened(share)))

    if predictor is not None:
        query = Query(
            sequence=target.sequence,
            alignment=target.alignment,
            profile=relatives.profile,
            profile_source=relatives.profile_source,
            workers=workers,
            offline=offline,
        )
        sources.append(_predicted_source(predictor, query, share * (1 - _LOSS_TO_TEMPLATES * templated)))
    return sources


def _predicted_source(predictor: Predictor, query: Query, share: Floats | float) -> RestraintSource:
    """An accurate predictor keeps its full weight, and any other only `share` of it."""
    name = predictor.name or type(predictor).__name__
    maps = predictor.predict(query)
    if predictor.is_accurate:
        return RestraintSource(name, "trrosetta", predictor.describe(query), maps)
    return RestraintSource(name, "network", predictor.describe(query), maps.weakened(share))


def chosen_predictor(target: Target, settings: EvidenceSettings) -> Predictor | None:
    choice = settings.predictor
    if isinstance(choice, Predictor):
        return choice
    if choice == "auto":
        if _has_oriented_maps(target):
            return None  # the user has brought a better network's prediction
        choice = "builtin" if target.alignment is None else "trrosetta"
    return None if choice == "none" else create_predictor(choice)


def _has_oriented_maps(target: Target) -> bool:
    return any(isinstance(s.restraints, PairMaps) and s.restraints.omega is not None for s in target.restraints)


def _describe_templates(templates: list[Template], length: int) -> str:
    coverage = len(np.unique(np.concatenate([template.positions for template in templates]))) / length
    named = ", ".join(f"{t.name} ({t.identity:.0%} identical, quality {t.quality:.2f})" for t in templates[:3])
    return f"{named}{f' and {len(templates) - 3} more' if len(templates) > 3 else ''}, covering {coverage:.0%}"
