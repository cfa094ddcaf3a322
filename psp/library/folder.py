"""The folder of a user's library, as `psp library build` leaves it and `--library` reads it."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

import numpy as np

from psp._support.storage import UNREADABLE, fingerprint, save_arrays, write_atomically
from psp.errors import InputError

FOLDER_VERSION = 1
MARKER = "psp-library.json"  # written first: it makes the folder psp's, and gives the version of all that is in it
CHAINS = "library.npz"  # the arrays of a `Library`, and their digest. A search needs only this and the marker.


@dataclass(frozen=True)
class UserLibrary:
    """Stands for a user's library in settings and results, and is small enough to travel with a job."""

    path: Path = field(compare=False)  # of its folder; absolute
    digest: str  # of its content
    chain_count: int

    @property
    def name(self) -> str:
        """What results call it: its folder's name, without bytes that are not valid text."""
        return self.path.name.encode(errors="replace").decode()

    def arrays(self) -> dict[str, np.ndarray]:
        """The fields of its `Library`. This may be on another machine, or long after the folder was opened."""
        if not (self.path / CHAINS).is_file():
            raise InputError(
                "the process that folds cannot see this library. On a cluster, every worker needs it at this very "
                "path: put it on a disk that they share, or copy it to each.",
                self.path,
            )
        with _stored_arrays(self.path) as stored:
            if str(stored["digest"]) != self.digest:
                raise InputError(
                    "the process that folds finds other chains here than the command began with. Let any build "
                    "finish, give every worker of a cluster the same copy, and run the command again.",
                    self.path,
                )
            return {name: stored[name] for name in stored if name not in ("digest", "format_version")}


def open_library(path: str | PathLike[str] | None) -> UserLibrary | None:
    """Check that a folder holds a finished library which this psp can read. No path gives None."""
    if path is None:
        return None
    folder = Path(path)
    if not (folder / MARKER).is_file():
        found = "this is not the folder of a library" if folder.exists() else "there is no such folder"
        raise InputError(f"{found}. Give the folder that `psp library build STRUCTURES -o DIR` made.", folder)
    _check_version(folder)
    if not (folder / CHAINS).is_file():
        raise InputError("this library is unfinished. Run its `psp library build` again, and it goes on.", folder)
    with _stored_arrays(folder) as stored:
        library = UserLibrary(folder.resolve(), digest=str(stored["digest"]), chain_count=len(stored["first_numbers"]))
    if not library.chain_count:
        raise InputError("this library is empty. Add structures to it with `psp library build`.", folder)
    return library


def claim_folder(folder: Path) -> None:
    """Make a new or empty folder a library's. Any other must be one already, so that no file of a user's is lost."""
    if (folder / MARKER).is_file():
        _check_version(folder)
        return
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if any(not entry.name.startswith(".") for entry in folder.iterdir()):
            raise InputError("it holds other files, and is no library. Choose a new or empty folder with -o.", folder)
        write_atomically(folder / MARKER, json.dumps({"format_version": FOLDER_VERSION}) + "\n")
    except OSError as error:
        raise InputError(f"cannot write here ({error.strerror}). Choose another folder with -o.", folder) from None


def save_chains(folder: Path, arrays: Mapping[str, np.ndarray]) -> None:
    """Replace the folder's chains, in one step, with the fields of a `Library`."""
    for abandoned in folder.glob(f".partial-????????-{CHAINS}"):  # by a build that was killed; it may be large
        abandoned.unlink()
    digest = np.array(fingerprint(dict(arrays)))
    save_arrays(folder / CHAINS, {**arrays, "digest": digest}, FOLDER_VERSION, compressed=False)


def _check_version(folder: Path) -> None:
    try:
        version = int(json.loads((folder / MARKER).read_bytes())["format_version"])
    except (OSError, ValueError, LookupError, TypeError):
        raise InputError("cannot read this file. Build the library again, in a new folder.", folder / MARKER) from None
    if version > FOLDER_VERSION:
        message = f"this library has format {version}, and this psp reads {FOLDER_VERSION}. Upgrade psp."
        raise InputError(message, folder)


@contextmanager
def _stored_arrays(folder: Path) -> Iterator[Mapping[str, np.ndarray]]:
    try:
        with (folder / CHAINS).open("rb") as stream, np.lib.npyio.NpzFile(stream) as stored:
            yield stored
    except InputError:
        raise
    except UNREADABLE:
        message = "cannot read this file. Copy it again, or run the library's `psp library build` again."
        raise InputError(message, folder / CHAINS) from None
