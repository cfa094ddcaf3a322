"""Methods' options: reading them from text, and checking them against a factory's signature."""

import inspect
import math
import numbers
from collections.abc import Callable, Mapping
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

from psp.errors import InputError

# The least and the most of an option, in whichever method has it.
_RANGES = {"population": (4, 100_000), "f": (1e-6, 2), "cr": (0, 1)}
_POSITIVE = (1e-300, math.inf)  # the range of any other number
_BOOLEANS = {"true": True, "false": False}


def split_specification(text: str) -> tuple[str, dict[str, Any]]:
    """Split text such as `glcde:phases=global,cr=0.5` into a name in lower case, and options with typed values."""
    name, _, listed = text.partition(":")
    options = {}
    for item in listed.split(","):
        if not item:
            continue
        key, equals, value = item.partition("=")
        if not equals:
            raise InputError(f"cannot read {item!r} in the method {text}. Write NAME:OPTION=VALUE,OPTION=VALUE.")
        options[key.strip()] = _read_value(value.strip())
    return name.strip().lower(), options


def _read_value(text: str) -> Any:
    for number_type in (int, float):
        try:
            return number_type(text)
        except ValueError:
            pass
    return _BOOLEANS.get(text.lower(), text)


def options_of(factory: Callable[..., Any]) -> Mapping[str, inspect.Parameter]:
    """A method's options by name, which are the parameters of the class or function that makes it."""
    return inspect.signature(factory).parameters


def check_options(name: str, known: Mapping[str, inspect.Parameter], options: Mapping[str, Any]) -> None:
    """Refuse any option of the method `name` that is not `known`, or does not fit its annotation and range."""
    for key, value in options.items():
        if key not in known:
            raise InputError(f"{name} has no option {key!r}. Its options are: {', '.join(known) or 'none'}.")

        types = _alternatives(known[key].annotation)
        if not any(_fits(key, value, allowed) for allowed in types):
            wanted = " or ".join(_describe(key, allowed) for allowed in types if allowed is not NoneType)
            raise InputError(f"{name}'s option {key} cannot be {value!r}. Give {wanted}.")


def _alternatives(annotation: Any) -> tuple[Any, ...]:
    if get_origin(annotation) in (Union, UnionType):
        return get_args(annotation)
    return (annotation,)


def _fits(key: str, value: Any, allowed: Any) -> bool:
    if get_origin(allowed) is Literal:
        return value in get_args(allowed)
    if allowed in (bool, str, NoneType):
        return isinstance(value, allowed)
    if allowed not in (int, float):
        return True  # a plugin's parameter, of some other type or of none

    number_type: Any = numbers.Integral if allowed is int else numbers.Real
    if isinstance(value, bool) or not isinstance(value, number_type):
        return False
    low, high = _RANGES.get(key, _POSITIVE)
    return low <= value <= high and value < math.inf


def _describe(key: str, allowed: Any) -> str:
    if get_origin(allowed) is Literal:
        return " or ".join(get_args(allowed))
    if allowed is bool:
        return "true or false"
    if allowed not in (int, float):
        return "text"

    number = "whole number" if allowed is int else "number"
    if key not in _RANGES:
        return f"a positive {number}"
    low, high = _RANGES[key]
    return f"a {number} from {low:g} to {high:g}"
