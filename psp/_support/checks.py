"""Checks of the settings that users give. None passes each check of a number: it leaves the choice to psp."""

import math
import numbers
import os
from collections.abc import Sequence
from typing import Any

from psp.errors import InputError

_MOST_WORKERS = 4096


def check_choice(name: str, value: Any, choices: Sequence[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} cannot be {value!r}. Choose from {', '.join(choices)}.")


def check_number(name: str, value: Any, low: float, high: float, wanted: str) -> None:
    """`wanted` describes the right values, for the message."""
    if value is None:
        return
    if not (isinstance(value, numbers.Real) and math.isfinite(value) and low <= float(value) <= high):
        raise InputError(f"{name} cannot be {value!r}. Give {wanted}.")


def check_count(name: str, value: Any, most: int, least: int = 1) -> None:
    if value is None:
        return
    if not (isinstance(value, numbers.Integral) and least <= int(value) <= most):
        raise InputError(f"{name} cannot be {value!r}. Give a whole number from {least} to {most:,}.")


def worker_count(wanted: int | None) -> int:
    """By default, the cores that this process may use."""
    check_count("workers", wanted, _MOST_WORKERS)
    if wanted is not None:
        return wanted
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
