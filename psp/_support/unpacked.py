"""Unpacked copies of large compressed files, which the cache keeps so that they can be mapped into memory.

Mapping takes no time, and the processes of a batch share the memory. A copy is a line of JSON, which gives each array's
type, shape and offset, then the arrays' bytes, and last a checksum. It may be deleted at any time.
"""

import json
import math
import mmap
import zipfile
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from psp._support.storage import cache_folder, fingerprint, replacing

Arrays = Mapping[str, np.ndarray]

_LAYOUT_VERSION = 1
_ALIGNMENT = 64  # bytes: a cache line
_KEY_DIGITS = 16


def mapped_arrays(source: Path, unpack: Callable[[], Arrays], recipe: str) -> dict[str, np.ndarray]:
    """Map the copy of a file, which is made on first use. Where none can be kept, the arrays are in ordinary memory.

    Parameters
    ----------
    source : Path
        An .npz file. Another content gets another copy.
    unpack : callable
        Gives the arrays: the file's own, and any that are derived from them.
    recipe : str
        Names what `unpack` does, and must change whenever that does.
    """
    with zipfile.ZipFile(source) as archive:
        checksums = [(member.filename, member.CRC) for member in archive.infolist()]
    key = fingerprint(_LAYOUT_VERSION, recipe, checksums)[:_KEY_DIGITS]

    path = cache_folder("unpacked") / f"{source.stem}-{key}.arrays"
    try:
        return _map(path)
    except (OSError, ValueError):  # it is missing, or damaged
        arrays = dict(unpack())
    try:
        _write(path, arrays)
    except OSError:  # the cache is full, or read-only
        return arrays
    return _map(path)


def _aligned(size: int) -> int:
    return math.ceil(size / _ALIGNMENT) * _ALIGNMENT


def _write(path: Path, arrays: Arrays) -> None:
    contents = {}
    offset = 0
    for name, array in arrays.items():
        contents[name] = (array.dtype.str, array.shape, offset)
        offset += _aligned(array.nbytes)

    heading = json.dumps(contents).encode() + b"\n"
    checksum = 0
    with replacing(path) as scratch, scratch.open("wb") as stream:
        for part in (heading, *(array.tobytes() for array in arrays.values())):
            padded = part.ljust(_aligned(len(part)), b"\0")
            checksum -= _word_sum(padded)
            stream.write(padded)
        stream.write(np.uint64(checksum % 2**64).tobytes())  # so that all words add up to 0


def _word_sum(content: bytes | mmap.mmap) -> int:
    """The sum of its 64-bit words, modulo 2**64. A CRC would slow every fold."""
    return int(np.frombuffer(content, np.uint64).sum())


def _map(path: Path) -> dict[str, np.ndarray]:
    with path.open("rb") as stream:
        heading = stream.readline()
        # Copy-on-write, since numba would compile each kernel a second time for read-only arrays.
        memory = mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_COPY)
    if _word_sum(memory):
        raise ValueError("the checksum is wrong")

    start = _aligned(len(heading))
    return {
        name: np.frombuffer(memory, dtype, count=math.prod(shape), offset=start + offset).reshape(shape)
        for name, (dtype, shape, offset) in json.loads(heading).items()
    }
