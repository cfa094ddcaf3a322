"""CYANA's distance limits: .upl for upper ones and .lol for lower ones."""

import math
import re

from psp.formats.restraints.context import Context
from psp.formats.restraints.entries import Entry
from psp.formats.restraints.listing import listed_source
from psp.restraints.model import RestraintSource

_ATOM = r"-?\d+[ \t]+c?[A-Z]{3}\S?[ \t]+[A-Z]\S*"  # as in "4 LEU HN"
_SIGNATURE = re.compile(rf"^[ \t]*{_ATOM}[ \t]+{_ATOM}[ \t]+\d", re.MULTILINE)
_COLUMNS = 7  # two atoms and a limit, which a weight may follow
_CLOSEST_PROTONS = 2.0  # Å; a file with no limit above this lists lower limits


def is_cyana(context: Context) -> bool:
    """Does any line give two atoms, each as number, residue and name, and then a figure?"""
    return _SIGNATURE.search(context.text) is not None


def read_cyana(context: Context) -> RestraintSource:
    """Upper limits, or lower ones if the file's name ends in .lol or every limit is too short for an upper one."""
    entries: list[Entry] = []
    for line, text in context.file.lines():
        words = text.partition("#")[0].split()
        if words:
            entries.append(_read_line(context, words, line, previous=entries[-1] if entries else None))

    is_named_lower = context.file.name.lower().removesuffix(".gz").endswith(".lol")
    if is_named_lower or all(entry.upper <= _CLOSEST_PROTONS for entry in entries):
        lower_limits = [entry._replace(lower=entry.upper, upper=math.inf) for entry in entries]
        return listed_source(context, lower_limits, "CYANA lower limits")
    return listed_source(context, entries, "CYANA upper limits")


def _read_line(context: Context, words: list[str], line: int, previous: Entry | None) -> Entry:
    """The line as an upper limit. A limit of 0 makes it an alternative to the one before."""
    if len(words) < _COLUMNS:
        raise context.file.error(
            "expected two atoms, each as number, residue and name, and a limit. Complete the line.", line
        )
    first = context.site(words[0], line, residue=words[1], atom=words[2])
    second = context.site(words[3], line, residue=words[4], atom=words[5])
    limit = context.number(words[6], line)
    if limit == 0 and previous is not None:
        return previous._replace(line=line, first=first, second=second)

    weight = context.number(words[_COLUMNS], line) if len(words) > _COLUMNS else 1
    return Entry(line, first, second, lower=0, upper=limit, weight=weight, group=line)
