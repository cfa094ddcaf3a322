"""The sequences in UniProt's and GenBank's flat files.

Biopython's parsers are not used: they refuse an entry that was cut down by hand, and cannot name a fault's line.
"""

import re

from psp.formats.sequence_entries import Entry
from psp.formats.text import InputFile

_OPENING = re.compile(r"(?:ID|LOCUS)\s+(?P<name>[^\s;]+).*?\s(?P<length>\d{1,9}) (?P<unit>AA|BP|aa|bp)\b")
_SEQUENCE_START = re.compile(r"SQ\s+(?i:SEQUENCE)\b|ORIGIN$")
_END = "//"


def is_flat_file(file: InputFile) -> bool:
    """Does an entry, or the block of a sequence, open ahead of any FASTA header?"""
    for _, text in file.lines():
        if text.startswith(">"):
            break
        if _OPENING.match(text) or _SEQUENCE_START.match(text):
            return True
    return False


def read_flat_entries(file: InputFile) -> list[Entry]:
    """The entries, each with as many residues as it says that it has. A bare block of sequence has no header."""
    entries: list[Entry] = []
    lengths = {}  # as the entries' first lines state them, by those lines
    is_in_sequence = False
    for number, text in file.lines():
        if opening := _OPENING.match(text):
            molecule = "DNA or RNA" if opening["unit"].upper() == "BP" else ""
            entries.append(Entry(opening["name"], number, molecule=molecule))
            lengths[number] = int(opening["length"])
            is_in_sequence = False
        elif _SEQUENCE_START.match(text):
            if not entries or entries[-1].body:
                entries.append(Entry("", number))
            is_in_sequence = True
        elif text == _END:
            is_in_sequence = False
        elif is_in_sequence:
            entries[-1].body.append((number, text))

    for entry in entries:
        found = sum(character.isalpha() for _, text in entry.body for character in text)
        if lengths.get(entry.line, found) != found:
            raise file.error(
                f"this entry of a flat file states {lengths[entry.line]:,} residues, and holds {found:,}. "
                "Get it again, or give its sequence as FASTA.",
                entry.line,
            )
    return entries
