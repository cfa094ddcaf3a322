"""Every predictor of distances by name. To add one, write its module and add a line here."""

from pkgutil import resolve_name
from typing import TYPE_CHECKING

from psp.errors import InputError

if TYPE_CHECKING:
    from psp.networks.predictor import Predictor

# As "module:class", so that `psp --help` can list the names without importing NumPy.
PREDICTORS = {
    "trunk": "psp.networks.trunk:Trunk",
    "esm2": "psp.networks.trunk:Trunk",
    "builtin": "psp.networks.pairs:ShippedNetwork",
    "trrosetta": "psp.networks.trrosetta:TrRosetta",
}


class MissingWeights(InputError):
    """A network's weights are not at hand and cannot be downloaded, through no fault of a file of the user's."""


def predictor_choices() -> list[str]:
    return ["auto", *PREDICTORS, "none"]


def create_predictor(name: str) -> "Predictor":
    return resolve_name(PREDICTORS[name])()
