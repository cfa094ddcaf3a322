"""trRosetta's .npz of distributions, and a compact form of it that psp writes."""

import io
import math
import tokenize
import zipfile
import zlib

import numpy as np

from psp._support.arrays import Floats
from psp._support.limits import MAX_ARRAY_BYTES
from psp.formats.restraints.entries import Context
from psp.restraints.model import PairMaps, RestraintSource

_BINS = {"dist": 37, "omega": 25, "theta": 25, "phi": 13}
_SYMMETRIC = ("dist", "omega")
_COMPACT_VERSION = 1
_LEVELS = {"dist": 32, "omega": 10, "theta": 10, "phi": 10}  # of the square root of a probability


def read_npz(context: Context) -> RestraintSource:
    file, length = context.file, len(context.sequence)
    arrays = _read_arrays(context)
    version = arrays.pop("compact_version", None)
    if version is not None and version.tolist() != _COMPACT_VERSION:
        raise file.error(f"this file has format {version}, and this psp reads {_COMPACT_VERSION}. Upgrade psp.")
    if "dist" not in arrays:
        raise file.error("it has no array named dist. Give a trRosetta .npz, or save the restraints as plain text.")
    maps = {}
    for name, stored in arrays.items():
        values = (stored if version is None else np.moveaxis(np.atleast_3d(stored), 0, 2)).astype(np.float32)
        if values.shape != (length, length, _BINS[name]):
            raise file.error(
                f"{name} has shape {values.shape}, and a target of {length} residues needs "
                f"{(length, length, _BINS[name])}. Give this target's prediction."
            )
        if not ((values >= 0) & (values < 1e6)).all():
            raise file.error(f"{name} holds negative or missing values. Give probabilities.")
        values = values if version is None else values**2
        values = values + values.transpose(1, 0, 2) if name in _SYMMETRIC else values
        values[..., 0] += 1e-20
        maps[name] = values / values.sum(axis=2, keepdims=True)
    if len(maps) not in (1, len(_BINS)):
        raise file.error("it has only some of omega, theta and phi. Give all three or none.")
    description = "predicted distances and orientations" if len(maps) > 1 else "predicted distances"
    return RestraintSource(file.short_name, "file", description, PairMaps(*(maps.get(name) for name in _BINS)))  # type: ignore[arg-type]


def _read_arrays(context: Context) -> dict[str, np.ndarray]:
    """Headers are checked before any data is read, so that nothing is unpickled and no size is taken on trust."""
    arrays, room = {}, MAX_ARRAY_BYTES
    try:
        with zipfile.ZipFile(io.BytesIO(context.file.content)) as archive:
            for name in (*_BINS, "compact_version"):
                if f"{name}.npy" not in archive.namelist():
                    continue
                with archive.open(f"{name}.npy") as stream:
                    is_first_version = np.lib.format.read_magic(stream) == (1, 0)
                    shape, _, kind = (
                        np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0
                    )(stream)
                    room -= math.prod(shape) * max(kind.itemsize, 4)
                    if room < 0 or kind.kind not in "fiu":
                        raise ValueError(
                            f"{name} is not numbers, or the arrays pass the limit of {MAX_ARRAY_BYTES >> 20} MB"
                        )
                    stream.seek(0)
                    arrays[name] = np.lib.format.read_array(stream, allow_pickle=False)
    except (
        ValueError,
        OSError,
        EOFError,
        RuntimeError,
        SyntaxError,
        zipfile.BadZipFile,
        zlib.error,
        tokenize.TokenError,
    ) as error:
        raise context.file.error(f"cannot read this .npz ({error}). Save it again with numpy.savez.") from None
    return arrays


def format_npz(maps: PairMaps, compact: bool = False) -> bytes:
    given = {
        name: values
        for name, values in zip(_BINS, (maps.distance, maps.omega, maps.theta, maps.phi), strict=True)
        if values is not None
    }
    arrays = {
        name: _compacted(name, values) if compact else values.astype(np.float16) for name, values in given.items()
    }
    stream = io.BytesIO()
    np.savez_compressed(
        stream, allow_pickle=False, **arrays, **({"compact_version": np.array(_COMPACT_VERSION)} if compact else {})
    )
    return stream.getvalue()


def _compacted(name: str, values: Floats) -> np.ndarray:
    """Coarse levels, bin by bin, and one triangle of a symmetric map: all of which compresses well."""
    levels = np.rint(np.sqrt(np.moveaxis(values, 2, 0)) * _LEVELS[name]).astype(np.uint8, order="C")
    return np.triu(levels) if name in _SYMMETRIC else levels
