"""A folder that psp shares with its user. A command replaces or deletes only what it wrote there itself."""

import os
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from hashlib import file_digest, sha256
from pathlib import Path

from filelock import FileLock, Timeout

from psp._support.storage import write_atomically
from psp.errors import InputError

_RECORDS = ".psp"  # the hidden folder of each command's checksums and lock
Checksums = set[tuple[str, str]]  # files' names, each with a SHA-256


class OutputFolder:
    """One command's files in a folder. A file is the command's while it has a checksum that the command recorded.

    Parameters
    ----------
    path : Path
    command : str
        Names the record and the lock. Commands that write files of different names can share a folder.
    unrecorded : callable, optional
        Finds the command's files by other means, for a folder without a record: one of psp 0.5.0 or earlier, or a
        copy that left out the hidden files.
    """

    def __init__(self, path: Path, command: str, unrecorded: Callable[[Path], Checksums] | None = None):
        self.path = path
        self._unrecorded = unrecorded
        self._record = path / _RECORDS / f"{command}.sha256"  # as sha256sum writes it

    def recorded(self) -> Checksums:
        """What the command wrote here, whether or not it is still there."""
        if not self._record.is_file():
            return self._unrecorded(self.path) if self._unrecorded else set()
        lines = (line.partition("  ") for line in self._record.read_text("utf-8", "replace").splitlines())
        return {(name, digest) for digest, _, name in lines if name and name == Path(name).name}

    def own(self) -> set[str]:
        """The names of the files that are still as the command wrote them."""
        recorded = self.recorded()
        return {name for name, _ in recorded & checksums(self.path, dict(recorded))}

    def foreign(self, names: Iterable[str]) -> list[str]:
        """Those of the names under which there is something of the user's."""
        taken = [name for name in names if holds_anything(self.path / name)]
        own = self.own() if taken else set()
        return [name for name in taken if name not in own]

    def check_free(self, names: Iterable[str], missing: Collection[str] = ()) -> None:
        """Refuse if a file of one of these names would replace something of the user's. `missing` are named too."""
        foreign = self.foreign(names)
        if not foreign:
            return
        written = dict(self.recorded())
        faults = [
            f"{name} {'is cut short or edited' if name in written else 'was not written by psp'}" for name in foreign
        ]
        faults += [f"{name} is missing" for name in missing]
        raise InputError(
            f"{'; '.join(faults)}. psp replaces only its own unchanged files, even with --overwrite. "
            f"Move or delete {', '.join(foreign)} and run again, or choose another folder with -o.",
            self.path,
        )

    def check_inputs(self, inputs: Collection[Path]) -> None:
        """Refuse if one of the command's inputs is among the files that it is about to replace."""
        for name in self.own() if inputs else ():
            if any(map((self.path / name).samefile, inputs)):
                raise InputError(
                    "this input would be replaced by the output. Give a copy of it, or choose another folder with -o.",
                    self.path / name,
                )

    @contextmanager
    def held(self, wait: bool = False) -> Iterator[None]:
        """Make the folder, and keep a second writer out of it. The lock ends with the process, however that ends."""
        lock = FileLock(self._record.with_suffix(".lock"), blocking=wait)
        with ExitStack() as stack:
            try:
                self._record.parent.mkdir(parents=True, exist_ok=True)
                stack.enter_context(lock)
            except Timeout:
                message = "another psp is writing here. Wait until it ends, or choose another folder with -o."
                raise InputError(message, self.path) from None
            except OSError as error:
                message = f"cannot write here ({error.strerror}). Choose another folder with -o."
                raise InputError(message, self.path) from None
            yield

    def write(self, files: Mapping[str, str | bytes]) -> None:
        """Put these files in place of the command's earlier ones, while the folder is `held`.

        The last of them is deleted first and written last, so its presence means that the others are whole.
        """
        contents = {name: text.encode() if isinstance(text, str) else text for name, text in files.items()}
        new = {(name, sha256(content).hexdigest()) for name, content in contents.items()}
        self.check_free(name for name, _ in sorted(new - checksums(self.path, files)))

        own = self.own()
        self._write_record(self.recorded() | new)  # after an interruption, a file may be the old or the new one
        for name in [list(files)[-1], *(own - set(files))]:
            (self.path / name).unlink(missing_ok=True)
        for name, content in contents.items():
            write_atomically(self.path / name, content)
        self._write_record(new)

    def _write_record(self, written: Checksums) -> None:
        write_atomically(self._record, "".join(f"{digest}  {name}\n" for name, digest in sorted(written)))


def checksums(folder: Path, names: Iterable[str]) -> Checksums:
    """Of those of the files that are there, as they are now."""
    found = set()
    for name in names:
        if (folder / name).is_file():
            with (folder / name).open("rb") as stream:
                found.add((name, file_digest(stream, sha256).hexdigest()))
    return found


def holds_anything(path: Path) -> bool:
    """Would a file that is written here replace anything? An empty one, as a crash leaves it, is no loss."""
    return os.path.lexists(path) and not (path.is_file() and path.stat().st_size == 0)
