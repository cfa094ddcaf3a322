"""What a file's bytes tell before it is decoded: enough to know its format, and to refuse at once what is too large."""

from collections.abc import Iterator

import numpy as np

from psp._support.arrays import Ints
from psp.formats.text import InputFile

_STRETCH = 1 << 20  # bytes
_PLAIN_SPACING = bytes.maketrans(b"\r\t", b"\n ")
_NOT_ASCII_TEXT = bytes([0, *range(128, 256)])
_NEW_LINE = ord("\n")


def opening_of(file: InputFile) -> InputFile:
    """The whole lines of the file's first megabyte, as a file."""
    if len(file.content) <= _STRETCH:
        return file
    end = file.content.rfind(b"\n", _STRETCH // 2, _STRETCH)
    return InputFile(file.name, file.content[: end if end > 0 else _STRETCH])


def ending_of(file: InputFile) -> str:
    """The ASCII characters of the file's last megabyte, with Unix line ends and a space for each tab."""
    return _plain(file.content[-_STRETCH:]).decode()


def first_characters(file: InputFile) -> Ints:
    """(128,): how many lines that are not blank begin with each ASCII character, after any indent."""
    counts = np.zeros(128, dtype=np.int64)
    last = b"\n"
    for stretch in _stretches(file, without=b" \t"):
        joined = last + stretch
        characters = np.frombuffer(joined, dtype=np.uint8)
        is_end = characters == _NEW_LINE
        counts += np.bincount(characters[1:][is_end[:-1] & ~is_end[1:]], minlength=len(counts))
        last = joined[-1:]
    return counts


def occurrences(file: InputFile, text: str) -> int:
    """How often the file holds `text`, in which "\\n" stands for any line end, and a space for a tab too."""
    sought = text.encode()
    count = 0
    carried = b""
    for stretch in _stretches(file):
        joined = carried + stretch
        count += joined.count(sought)
        carried = joined[max(len(joined) - len(sought) + 1, 0) :]
    return count


def endless_record(file: InputFile) -> int | None:
    """The line that opens the first record of which a whole megabyte holds neither a ">" nor a flat file's "/"."""
    content = file.content
    for start in range(0, len(content) - _STRETCH + 1, _STRETCH):
        if all(content.find(mark, start, start + _STRETCH) < 0 for mark in (b">", b"/")):
            return line_at(file, max(content.rfind(b">", 0, start), 0))
    return None


def long_records(file: InputFile, size: int) -> Iterator[tuple[int, str]]:
    """The FASTA records of over `size` bytes, each with its offset."""
    content = file.content
    start = content.find(b">")
    while 0 <= start < len(content):
        end = content.find(b"\n>", start) + 1 or len(content)
        if end - start > size:
            yield start, _plain(content[start : min(end, start + _STRETCH)]).decode()
        start = end


def line_at(file: InputFile, offset: int) -> int:
    """The number, from 1, of the line that holds this byte."""
    return 1 + (file.content.count(b"\n", 0, offset) or file.content.count(b"\r", 0, offset))


def _stretches(file: InputFile, without: bytes = b"") -> Iterator[bytes]:
    for start in range(0, len(file.content), _STRETCH):
        yield _plain(file.content[start : start + _STRETCH], without)


def _plain(content: bytes, without: bytes = b"") -> bytes:
    """Without their zero bytes and byte-order marks, UTF-16 and UTF-32 spell ASCII as UTF-8 does."""
    return content.translate(_PLAIN_SPACING, _NOT_ASCII_TEXT + without)
