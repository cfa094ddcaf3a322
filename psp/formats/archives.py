"""Zip archives, which .npz files and workbooks are, and the damage that binary files suffer."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from psp._support.storage import UNREADABLE
from psp.errors import InputError
from psp.formats.text import ZIP_MAGIC, InputFile


@contextmanager
def damage_explained(file: InputFile, kind: str, remedy: str) -> Iterator[None]:
    """Turn the errors that a damaged file causes into an InputError. `kind` is what the message calls the file."""
    try:
        yield
    except InputError:
        raise
    except UNREADABLE as error:
        raise file.error(f"cannot read this {kind} ({error}). {remedy}") from None


@contextmanager
def opened_zip(file: InputFile, kind: str, remedy: str) -> Iterator[zipfile.ZipFile]:
    """The archive, with any damage explained that shows while it is open."""
    with damage_explained(file, kind, remedy), zipfile.ZipFile(io.BytesIO(file.content)) as archive:
        yield archive


def zip_members(file: InputFile) -> list[str]:
    """The names of the archive's files; none if it is no zip archive."""
    if not file.content.startswith(ZIP_MAGIC):
        return []
    with opened_zip(file, ".npz, workbook or zip archive", "It is damaged or cut short: get it again.") as archive:
        return archive.namelist()
