"""Read float32 tensors from PyTorch's older file format, without PyTorch and without running its pickles.

Such a file holds five pickles: a magic number, the format's version, facts about the system, the description of the
tensors, and the keys of their storages. The storages follow, each as a count and then its values.
"""

import math
import pickletools
from typing import IO, Any

import numpy as np

from psp._support.arrays import Floats

_HEADER_PICKLES = 3
_COUNT_BYTES = 8
_FLOAT = np.dtype("<f4")
_LITERAL_OPCODES = ("BINUNICODE", "BININT", "BININT1", "BININT2")  # text and whole numbers


def read_state_dict(stream: IO[bytes]) -> dict[str, Floats]:
    """A saved network's weights and biases by name. They must be float32 and contiguous."""
    for _ in range(_HEADER_PICKLES):
        _pickled_literals(stream)
    description = _pickled_literals(stream)
    storage_keys = _pickled_literals(stream)
    storages = {key: _read_storage(stream) for key in storage_keys}

    tensors = {}
    for name, fields in _tensor_fields(description, storage_keys).items():
        key, _storage_size, offset, *shape_and_strides = fields
        shape = shape_and_strides[: len(shape_and_strides) // 2]
        tensors[name] = storages[key][offset : offset + math.prod(shape)].reshape(shape)
    return tensors


def _pickled_literals(stream: IO[bytes]) -> list[Any]:
    """The strings and integers of the stream's next pickle, in order."""
    return [argument for opcode, argument, _ in pickletools.genops(stream) if opcode.name in _LITERAL_OPCODES]


def _read_storage(stream: IO[bytes]) -> Floats:
    count = int.from_bytes(stream.read(_COUNT_BYTES), "little")
    return np.frombuffer(stream.read(count * _FLOAT.itemsize), dtype=_FLOAT)


def _tensor_fields(description: list[Any], storage_keys: list[str]) -> dict[str, list[Any]]:
    """What follows each tensor's name: its storage's key and size, its offset, its shape and its strides."""
    fields: dict[str, list[Any]] = {}
    current: list[Any] = []
    for literal in description:
        if literal == "_metadata":  # the modules' versions, which belong to no tensor
            current = []
        elif str(literal).endswith((".weight", ".bias")):
            current = []
            fields[literal] = current
        elif isinstance(literal, int) or literal in storage_keys:
            current.append(literal)
    return fields
