"""Optional dependencies."""

from importlib import import_module
from importlib.util import find_spec
from typing import Any

from psp.errors import InputError

_NEEDS = {"atoms": "That needs a C++ compiler, such as g++ or Xcode's command-line tools."}


def is_installed(module: str) -> bool:
    return find_spec(module) is not None


def import_extra(module: str, extra: str, purpose: str) -> Any:
    """Import a module of an extra, or say how to install it. `purpose` is what the user asked for."""
    try:
        return import_module(module)
    except ImportError:
        remedy = f"In psp's folder, run: pip install '.[{extra}]'"
        if extra in _NEEDS:
            remedy += f"\n{_NEEDS[extra]}"
        raise InputError(f"{purpose} needs {module}. {remedy}") from None
