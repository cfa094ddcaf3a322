"""Turn templates and predictions into sources of restraints, each weighed against the others."""

import numpy as np

from psp._support.arrays import Floats
from psp._support.printing import some_of
from psp._support.threads import Team
from psp.evidence.predictors import chosen_predictor, has_rival, predicted_maps, predictor_name
from psp.evidence.relatives import Relatives
from psp.evidence.settings import EvidenceSettings
from psp.evidence.target import Target
from psp.networks.pairs import ShippedNetwork, predict_pair_maps
from psp.networks.predictor import Predictor, Query
from psp.restraints.model import ListedRestraints, PairMaps, RestraintSource
from psp.restraints.precision import compacted
from psp.templates.maps import template_maps
from psp.templates.model import UNRELATED_QUALITY, Template

_RIVAL_QUALITY = 0.55  # what a template must exceed to add anything to trRosetta
_SHARE_BESIDE_MEASUREMENTS = 0.5  # of the templates' weight beside the user's restraints; the network keeps its square
_DOUBTFUL_SHARE_BESIDE_NOES = 0.3  # of that again, for templates of which none is the user's or exceeds _RIVAL_QUALITY
_LOSS_TO_TEMPLATES = 0.5  # the share of its weight that the shipped network loses where templates are sure
_NAMED_TEMPLATES = 3  # in the line that describes them


def restraint_sources(
    target: Target, relatives: Relatives, settings: EvidenceSettings, workers: int = 1, offline: bool = False
) -> list[RestraintSource]:
    """The user's restraints, then the templates', then the predictor's."""
    sources = list(target.restraints)
    share = _SHARE_BESIDE_MEASUREMENTS if target.restraints else 1.0
    network_share: Floats | float = share**2

    if relatives.templates:
        worthless = _RIVAL_QUALITY if has_rival(target, settings) else UNRELATED_QUALITY
        with Team(workers) as team:
            maps = compacted(template_maps(len(target.sequence), relatives.templates, worthless, team))
        description = _describe_templates(relatives.templates, len(target.sequence))
        if _has_noes(target) and _are_doubtful(relatives.templates):
            share *= _DOUBTFUL_SHARE_BESIDE_NOES
        sources.append(RestraintSource("templates", "templates", description, maps.weakened(share)))
        network_share *= 1 - _LOSS_TO_TEMPLATES * (1.0 if maps.share is None else maps.share)

    if (predictor := chosen_predictor(target, settings)) is not None:
        query = relatives.query(target, workers, offline)
        maps = relatives.predicted or _prediction(predictor, query, relatives, settings)
        sources.append(_predicted_source(predictor, query, maps, network_share))
    return sources


def _has_noes(target: Target) -> bool:
    given = (source.restraints for source in target.restraints)
    return any(isinstance(listed, ListedRestraints) and listed.technique == "nmr" for listed in given)


def _are_doubtful(templates: list[Template]) -> bool:
    return all(template.origin != "yours" and template.quality <= _RIVAL_QUALITY for template in templates)


def _prediction(predictor: Predictor, query: Query, relatives: Relatives, settings: EvidenceSettings) -> PairMaps:
    if not isinstance(predictor, ShippedNetwork):
        return predicted_maps(predictor, query, settings)
    with Team(query.workers) as team:
        return relatives.maps or predict_pair_maps(query.sequence, query.profile, team, relatives.open_domains)


def _predicted_source(predictor: Predictor, query: Query, maps: PairMaps, share: Floats | float) -> RestraintSource:
    """An accurate predictor keeps its full weight, and any other only `share` of it."""
    name = predictor_name(predictor)
    if predictor.is_accurate:
        return RestraintSource(name, "trrosetta", predictor.describe(query), compacted(maps))
    return RestraintSource(name, "network", predictor.describe(query), compacted(maps).weakened(share))


def _describe_templates(templates: list[Template], length: int) -> str:
    covered = np.unique(np.concatenate([template.positions[template.confidence > 0] for template in templates]))
    listed = some_of([_describe_template(template) for template in templates], _NAMED_TEMPLATES)
    if yours := sum(template.library is not None for template in templates[_NAMED_TEMPLATES:]):
        listed += f" ({yours} from your library)"
    return f"{listed}, covering {len(covered) / length:.0%}"


def _describe_template(template: Template) -> str:
    details = [f"{template.identity:.0%} identical", f"quality {template.reported_quality:.2f}", template.description]
    if template.library is not None:
        details.append(f"from your library {template.library.name}")
    return f"{template.name} ({', '.join(filter(None, details))})"
