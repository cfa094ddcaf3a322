"""Describe a user's own method or predictor as plain data, so that two different ones never share a result.

A class's name is not enough: a notebook redefines a class under the same name. So the description holds the object's
attributes, and the code of the classes and functions that the user wrote. A pickle would not do, since it names
classes without their code, and cloudpickle's bytes differ from one process to the next.
"""

import contextlib
import logging
import sys
import sysconfig
from collections.abc import Iterator, Mapping, Set
from functools import partial
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

_DEEPEST = 60  # levels of nesting; well within Python's limit on recursion
_INSTALLED = tuple({sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")})
_CONSTANT_TYPES = (int, float, str, tuple, np.generic, np.ndarray, type, FunctionType)


def identity(value: Any) -> Any:
    """Nested lists of numbers, text and arrays, the same in every process."""
    return _describe(value, depth=0, seen={})


def _describe(value: Any, depth: int, seen: dict[int, Any]) -> Any:
    """`seen` holds the objects described so far by their ids, since they may refer to each other in any pattern."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and value.is_integer():
        return int(value)  # 5 and 5.0 ask for the same
    if value is None or isinstance(value, int | float | str):
        return value
    if isinstance(value, np.ndarray) and value.dtype != object:
        return value
    if id(value) in seen or depth > _DEEPEST:
        return type(value).__name__
    if not isinstance(value, tuple | frozenset):  # whether two equal constants are one object is up to Python
        seen[id(value)] = value

    label, parts = _parts(value)
    return [label, *(_describe(part, depth + 1, seen) for part in parts)]


def _parts(value: Any) -> tuple[str, list[Any]]:
    """What kind of thing the value is, and the values that it is made of."""
    if isinstance(value, Mapping):
        return "mapping", sorted(value.items(), key=lambda item: repr(item[0]))
    if isinstance(value, Set):
        return "set", sorted(value, key=repr)
    if isinstance(value, list | tuple | np.ndarray):
        return "sequence", list(value)
    if isinstance(value, ModuleType):
        return value.__name__, []
    if isinstance(value, logging.Logger):  # it leads to all the others, which come and go
        return value.name, []
    if isinstance(value, type):
        return value.__qualname__, _class_parts(value) if _is_users(value) else []
    if isinstance(value, FunctionType):
        return value.__qualname__, _function_parts(value) if _is_users(value) else []
    if isinstance(value, CodeType):
        return value.co_code.hex(), [value.co_consts, value.co_names]
    if isinstance(value, MethodType):
        return "method", [value.__func__, value.__self__]
    if isinstance(value, partial):
        return "partial", [value.func, value.args, value.keywords]
    if isinstance(value, staticmethod | classmethod):
        return "function", [value.__func__]
    if isinstance(value, property):
        return "property", [value.fget]
    if isinstance(value, np.random.Generator):
        return "generator", [value.bit_generator.state]
    if isinstance(value, Iterator):  # such as a counter or an open file, whose position is no setting
        return "iterator", []
    if attributes := getattr(value, "__dict__", None):
        return "object", [type(value), attributes]
    text = repr(value)
    return "" if " at 0x" in text else text, [type(value)]


def _class_parts(own: type) -> list[Any]:
    members = {name: member for name, member in vars(own).items() if callable(member) or not name.startswith("__")}
    return [own.__bases__, members]


def _function_parts(function: FunctionType) -> list[Any]:
    """Its code, and what that reads: defaults, enclosed variables, and global constants and functions."""
    enclosed = []
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):  # a variable that is not yet set
            enclosed.append(cell.cell_contents)
    named = {name: function.__globals__.get(name) for name in function.__code__.co_names}
    # Lists and dicts are left out, since a global one is more often a log that grows than a setting.
    constants = {name: value for name, value in named.items() if isinstance(value, _CONSTANT_TYPES)}
    return [function.__code__, function.__defaults__, function.__kwdefaults__, enclosed, constants]


def _is_users(definition: type | FunctionType) -> bool:
    """Was it defined outside psp, Python's library and the installed packages?"""
    package = (definition.__module__ or "").partition(".")[0]
    if package == "__main__":
        return True
    if package == "psp" or package in sys.stdlib_module_names:
        return False
    path = getattr(sys.modules.get(package), "__file__", None) or ""
    return not path.startswith(_INSTALLED)
