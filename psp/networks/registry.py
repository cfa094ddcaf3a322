"""Every predictor of distances by name. To add one, write its module and add a line here."""

from pkgutil import resolve_name
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from psp.networks.predictor import Predictor

# As "module:class", so that `psp --help` can list the names without importing NumPy.
PREDICTORS = {
    "builtin": "psp.networks.pairs:ShippedNetwork",
    "esm2": "psp.networks.pairs:ReadingNetwork",
    "trrosetta": "psp.networks.trrosetta:TrRosetta",
}


def predictor_choices() -> list[str]:
    return ["auto", *PREDICTORS, "none"]


def create_predictor(name: str) -> "Predictor":
    return resolve_name(PREDICTORS[name])()
