"""Where psp keeps files, and how it writes them without leaving half of one behind."""

import dataclasses
import hashlib
import json
import os
import secrets
import tempfile
import tokenize
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from platformdirs import user_cache_path

from psp.errors import InputError

SHIPPED_DATA = Path(__file__).parents[1] / "data"
# What zipfile and NumPy raise on altered bytes. NumPy parses an array's header as Python before the checksum is known.
GARBLED = (zipfile.BadZipFile, zlib.error, tokenize.TokenError, SyntaxError)
# And also on a file that is missing, cut short or of another kind.
UNREADABLE = (*GARBLED, EOFError, OSError, RuntimeError, KeyError, TypeError, ValueError)


def cache_folder(name: str) -> Path:
    """A folder in the user's cache, which the environment variable PSP_CACHE moves. It may not exist yet."""
    return Path(os.environ.get("PSP_CACHE") or user_cache_path("psp")) / name


def can_write(folder: Path) -> bool:
    """Make the folder if it can be made, and say whether files can be written in it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder):
            return True
    except OSError:
        return False


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path to write to; it becomes `path` only if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".partial-{secrets.token_hex(4)}-{path.name}")
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def write_atomically(path: Path, content: str | bytes) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(content.encode() if isinstance(content, str) else content)


def save_arrays(path: Path, arrays: Mapping[str, np.ndarray], version: int, *, compressed: bool = True) -> None:
    """Write an .npz that records the version of its layout."""
    save = np.savez_compressed if compressed else np.savez
    with replacing(path) as scratch, scratch.open("wb") as stream:
        save(stream, allow_pickle=False, format_version=version, **arrays)


def load_arrays(path: Path, version: int) -> dict[str, np.ndarray]:
    """Read what `save_arrays` wrote, which must be of this version."""
    with path.open("rb") as stream, np.lib.npyio.NpzFile(stream, allow_pickle=False) as stored:
        arrays = dict(stored)
    found = int(arrays.pop("format_version"))
    if found != version:
        raise InputError(f"this file has format {found}, and this psp reads {version}. Upgrade psp.", path)
    return arrays


def fingerprint(*parts: object) -> str:
    """A hash of plain data: dataclasses, containers, arrays, numbers and text.

    Stored results are found by it, so it must never change.
    """

    def plain(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            return [value.shape, str(value.dtype), hashlib.sha256(value.tobytes()).hexdigest()]
        if dataclasses.is_dataclass(value):
            return {field.name: getattr(value, field.name) for field in dataclasses.fields(value) if field.compare}
        return value.item()

    return hashlib.sha256(json.dumps(parts, default=plain, sort_keys=True).encode()).hexdigest()
