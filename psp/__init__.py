"""Protein structure prediction by evolutionary fragment assembly.

The names in `__all__` and `psp.methods` are the public interface; every other submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from psp._support.errors import InputError, InputWarning
from psp._support.version import __version__ as __version__

if TYPE_CHECKING:
    from psp.api import evaluate, fold
    from psp.continuous.minimize import minimize

__all__ = ["InputError", "InputWarning", "evaluate", "fold", "minimize"]

# Loaded on first use, so that `psp --help` does not wait for NumPy and numba.
_HOMES = {"evaluate": "psp.api", "fold": "psp.api", "minimize": "psp.continuous.minimize"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'psp' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
