"""Everything that changes during a run is plain data, so a checkpoint is exact and needs no pickle."""

import json
from collections.abc import Mapping
from functools import reduce

import numpy as np


class State:
    """An object whose arrays, numbers, generators and nested `State`s are saved. The rest must not change.

    A checkpoint names each value by its path of attributes, so renaming an attribute breaks stored checkpoints.
    """


def capture(state: State, prefix: str = "") -> dict[str, np.ndarray]:
    """Copy all that is saved of `state` into arrays, keyed by paths such as `method.control.memory`."""
    arrays: dict[str, np.ndarray] = {}
    for name, value in vars(state).items():
        path = prefix + name
        if isinstance(value, State):
            arrays |= capture(value, prefix=f"{path}.")
        elif isinstance(value, np.random.Generator):
            arrays[path] = np.array(json.dumps(value.bit_generator.state))
        elif isinstance(value, np.ndarray | np.number | np.bool_ | int | float):
            arrays[path] = np.array(value)
    return arrays


def restore(state: State, arrays: Mapping[str, np.ndarray]) -> None:
    """Put captured values into an object that was constructed as the captured one was."""
    for path, array in arrays.items():
        *owners, name = path.split(".")
        owner = reduce(getattr, owners, state)
        is_generator = array.dtype.kind == "U"  # nothing else is stored as text
        if is_generator:
            getattr(owner, name).bit_generator.state = json.loads(array.item())
        elif array.ndim == 0:
            setattr(owner, name, array.item())
        else:
            setattr(owner, name, array.copy())
