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
from psp.networks.trunk import Trunk
from psp.restraints.measurements import collect_measurements
from psp.restraints.model import ListedRestraints, PairMaps, RestraintSource, SourceKind
from psp.restraints.precision import compacted
from psp.templates.maps import template_maps
from psp.templates.model import UNRELATED_QUALITY, Template

_RIVAL_QUALITY = 0.55  # what a template must exceed to add anything to trRosetta
_SHARE_BESIDE_MEASUREMENTS = 0.5  # of the weight of the templates and the trunk; the builtin network keeps its square
_DOUBTFUL_SHARE_BESIDE_NOES = 0.3  # of that again, for templates of which none is the user's or exceeds _RIVAL_QUALITY
_LOSS_TO_TEMPLATES = 0.5  # the share of its weight that the builtin network loses where templates are sure
_LOSS_TO_MAPS = 0.75  # and that the trunk loses on a pair of the user's maps
_HALVING_DENSITY = 1.0  # measured distances for each residue, beside which the trunk keeps half again
_NAMED_TEMPLATES = 3  # in the line that describes them


def restraint_sources(
    target: Target, relatives: Relatives, settings: EvidenceSettings, workers: int = 1, offline: bool = False
) -> list[RestraintSource]:
    """The user's restraints, then the templates', then the predictor's."""
    sources = list(target.restraints)
    held: Floats | float = 0.0  # how far the templates are to be believed on each pair
    if relatives.templates:
        maps = _template_maps(target, relatives, settings, workers)
        held = 1.0 if maps.share is None else maps.share
        description = _describe_templates(relatives.templates, len(target.sequence))
        share = _templates_share(target, relatives)
        sources.append(RestraintSource("templates", "templates", description, maps.weakened(share)))

    if (predictor := chosen_predictor(target, settings)) is not None:
        query = relatives.query(target, workers, offline)
        maps = compacted(relatives.predicted or _prediction(predictor, query, relatives, settings))
        kind, maps = _weighed(predictor, maps, target, held)
        sources.append(RestraintSource(predictor_name(predictor), kind, predictor.describe(query), maps))
    return sources


def _weighed(predictor: Predictor, maps: PairMaps, target: Target, held: Floats | float) -> tuple[SourceKind, PairMaps]:
    """The trunk gets what the templates leave of each pair. Any other accurate predictor keeps its full weight."""
    if isinstance(predictor, Trunk):
        return "trunk", maps.weakened(_trunks_share(target) * (1 - held))
    if predictor.is_accurate:
        return "trrosetta", maps
    return "network", maps.weakened(_share_beside_restraints(target) ** 2 * (1 - _LOSS_TO_TEMPLATES * held))


def _template_maps(target: Target, relatives: Relatives, settings: EvidenceSettings, workers: int) -> PairMaps:
    worthless = _RIVAL_QUALITY if has_rival(target, settings) else UNRELATED_QUALITY
    with Team(workers) as team:
        maps = compacted(template_maps(len(target.sequence), relatives.templates, worthless, team))
    if relatives.network == "builtin" and relatives.templates[0].reliability is not None and maps.share is not None:
        return maps.weakened(maps.share)  # its maps weigh so little that doubtful templates would drown them
    return maps


def _share_beside_restraints(target: Target) -> float:
    return _SHARE_BESIDE_MEASUREMENTS if target.restraints else 1.0


def _templates_share(target: Target, relatives: Relatives) -> float:
    is_outdone = _has_noes(target) and _are_doubtful(relatives.templates)
    return _share_beside_restraints(target) * (_DOUBTFUL_SHARE_BESIDE_NOES if is_outdone else 1.0)


def _trunks_share(target: Target) -> Floats | float:
    """It gives way to the user's maps pair by pair, and to measurements the more the more there are."""
    share: Floats | float = _share_beside_restraints(target)
    for source in target.restraints:
        if maps := source.strong_maps:
            share = share * (1 - _LOSS_TO_MAPS * (1.0 if maps.share is None else maps.share))
    density = len(collect_measurements(target.restraints) or ()) / len(target.sequence)
    return share / (1 + density / _HALVING_DENSITY)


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
