"""The disulfides that a user names."""

import re
from collections.abc import Sequence
from operator import index

from psp.errors import InputError
from psp.formats.text import InputFile

Disulfides = str | Sequence[tuple[int, int]]  # "3-25,10-38", pairs of residue numbers, or "none"

_PAIR = re.compile(r"\s*[Cc]?(-?\d{1,9})\s*[-–:]\s*[Cc]?(-?\d{1,9})\s*", re.ASCII)
_SHORTEST_BOND, _LONGEST_BOND = 2.0, 2.1  # Å
_BOND_WEIGHT = 3  # brings the Cβ of the tuning proteins to about 4 Å, where 1 leaves some nearly 6 Å apart


def forbids_all(disulfides: Disulfides) -> bool:
    return isinstance(disulfides, str) and disulfides.strip().lower() == "none"


def disulfide_table(disulfides: Disulfides, sequence: str, first_residue: int) -> InputFile:
    """The table of restraints that stands for these bonds. Residues are numbered from `first_residue`."""
    pairs = _pairs(disulfides)
    cysteines = [place + first_residue for place, letter in enumerate(sequence) if letter == "C"]
    numbers = [number for pair in pairs for number in pair]
    for number in numbers:
        if number not in cysteines:
            known = f"Its cysteines are {', '.join(map(str, cysteines))}" if cysteines else "It has none"
            raise InputError(f"residue {number} is no cysteine of the target. {known}.", "--disulfides")
        if numbers.count(number) > 1:
            raise InputError(f"cysteine {number} is named twice. Give each one partner.", "--disulfides")

    rows = [f"{first},SG,{second},SG,{_SHORTEST_BOND},{_LONGEST_BOND},{_BOND_WEIGHT}\n" for first, second in pairs]
    return InputFile("disulfides", "".join(["residue1,atom1,residue2,atom2,lower,upper,weight\n", *rows]).encode())


def _pairs(disulfides: Disulfides) -> list[tuple[int, int]]:
    try:
        if not isinstance(disulfides, str):
            return [(index(first), index(second)) for first, second in disulfides]
        matches = [_PAIR.fullmatch(text) for text in disulfides.split(",")]
        if all(matches):
            return [(int(match[1]), int(match[2])) for match in matches if match]
    except (TypeError, ValueError):
        pass
    raise InputError("give pairs of residue numbers, as in 3-25,10-38, or none.", "--disulfides")
