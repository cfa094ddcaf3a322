"""The records of FASTA and PIR files as they stand, before their residues are read.

PIR is as Biopython's PirIO and MODELLER's manual describe it.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from psp.formats.text import InputFile, Line

_PIR_HEADER = re.compile(r"(?P<code>P1|F1|D1|DL|DC|RL|RC|N1|N3|XX);\s*(?P<name>.*)")
_PIR_COMMENT = re.compile(r"[A-Z];")
_PIR_MOLECULES = {"D": "DNA", "R": "RNA", "N": "RNA"}  # by the code's first letter
_ROW_OF_RESIDUES = re.compile(r"[A-Z-]{20,}\*?|([A-Z-]{10} )+[A-Z-]{10}( [A-Z-]{1,10})?\*?")


@dataclass
class Entry:
    """A header and the lines under it."""

    header: str
    line: int  # of the header, or of the body's first line if there is none
    body: list[Line] = field(default_factory=list)
    molecule: str = ""  # "DNA" or "RNA", if its format says so
    title: str = ""  # PIR's second line

    @property
    def is_headless(self) -> bool:
        """Is it the text ahead of the file's first header?"""
        return bool(self.body) and self.body[0][0] == self.line


def split_entries(file: InputFile) -> Iterator[Entry]:
    """The file's lines under their headers. Text ahead of the first header is an entry without one."""
    for entry in _under_headers(file.lines()):
        if header := _PIR_HEADER.fullmatch(entry.header):
            yield _pir_entry(file, entry, header)
        elif not (entry.is_headless and all(_PIR_COMMENT.match(text) for _, text in entry.body)):
            yield entry


def _under_headers(lines: Iterable[Line]) -> Iterator[Entry]:
    entry = None
    for number, line in lines:
        if line.startswith(">"):
            if entry:
                yield entry
            entry = Entry(line[1:].strip(), number)
        elif not line.startswith((";", "#")):
            entry = entry or Entry("", number)
            entry.body.append((number, line))
    if entry:
        yield entry


def _pir_entry(file: InputFile, entry: Entry, header: re.Match[str]) -> Entry:
    """Under `>P1;name` stand a title, which may be blank, and the residues up to a star."""
    body = [line for line in entry.body if not _PIR_COMMENT.match(line[1])]
    if not body or not body[-1][1].endswith("*"):
        raise file.error(
            f"'>{header['code']};' opens a PIR entry, whose sequence must end with '*'. "
            f"Check that it is whole; if this is FASTA, remove '{header['code']};'.",
            entry.line,
        )

    title = ""
    # Measured against the next step, so that a file with a blank line after every line keeps its titles.
    if len(body) > 1 and body[0][0] - entry.line <= body[1][0] - body[0][0]:
        line, title = body.pop(0)
        if _ROW_OF_RESIDUES.fullmatch(title):
            raise file.error("in PIR this line is a title, but it looks like residues. Add a title above it.", line)
    return Entry(header["name"], entry.line, body, molecule=_PIR_MOLECULES.get(header["code"][0], ""), title=title)
