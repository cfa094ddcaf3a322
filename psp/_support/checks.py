"""Checks of the settings that users give."""

import math
import numbers
import os
from collections.abc import Sequence
from typing import Any

from psp._support.errors import InputError


def check_choice(name: str, value: Any, choices: Sequence[str]) -> None:
    if value not in choices:
        raise InputError(f"{name} cannot be {value!r}. Choose from {', '.join(choices)}.")


def check_number(name: str, value: Any, low: float, high: float, wanted: str) -> None:
    if value is not None and not (
        isinstance(value, numbers.Real) and low <= float(value) <= high and math.isfinite(value)
    ):
        raise InputError(f"{name} cannot be {value!r}. Give {wanted}.")


def check_count(name: str, value: Any, most: int, least: int = 1) -> None:
    if value is not None and not (isinstance(value, numbers.Integral) and least <= int(value) <= most):
        raise InputError(f"{name} cannot be {value!r}. Give a whole number from {least} to {most:,}.")


def worker_count(wanted: int | None) -> int:
    """By default, the cores that this process may use."""
    check_count("workers", wanted, 4096)
    return wanted or (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1)
