"""Checks of what users give to the parts of a method, so that a mistake shows where it is made."""

import difflib
import reprlib
from collections.abc import Iterable
from typing import Any

from psp.errors import InputError


def did_you_mean(word: Any, choices: Iterable[str]) -> str:
    """A question that names the nearest choice, with a space after it, or nothing if none is near."""
    nearest = difflib.get_close_matches(str(word).strip().lower(), list(choices), n=1)
    return f"Did you mean {nearest[0]}? " if nearest else ""


def describe(value: Any) -> str:
    """A short name for a wrong argument, for use in a message."""
    if isinstance(value, type):
        return f"the class {value.__name__}"
    if callable(value):
        return f"the function {getattr(value, '__name__', 'given')}"
    if type(value).__repr__ is object.__repr__:
        return f"an object of class {type(value).__name__}"
    return reprlib.repr(value)


def check_part(name: str, part: Any, needs: str, remedy: str) -> None:
    """Refuse the argument `name` unless it is an object, not a class, with the attribute `needs`.

    Parts are known by what they do, so they need not inherit from psp's classes.
    """
    if isinstance(part, type) and hasattr(part, needs):
        raise InputError(f"{name} cannot be {describe(part)}. Call it, as in {part.__name__}().")
    if not hasattr(part, needs):
        raise InputError(f"{name} cannot be {describe(part)}. {remedy}")
