"""Methods' options: reading them from text, and checking them against a factory's signature."""

import inspect
import math
import numbers
from collections.abc import Callable, Mapping
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

from psp._support.errors import InputError

_RANGES = {"population": (4, 100_000), "f": (1e-6, 2), "cr": (0, 1)}
_OTHER_NUMBERS = (1e-300, math.inf)


def split_specification(text: str) -> tuple[str, dict[str, Any]]:
    """From `glcde:phases=global,cr=0.5` to a name and options."""
    name, _, listed = text.partition(":")
    options = {}
    for item in filter(None, listed.split(",")):
        key, equals, value = item.partition("=")
        if not equals:
            raise InputError(f"cannot read {item!r} in the method {text}. Write NAME:OPTION=VALUE,OPTION=VALUE.")
        options[key.strip()] = _typed(value.strip())
    return name.strip().lower(), options


def _typed(text: str) -> Any:
    for number in (int, float):
        try:
            return number(text)
        except ValueError:
            pass
    return {"true": True, "false": False}.get(text.lower(), text)


def options_of(factory: Callable[..., Any]) -> Mapping[str, inspect.Parameter]:
    return inspect.signature(factory).parameters


def check_options(name: str, known: Mapping[str, inspect.Parameter], options: Mapping[str, Any]) -> None:
    for key, value in options.items():
        if key not in known:
            raise InputError(f"{name} has no option {key!r}. Its options are: {', '.join(known) or 'none'}.")
        annotation = known[key].annotation
        kinds = get_args(annotation) if get_origin(annotation) in (Union, UnionType) else (annotation,)
        low, high = _RANGES.get(key, _OTHER_NUMBERS)
        if not any(_fits(value, kind, low, high) for kind in kinds):
            wanted = " or ".join(_describe(kind, key) for kind in kinds if kind is not NoneType)
            raise InputError(f"{name}'s option {key} cannot be {value!r}. Give {wanted}.")


def _fits(value: Any, kind: Any, low: float, high: float) -> bool:
    if get_origin(kind) is Literal:
        return value in get_args(kind)
    if kind in (int, float):
        is_number = isinstance(value, numbers.Integral if kind is int else numbers.Real) and not isinstance(value, bool)
        return is_number and low <= value <= high and value < math.inf
    return isinstance(value, kind) if kind in (bool, str, NoneType) else True


def _describe(kind: Any, key: str) -> str:
    if get_origin(kind) is Literal:
        return " or ".join(get_args(kind))
    if kind in (int, float):
        number = "whole number" if kind is int else "number"
        return (
            f"a {number} from {_RANGES[key][0]:g} to {_RANGES[key][1]:g}" if key in _RANGES else f"a positive {number}"
        )
    return "true or false" if kind is bool else "text"
