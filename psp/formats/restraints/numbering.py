"""Check that the residues which a file names are the target's."""

import re
from collections.abc import Sequence

from psp.formats.restraints.context import Context
from psp.formats.restraints.entries import Entry, Site
from psp.protein.residues import THREE_LETTERS

# Selenomethionine, and force fields' names for the states of histidine and cysteine.
_VARIANTS = {"MSE": "M", "HID": "H", "HIE": "H", "HIP": "H", "HSD": "H", "HSE": "H", "CYX": "C"}
_ONE_LETTER = {three: one for one, three in THREE_LETTERS.items()} | _VARIANTS


def residue_letter(name: str) -> str:
    """The one-letter code of K, LYS, or CYANA's LYS+ and cPRO; X for any other name."""
    name = re.sub(r"^c(?=[A-Z]{3})", "", name).upper()
    if len(name) == 1:
        return name
    return _ONE_LETTER.get(name[:3], "X")


def check_residues(context: Context, entries: Sequence[Entry]) -> None:
    """Raise an InputError at the first entry that names a second chain, or a residue that the target lacks."""
    sites = [(entry.line, site) for entry in entries for site in (entry.first, entry.second)]

    chain = next((site.chain for _, site in sites if site.chain), "")
    for line, site in sites:
        if site.chain and site.chain != chain:
            raise context.file.error(
                f"it names chains {chain} and {site.chain}, and psp folds single chains. "
                "Keep the restraints within one.",
                line,
            )

    for line, site in sites:
        if problem := _mismatch(site, context.sequence, context.first_residue):
            remedy = _remedy({site for _, site in sites}, context.sequence)
            raise context.file.error(f"{problem}. {remedy}", line)


def _mismatch(site: Site, sequence: str, first_residue: int) -> str | None:
    """Why `site` is not in the target when that is numbered from `first_residue`; None if it is."""
    last_residue = first_residue + len(sequence) - 1
    if not first_residue <= site.number <= last_residue:
        return f"residue {site.number} is outside the target, which runs from {first_residue} to {last_residue}"
    if not site.residue:
        return None

    in_target = sequence[site.number - first_residue]
    in_file = residue_letter(site.residue)
    if in_file == in_target or "X" in (in_file, in_target):
        return None
    return f"residue {site.number} is {site.residue} here, but {THREE_LETTERS[in_target]} in the target"


def _remedy(sites: set[Site], sequence: str) -> str:
    """Name the numbering under which all sites fit, if their residues' names allow only one."""
    if any(site.residue for site in sites):
        lowest = min(site.number for site in sites)
        starts = range(lowest - len(sequence) + 1, lowest + 1)
        fitting = [start for start in starts if not any(_mismatch(site, sequence, start) for site in sites)]
        if len(fitting) == 1:
            return f"The whole file fits with --first-residue {fitting[0]}."
    return "Number residues by their place in the FASTA, from 1, or set --first-residue."
