"""Sequences in three-letter codes, as papers, patents and suppliers print them."""

import re

from psp.formats.text import InputFile, Line
from psp.protein.residues import THREE_LETTERS

_RARE_CODES = {"SEC": "U", "PYL": "O", "ASX": "B", "GLX": "Z", "XLE": "J", "XAA": "X", "UNK": "X", "TER": "*"}
_LETTERS = {three: one for one, three in THREE_LETTERS.items()} | _RARE_CODES
# A code, which may touch the next as in MetSer; another word; or a mark that is no mere separator.
_WORD = re.compile(r"[A-Z][a-z]{2}(?![a-z])|[A-Za-z]+|[^\s\d,.\u2010-\u2014-]")
_CODES_ALONE = re.compile(rf"({'|'.join(_LETTERS)}|[\s\d*])*+", re.IGNORECASE | re.ASCII)
_FEWEST_CODES = 2


def is_three_letter(text: str) -> bool:
    """Are most of its words three-letter codes?"""
    words = [word for word in _WORD.findall(text) if word.isalpha()]
    codes = sum(word.upper() in _LETTERS for word in words)
    return codes >= _FEWEST_CODES and codes > len(words) / 2


def may_be_three_letter(text: str) -> bool:
    """Do its words spell different codes end to end, as in METSERLYS? ALAALAALA is likelier a repeat."""
    if not _CODES_ALONE.fullmatch(text):
        return False
    codes = re.findall("[A-Z]{3}", text.upper())
    return len(codes) > _FEWEST_CODES and len(set(codes)) > 1


def in_one_letter(file: InputFile, lines: list[Line]) -> list[Line]:
    """The lines with a letter for each code. Other marks stay, and the H- and -OH of free ends go."""
    words = [(line, word) for line, text in lines for word in _WORD.findall(text)]
    words = words[words[0][1] == "H" : len(words) - (words[-1][1] == "OH")]
    for line, word in words:
        if word.isalpha() and word.upper() not in _LETTERS:
            raise file.error(
                f"this sequence is in three-letter codes, and {word[:20]!r} is none that psp knows. "
                "Write the nearest standard residue, or remove it.",
                line,
            )
    return [(line, _LETTERS.get(word.upper(), word)) for line, word in words]
