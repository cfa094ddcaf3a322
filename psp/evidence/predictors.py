"""Choose the predictor of distances, and say whether it outdoes psp's own evidence."""

from psp.evidence.settings import EvidenceSettings
from psp.evidence.target import Target
from psp.networks.predictor import Predictor, Query
from psp.networks.registry import create_predictor
from psp.restraints.model import PairMaps
from psp.restraints.validation import validated_maps


def chosen_predictor(target: Target, settings: EvidenceSettings) -> Predictor | None:
    choice = settings.predictor
    if isinstance(choice, Predictor):
        return choice
    if choice == "auto":
        if _has_oriented_maps(target):
            return None  # the user has brought a better network's prediction
        choice = "trunk"
    return None if choice == "none" else create_predictor(choice)


def predictor_name(predictor: Predictor) -> str:
    return predictor.name or type(predictor).__name__


def predicted_maps(predictor: Predictor, query: Query, settings: EvidenceSettings) -> PairMaps:
    """Its prediction, which is checked if the predictor is the user's own."""
    maps = predictor.predict(query)
    if isinstance(settings.predictor, Predictor):
        return validated_maps(maps, len(query.sequence), f"the predictor {predictor_name(predictor)}")
    return maps


def has_rival(target: Target, settings: EvidenceSettings) -> bool:
    """Will there be distances that are better than psp's own network's, and than remote templates'?"""
    predictor = chosen_predictor(target, settings)
    return (predictor is not None and predictor.is_accurate) or _has_oriented_maps(target)


def _has_oriented_maps(target: Target) -> bool:
    given = (source.restraints for source in target.restraints)
    return any(isinstance(restraints, PairMaps) and restraints.omega is not None for restraints in given)
